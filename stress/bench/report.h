/* Prints a workload's results as a table, or as one line of JSON with the same names. */
#ifndef STRESS_BENCH_REPORT_H
#define STRESS_BENCH_REPORT_H

#include "stress/bench/measure.h"

typedef struct {
    const char *name;
    size_t figure;
    int decimals;
} column;

typedef struct {
    const char *name;
    double value;
    double at_most;
} target;

typedef struct {
    const char *workload;
    const job *jobs;
    size_t job_count;
    const column *columns;
    size_t column_count;
    const target *targets;
    size_t target_count;
} report;

/* Of three arrays. */
#define REPORT(workload, jobs, columns, targets)                                                   \
    (&(report){workload, jobs, COUNT_OF(jobs), columns, COUNT_OF(columns), targets,                \
               COUNT_OF(targets)})

void print_report(const bench_settings *settings, const report *results);

#endif
