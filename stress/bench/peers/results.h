#ifndef STRESS_BENCH_PEERS_RESULTS_H
#define STRESS_BENCH_PEERS_RESULTS_H

#include "stress/bench/roster.h"

#include <stdio.h>

/* Turns the lines that serve.h describes into the figures that launch.h names. */
sample read_results(FILE *lines);

#endif
