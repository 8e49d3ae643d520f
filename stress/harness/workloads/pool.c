/* A pool of hundreds of threads serves requests that add up to more than the heap. The first worker
 * stays in its section meanwhile, so nothing can be freed, until the whole pool waits for room. No
 * request may fail. In every other round each reserves first. The workers keep parcels beside. */
#include "stress/harness/clock.h"
#include "stress/harness/fault.h"
#include "stress/harness/oracle/shelf.h"
#include "stress/harness/workloads/workload.h"

#include <stdlib.h>

/* The pool has stopped once it has served nothing for so long. */
#define STANDSTILL (5 * MILLISECOND)
/* Debts are forgiven half a second into a holdup, so whoever waits after that does so for room. */
#define SHORTEST_HOLD (550 * MILLISECOND)
/* This is well within the time after which the library gives up on a section. */
#define LONGEST_HOLD (3000 * MILLISECOND)

enum {
    SEGMENT = 64 << 10,
    /* A third of the room is left when threads begin to wait, and each may still take a segment. */
    HEAP_PER_SERVER = 5 * SEGMENT,
    SCHEDULED_SERVERS = 4,
    RESERVED_SEGMENTS = 8,
    SLOTS = 512
};

typedef struct {
    tandem_heap *heap;
    bool reserves;
    size_t request_bytes, requests_each;
    _Atomic size_t unfinished, waiting; /* These count servers. */
    _Atomic size_t served;
} round_of_requests;

static size_t max_heap(size_t threads) {
    return ((size_t)64 << 20) + threads * 4 * SEGMENT;
}

static void serve_request(round_of_requests *round, tandem_mutator *m) {
    atomic_fetch_add_explicit(&round->waiting, 1, memory_order_relaxed);
    if (round->reserves && tandem_reserve(m, round->request_bytes + SEGMENT) != TANDEM_OK)
        fault("a request had only to wait its turn: %s", tandem_last_error());
    tandem_enter(m);
    atomic_fetch_sub_explicit(&round->waiting, 1, memory_order_relaxed);
    const size_t length = round->request_bytes - sizeof(tandem_value);
    const tandem_value buffer = tandem_bytes(m, NULL, length);
    if (tandem_is_none(buffer))
        fault("a request %s a reservation failed: %s", round->reserves ? "with" : "without",
              tandem_last_error());
    uint8_t *const data = tandem_bytes_data(m, buffer);
    if (data[0]++ != 0)
        fault("a request was given another's buffer");
    tandem_leave(m);
    atomic_fetch_add_explicit(&round->served, 1, memory_order_relaxed);
}

static void *serve(void *context) {
    round_of_requests *const round = context;
    tandem_mutator *m = NULL;
    atomic_fetch_add_explicit(&round->waiting, 1, memory_order_relaxed);
    if (tandem_attach(round->heap, &m) != TANDEM_OK)
        fault("a heap that is mostly garbage refused a thread: %s", tandem_last_error());
    atomic_fetch_sub_explicit(&round->waiting, 1, memory_order_relaxed);
    for (size_t i = 0; i < round->requests_each; i++)
        serve_request(round, m);
    tandem_detach(m);
    atomic_fetch_sub_explicit(&round->unfinished, 1, memory_order_relaxed);
    return NULL;
}

/* Stays in the section. Returns whether the pool came to stand still, with requests left. */
static bool hold_until_all_wait(const round_of_requests *round) {
    sleep_ns(SHORTEST_HOLD);
    for (const uint64_t began_ns = now_ns(); now_ns() - began_ns < LONGEST_HOLD;) {
        const size_t served = round->served;
        sleep_ns(STANDSTILL);
        if (round->served == served && round->waiting > 0 && round->waiting == round->unfinished)
            return true;
    }
    return false;
}

static void shuffle(shelf *store) {
    worker *const w = store->worker;
    const size_t slot = dice_below(&w->dice, store->slots);
    if (!shelf_put(store, slot, label_of(w, PARCEL_VECTOR, 40)))
        shelf_restamp(store, slot);
}

/* Returns whether the whole pool had to wait. */
static bool play_round(shelf *store, bool reserves) {
    worker *const w = store->worker;
    const size_t limit = w->crew->max_heap;
    const size_t count = w->crew->is_scheduled ? SCHEDULED_SERVERS : limit / HEAP_PER_SERVER;
    const size_t segments = limit / HEAP_PER_SERVER / count * (reserves ? RESERVED_SEGMENTS : 1);
    round_of_requests round = {.heap = w->crew->heap,
                               .reserves = reserves,
                               .request_bytes = segments * SEGMENT,
                               .requests_each = limit / count / (segments * SEGMENT) + 1,
                               .unfinished = count};
    pthread_t *const servers = must_have(calloc(count, sizeof *servers));
    worker_collect(w, TANDEM_COLLECT);
    for (size_t i = 0; i < count; i++)
        servers[i] = start_thread(serve, &round);
    const bool has_waited = hold_until_all_wait(&round);
    while (round.unfinished > 0 && worker_continue(w))
        shuffle(store);
    worker_leave(w);
    for (size_t i = 0; i < count; i++)
        pthread_join(servers[i], NULL);
    free(servers);
    worker_enter(w);
    return has_waited;
}

static void work(worker *w) {
    shelf store = shelf_open(w, SLOTS);
    const bool leads = w->index == 0;
    for (bool has_played = false; worker_continue(w);) {
        shuffle(&store);
        /* A late run has the rounds that it needs, and lacks only company in some phase. */
        if (!leads || (has_played && w->crew->is_late))
            continue;
        has_played = play_round(&store, false) && play_round(&store, true);
        if (has_played)
            worker_count_milestone(w);
    }
    shelf_close(&store);
}

const workload pool_workload = {
    .name = "pool",
    .description = "hundreds of threads wait their turn at the limit, and no request fails",
    .milestone = "pairs of rounds in which the whole pool waited",
    .max_heap = max_heap,
    .work = work};
