/* The speed targets. This benchmark has no jobs of its own: it runs those that it reads. */
#include "stress/bench/benchmarks/benchmarks.h"
#include "stress/bench/peers/launch.h"

#include <math.h>

static const char *const workloads[] = {"trees", "gcbench", "window", "graph", "fragment"};
static const char *const timed_by_step[] = {"trees", "window", "graph"};

static double over(verdicts *out, const char *rival, const char *workload, size_t threads,
                   size_t figure) {
    return reading(out, workload, "tandem", threads, figure) /
           reading(out, workload, rival, threads, figure);
}

static void judge_trees(verdicts *out) {
    conclude(out, over(out, "boehm", "trees", 1, FIGURE_WALL_SECONDS), AT_MOST, 0.45,
             "trees: wall time over boehm's");
    conclude(out, over(out, "mimalloc", "trees", 1, FIGURE_WALL_SECONDS), BELOW, 1,
             "trees: wall time over mimalloc's");
    conclude(out, over(out, "boehm", "trees", 1, FIGURE_PEAK_MIB), AT_MOST, 1.5,
             "trees: peak RSS over boehm's");
    conclude(out, over(out, "boehm", "trees", 1, FIGURE_CPU_SECONDS), AT_MOST, 0.7,
             "trees: CPU time over boehm's");
}

static void judge_throughput(verdicts *out, size_t threads, double bound) {
    const size_t count = COUNT_OF(workloads);
    double product = 1;
    for (size_t i = 0; i < count; i++)
        product *= over(out, "boehm", workloads[i], threads, FIGURE_WALL_SECONDS);
    conclude(out, pow(product, 1 / (double)count), AT_MOST, bound,
             "all five on %zu thread%s: wall time over boehm's, geometric mean", threads,
             threads == 1 ? "" : "s");
    /* trees has a tighter bound of its own. */
    for (size_t i = 1; threads == 1 && i < count; i++)
        conclude(out, over(out, "boehm", workloads[i], 1, FIGURE_WALL_SECONDS), AT_MOST, 1,
                 "%s: wall time over boehm's", workloads[i]);
}

static void judge_long_steps(verdicts *out, const char *workload, const char *subject) {
    conclude(out,
             reading(out, workload, subject, 1, FIGURE_OVER_1MS) -
                 reading(out, workload, "glibc", 1, FIGURE_OVER_1MS),
             AT_MOST, 5, "%s: steps over 1 ms with %s, less glibc's", workload,
             find_peer(subject)->setting);
}

static void judge_steps(verdicts *out) {
    static const char *const concurrent[] = {"go", "zgc", "shenandoah"};
    for (size_t i = 0; i < COUNT_OF(timed_by_step); i++)
        judge_long_steps(out, timed_by_step[i], "tandem-compacting");
    /* These two leave no holes, so only torture makes a compaction move their data. */
    judge_long_steps(out, "trees", "tandem-torture");
    judge_long_steps(out, "window", "tandem-torture");

    out->rank = RANK_WORST_STEP;
    for (size_t i = 0; i < COUNT_OF(timed_by_step); i++) {
        const char *const workload = timed_by_step[i];
        const bool is_ported = i < 2;
        conclude(out, over(out, "boehm", workload, 1, FIGURE_WORST_STEP), AT_MOST, 0.05,
                 "%s: worst step over boehm's", workload);
        for (size_t j = 0; is_ported && j < COUNT_OF(concurrent); j++)
            conclude(out, over(out, concurrent[j], workload, 1, FIGURE_WORST_STEP), BELOW, 1,
                     "%s: worst step over %s's", workload, concurrent[j]);
    }
    out->rank = RANK_TARGET;
}

static double growth_with_live_data(verdicts *out, size_t figure) {
    return reading(out, "live", "2 GiB", 1, figure) / reading(out, "live", "200 MiB", 1, figure);
}

static void judge(verdicts *out) {
    judge_trees(out);
    judge_throughput(out, 1, 0.6);
    judge_throughput(out, 2, 0.9);
    judge_throughput(out, 8, 0.9);
    judge_steps(out);
    conclude(out, growth_with_live_data(out, FIGURE_P99_99), AT_MOST, 1.5,
             "live: p99.99 step, 2 GiB over 200 MiB");
    conclude(out, growth_with_live_data(out, FIGURE_WALL_NS_PER_SIZE), AT_MOST, 1.5,
             "live: wall time per allocated byte, 2 GiB over 200 MiB");
    conclude(out, over(out, "boehm", "fragment", 1, FIGURE_FINAL_RSS_MIB), AT_MOST, 0.4,
             "fragment: final RSS over boehm's");
    conclude(out, over(out, "glibc", "fragment", 1, FIGURE_FINAL_RSS_MIB), AT_MOST, 0.4,
             "fragment: final RSS over glibc's");
    for (size_t i = 1; i < LAYOUT_COUNT; i++)
        conclude(out,
                 reading(out, "pairs", layout_names[i], 1, FIGURE_WALL_SECONDS) /
                     reading(out, "pairs", "cells", 1, FIGURE_WALL_SECONDS),
                 AT_MOST, 2.5, "pairs: wall time of trees, %s over cells", layout_names[i]);
    conclude(out,
             reading(out, "processors", "gc-threads=1", 0, FIGURE_IDLE_CYCLE_MS) /
                 reading(out, "processors", "gc-threads=2", 0, FIGURE_IDLE_CYCLE_MS),
             AT_LEAST, 1.6, "processors: speed of a cycle, 2 gc threads over 1");
}

const benchmark targets_benchmark = {.name = "targets",
                                     .description =
                                         "every speed target, running only what those need",
                                     .judge = judge};
