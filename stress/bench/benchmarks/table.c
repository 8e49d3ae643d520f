#include "stress/bench/benchmarks/benchmarks.h"

const benchmark *const benchmarks[] = {
    &trees_benchmark,     &gcbench_benchmark,   &window_benchmark,     &graph_benchmark,
    &fragment_benchmark,  &requests_benchmark,  &persistent_benchmark, &replace_benchmark,
    &heap_benchmark,      &limit_benchmark,     &live_benchmark,       &pairs_benchmark,
    &reader_benchmark,    &sections_benchmark,  &noise_benchmark,      &processors_benchmark,
    &layouts_benchmark,   &linearize_benchmark, &pure_benchmark,       &bulk_benchmark,
    &weak_keys_benchmark, &shrink_benchmark,    &scale_benchmark,      &listpdl_benchmark,
    &publish_benchmark,   &targets_benchmark,
};
const size_t benchmark_count = COUNT_OF(benchmarks);

const char *const layout_names[LAYOUT_COUNT] = {LAYOUT_NAMES};
