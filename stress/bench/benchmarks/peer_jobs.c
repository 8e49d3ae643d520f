#include "stress/bench/benchmarks/peer_jobs.h"

#include "stress/bench/workloads/shapes.h"

#include <string.h>

const sized_workload workloads[WORKLOAD_COUNT] = {
    {"trees", 1 << 21},
    {"gcbench", 1 << 18},
    {"window", 200000},
    {"graph", 3050402},
    {"fragment", 256 << 20},
    {"requests", (100 << 20) / MEAN_REQUESTED_ENTRY_BYTES},
    {"persistent", (64 << 20) / NODE_BYTES},
    {"replace", (400 << 20) / REPLACED_ENTRY_BYTES},
};

const column peer_columns[] = {
    {"wall_s", "Wall s", FIGURE_WALL_SECONDS, 2},
    {"cpu_s", "CPU s", FIGURE_CPU_SECONDS, 2},
    {"peak_rss_mib", "Peak MiB", FIGURE_PEAK_MIB, 0},
    {"live_mib", "Live MiB", FIGURE_LIVE_MIB, 0},
    {"max_heap_mib", "Limit MiB", FIGURE_MAX_HEAP_MIB, 0},
    {"final_rss_mib", "Final MiB", FIGURE_FINAL_RSS_MIB, 0},
    {"final_held_mib", "Held MiB", FIGURE_FINAL_HELD_MIB, 0},
    {"p50_us", "p50 µs", FIGURE_P50, 2},
    {"p90_us", "p90", FIGURE_P90, 2},
    {"p99_us", "p99", FIGURE_P99, 1},
    {"p99.9_us", "p99.9", FIGURE_P99_9, 1},
    {"p99.99_us", "p99.99", FIGURE_P99_99, 1},
    {"p99.999_us", "p99.999", FIGURE_P99_999, 0},
    {"worst_us", "Worst", FIGURE_WORST_STEP, 0},
    {"steps_over_1ms", "Over 1 ms", FIGURE_OVER_1MS, 0},
    {"longest_wait_us", "Longest wait", FIGURE_LONGEST_WAIT, 0},
    {"cycles", "Cycles", FIGURE_CYCLES, 0},
    {"moved_mib", "Moved MiB", FIGURE_MOVED_MIB, 0},
    {NULL, NULL, 0, 0},
};

size_t full_size_of(const char *workload) {
    for (size_t i = 0; i < WORKLOAD_COUNT; i++)
        if (strcmp(workloads[i].name, workload) == 0)
            return workloads[i].full_size;
    fail("%s is not a workload", workload);
}

void make_peer_job(roster *all, job *task, const peer *which, const char *workload, size_t threads,
                   size_t full_size) {
    task->run = run_peer;
    task->peer = which;
    task->workload = workload;
    task->threads = threads;
    task->size = sized(all->settings, full_size);
    for (size_t i = 0; !task->rival; i++) {
        job *const other = all->jobs[i];
        if (other->workload && strcmp(other->workload, workload) == 0 &&
            other->threads == threads && other->size == task->size)
            task->rival = other;
    }
}
