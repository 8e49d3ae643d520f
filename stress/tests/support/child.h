/* Runs code in a child process, to see what it prints and how it ends. Use it with no heap open. */
#ifndef STRESS_TESTS_SUPPORT_CHILD_H
#define STRESS_TESTS_SUPPORT_CHILD_H

#include "stress/tests/support/fixture.h"

typedef struct {
    int wait_status;
    char printed[4096]; /* the start of stdout and stderr together */
} child_outcome;

child_outcome run_in_child(fixture *f, void (*body)(fixture *f));

#endif
