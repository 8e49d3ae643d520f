#ifndef STRESS_BENCH_BENCHMARKS_BENCHMARKS_H
#define STRESS_BENCH_BENCHMARKS_BENCHMARKS_H

#include "runtime/layouts/layout_list.h"
#include "stress/bench/output/plot.h"
#include "stress/bench/verdicts.h"

#include <tandem/tandem.h>

typedef struct {
    const char *name; /* in JSON */
    const char *heading;
    size_t figure;
    int decimals; /* for a number below 100 */
} column;

typedef struct {
    char text[32];
} row_name;

/* Any of the functions may be NULL. */
typedef struct {
    const char *name;
    const char *description;
    const column *columns; /* up to one with no name */
    void (*plan)(roster *all, const char *name);
    void (*judge)(verdicts *out);
    void (*draw)(const roster *all, const char *name, plot *picture);
} benchmark;

extern const benchmark targets_benchmark, trees_benchmark, gcbench_benchmark, window_benchmark,
    graph_benchmark, fragment_benchmark, requests_benchmark, persistent_benchmark,
    replace_benchmark, heap_benchmark, live_benchmark, pairs_benchmark, processors_benchmark,
    layouts_benchmark, linearize_benchmark, pure_benchmark, bulk_benchmark, weak_keys_benchmark,
    shrink_benchmark, scale_benchmark, noise_benchmark, limit_benchmark, reader_benchmark,
    sections_benchmark, listpdl_benchmark, publish_benchmark;

extern const benchmark *const benchmarks[];
extern const size_t benchmark_count;

/* Cells come first. */
extern const char *const layout_names[LAYOUT_COUNT];

#endif
