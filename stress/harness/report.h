/* What the harness prints: report_text.c for people, and report_json.c for programs. */
#ifndef STRESS_HARNESS_REPORT_H
#define STRESS_HARNESS_REPORT_H

#include "stress/harness/run.h"

typedef struct {
    char text[24];
} figure;

figure as_count(uint64_t count);
figure as_size(uint64_t bytes);

void report_workloads(void);
void report_opening(const settings *chosen);
void report_summary(const run *whole, const outcome *result);
/* To standard error: each failure, and the command that repeats it. */
void report_failures(const run *whole, const outcome *result);

void report_json_workloads(void);
void report_json_refusal(const settings *chosen);
void report_json(const run *whole, const outcome *result);

#endif
