/* Tandem, through its public API. */
#include "stress/bench/subject.h"

typedef tandem_mutator peer_thread;
typedef tandem_value peer_value;

static tandem_heap *heap;

static peer_thread *peer_open(const bench_settings *settings) {
    heap = create_heap(settings);
    return attach_and_enter(heap);
}

#define peer_nil() TANDEM_NIL
#define peer_is_nil tandem_is_nil
#define peer_cons tandem_cons
#define peer_car tandem_car
#define peer_cdr tandem_cdr
#define peer_yield tandem_yield

static inline peer_value peer_checked(peer_value v) {
    if (tandem_is_none(v))
        fail("%s", tandem_last_error());
    return v;
}

static void peer_keep(peer_thread *t, peer_value v) {
    must(tandem_push(t, v));
}

static peer_value peer_kept(peer_thread *t) {
    return tandem_peek(t, 0);
}

static uint64_t peer_cycles(void) {
    return tandem_heap_stats(heap).cycles;
}

static int peer_gc_threads(void) {
    return 1;
}

#include "stress/bench/peers/trees.h"

const peer peer_tandem = {.trees = run_trees};
