/* A whole run. One thread takes the trials in turn, while the main thread, which never waits for
 * the library, watches them and reports. */
#ifndef STRESS_HARNESS_RUN_H
#define STRESS_HARNESS_RUN_H

#include "stress/harness/trial.h"

typedef struct {
    uint64_t grace_ns; /* how long a trial may run over to reach what it is meant to test */
    uint64_t hang_ns;  /* how long a thread may get nowhere */
} patience;

typedef struct {
    const settings *settings;
    patience patience;
    FILE *page; /* for --report, or NULL */
    uint64_t began_ns;
    trial *trials;
    size_t trial_count;
    _Atomic size_t trials_done;
} run;

/* How a run ended. */
typedef struct {
    const char *fault; /* NULL: none */
    size_t trials_done;
    size_t trials_begun; /* one more after a fault in a trial */
    trial *failed;       /* the one with the fault, or else the first that fell short, or NULL */
    double seconds;
    totals sum;
    schedule_record schedule;
} outcome;

/* The program, from its arguments to its exit status. */
int harness_main(int argc, char **argv, patience limits);

#endif
