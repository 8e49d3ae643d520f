/* A comparison is written once, as a header, and compiled into each peer's file after that file
 * has defined these, so that every collector's fast paths are inlined into the same source:
 *
 *   peer_thread, peer_value     types
 *   peer_open(settings)         starts the collector, and gives this thread's peer_thread *
 *   peer_nil, peer_is_nil, peer_cons, peer_car, peer_cdr
 *   peer_checked(v)             v, or ends the job if building v ran out of memory
 *   peer_keep(t, v), peer_kept  one value that outlives yields
 *   peer_yield(t)               no other value is in use
 *   peer_cycles, peer_gc_threads
 */
#ifndef STRESS_BENCH_PEERS_PEERS_H
#define STRESS_BENCH_PEERS_PEERS_H

#include "stress/bench/measure.h"

enum {
    FIGURE_CYCLES = FIRST_OWN_FIGURE,
    FIGURE_GC_THREADS
};

typedef struct {
    sample (*trees)(const bench_settings *settings, size_t live_depth);
} peer;

extern const peer peer_tandem;
extern const peer peer_boehm;

/* For each depth d of these, trees builds 2^(live_depth + TREES_WORK_SHIFT - d) trees. */
enum {
    TREES_DEPTH_STEP = 4,
    TREES_MAX_DEPTH = 16,
    TREES_WORK_SHIFT = 4
};

static inline uint64_t trees_of_depth(size_t depth, size_t live_depth) {
    return UINT64_C(1) << (live_depth + TREES_WORK_SHIFT - depth);
}

#endif
