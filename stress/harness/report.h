/* What the harness prints: report_text.c for people, and report_json.c for programs. */
#ifndef STRESS_HARNESS_REPORT_H
#define STRESS_HARNESS_REPORT_H

#include "stress/harness/run.h"

typedef struct {
    char text[24];
} figure;

figure as_count(uint64_t count);
figure as_size(uint64_t bytes);
figure as_time(uint64_t ns);

/* Of the trial with this index. The error is NULL for a pass. */
const char *error_of(const run *whole, const outcome *result, size_t i);
const char *verdict_of(const run *whole, const outcome *result, size_t i);
bool begins_matrix_row(const run *whole, size_t i);

void report_workloads(void);
void report_opening(const settings *chosen);
void report_summary(const run *whole, const outcome *result);
/* To standard error: each failure, and the command that repeats it. */
void report_failures(const run *whole, const outcome *result);

void report_json_workloads(void);
void report_json_refusal(const settings *chosen);
void report_json(const run *whole, const outcome *result);

#endif
