/* The trees workload for one peer; see peers.h. Its checksum is the number of pairs walked. */
#ifndef STRESS_BENCH_PEERS_TREES_H
#define STRESS_BENCH_PEERS_TREES_H

#include "stress/bench/peers/peers.h"

static peer_value build_tree(peer_thread *t, size_t depth) {
    if (depth == 0)
        return peer_cons(t, peer_nil(), peer_nil());
    peer_value left = build_tree(t, depth - 1);
    peer_value right = build_tree(t, depth - 1);
    return peer_cons(t, left, right);
}

static uint64_t walk_tree(peer_thread *t, peer_value tree) {
    peer_value left = peer_car(t, tree);
    if (peer_is_nil(left))
        return 1;
    return 1 + walk_tree(t, left) + walk_tree(t, peer_cdr(t, tree));
}

static sample run_trees(const bench_settings *settings, size_t live_depth) {
    peer_thread *const t = peer_open(settings);
    uint64_t pairs = 0;
    peer_keep(t, peer_checked(build_tree(t, live_depth)));
    for (size_t depth = TREES_DEPTH_STEP; depth <= TREES_MAX_DEPTH; depth += TREES_DEPTH_STEP) {
        for (uint64_t left = trees_of_depth(depth, live_depth); left > 0; left--) {
            pairs += walk_tree(t, peer_checked(build_tree(t, depth)));
            peer_yield(t);
        }
    }
    pairs += walk_tree(t, peer_kept(t));
    return (sample){.checksum = pairs,
                    .figures[FIGURE_CYCLES] = (double)peer_cycles(),
                    .figures[FIGURE_GC_THREADS] = peer_gc_threads()};
}

#endif
