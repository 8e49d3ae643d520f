/* Throughput and peak memory beside Boehm's. The work itself is in peers/trees.h. */
#include "stress/bench/peers/peers.h"
#include "stress/bench/report.h"
#include "stress/bench/workloads/workloads.h"

enum {
    LIVE_DEPTH = 21
};

static uint64_t pairs_in_tree(size_t depth) {
    return (UINT64_C(2) << depth) - 1;
}

static double ratio(const job *own, const job *other, size_t figure) {
    return own->median.figures[figure] / other->median.figures[figure];
}

void bench_trees(const bench_settings *settings) {
    const size_t live_depth = settings->quick ? LIVE_DEPTH - QUICK_SHIFT : LIVE_DEPTH;
    uint64_t pairs = pairs_in_tree(live_depth);
    for (size_t depth = TREES_DEPTH_STEP; depth <= TREES_MAX_DEPTH; depth += TREES_DEPTH_STEP)
        pairs += trees_of_depth(depth, live_depth) * pairs_in_tree(depth);

    job jobs[] = {
        {.name = "tandem", .run = peer_tandem.trees, .size = live_depth, .checksum = pairs},
        {.name = "boehm", .run = peer_boehm.trees, .size = live_depth, .checksum = pairs},
    };
    measure(settings, jobs, COUNT_OF(jobs));

    static const column columns[] = {
        {"wall_s", FIGURE_WALL_SECONDS, 3},   {"cpu_s", FIGURE_CPU_SECONDS, 3},
        {"peak_rss_mib", FIGURE_PEAK_MIB, 1}, {"cycles", FIGURE_CYCLES, 0},
        {"gc_threads", FIGURE_GC_THREADS, 0},
    };
    const target targets[] = {
        {"wall_over_boehm", ratio(&jobs[0], &jobs[1], FIGURE_WALL_SECONDS), 0.6},
        {"peak_rss_over_boehm", ratio(&jobs[0], &jobs[1], FIGURE_PEAK_MIB), 1.6},
    };
    print_report(settings, REPORT("trees", jobs, columns, targets));
}
