#ifndef STRESS_CACHE_COMPARE_COMPARE_H
#define STRESS_CACHE_COMPARE_COMPARE_H

#include "stress/cache/rig/client.h"

typedef struct {
    char flags[64];  /* for both servers */
    size_t shortcut; /* divides every duration, and the amount of data */
} plan;

/* Each prints a Markdown table. */
void compare_throughput(const plan *run);
void compare_shift(const plan *run);

#endif
