/* Runs jobs, each in a process of its own, so that none inherits another's memory or threads. */
#ifndef STRESS_BENCH_MEASURE_H
#define STRESS_BENCH_MEASURE_H

#include "stress/bench/roster.h"

/* The wanted jobs take turns, so that a change in the machine's load falls on all of them. One
 * that fails is not run again, and the others go on. Returns whether none failed. */
bool measure(const roster *all);

#endif
