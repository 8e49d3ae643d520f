/* The Boehm-Demers-Weiser collector at its best: it marks on every core, a pair takes 16 bytes
 * because interior pointers are off, and allocation pops a private free list inline. */
#include "stress/bench/measure.h"

#define GC_THREADS
#include <gc/gc.h>
#include <sched.h>
#include <stdlib.h>

typedef struct pair {
    struct pair *car; /* while the pair is free, GC_malloc_many's link */
    struct pair *cdr;
} pair;

typedef pair *peer_value;

typedef struct {
    pair *free_pairs;
    pair *kept;
} peer_thread;

static int peer_gc_threads(void) {
    return GC_get_parallel() + 1;
}

static peer_thread *peer_open(const bench_settings *settings) {
    static peer_thread self; /* static data is among the roots */
    (void)settings;
    GC_set_all_interior_pointers(0);
    GC_INIT();
    GC_start_mark_threads(); /* otherwise they wait for the program's second thread */

    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) > 1 &&
        peer_gc_threads() == 1 && !getenv("GC_MARKERS"))
        fail("this libgc does not mark in parallel; GC_MARKERS=1 measures it all the same");
    return &self;
}

static inline peer_value peer_cons(peer_thread *t, peer_value car, peer_value cdr) {
    pair *cell = t->free_pairs;
    if (__builtin_expect(cell == NULL, 0)) {
        cell = GC_malloc_many(sizeof *cell);
        if (!cell)
            fail("Boehm's collector ran out of memory");
    }
    t->free_pairs = cell->car;
    *cell = (pair){car, cdr};
    return cell;
}

#define peer_nil() NULL
#define peer_is_nil(v) ((v) == NULL)
#define peer_car(t, v) ((void)(t), (v)->car)
#define peer_cdr(t, v) ((void)(t), (v)->cdr)
#define peer_checked(v) (v)
#define peer_keep(t, v) ((t)->kept = (v))
#define peer_kept(t) ((t)->kept)
#define peer_yield(t) ((void)(t))
#define peer_cycles GC_get_gc_no

#include "stress/bench/peers/trees.h"

const peer peer_boehm = {.trees = run_trees};
