/* Each measures its jobs and prints a report. The table in main.c names and describes them. */
#ifndef STRESS_BENCH_WORKLOADS_WORKLOADS_H
#define STRESS_BENCH_WORKLOADS_WORKLOADS_H

#include "stress/bench/measure.h"

void bench_trees(const bench_settings *settings);
void bench_shrink(const bench_settings *settings);
void bench_scale(const bench_settings *settings);

#endif
