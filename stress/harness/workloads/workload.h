/* A workload is one file here and one row of table.c. It uses the public API only, and assumes no
 * layout: any constructor or store may find no memory, and a pair may be of any size. */
#ifndef STRESS_HARNESS_WORKLOADS_WORKLOAD_H
#define STRESS_HARNESS_WORKLOADS_WORKLOAD_H

#include "stress/harness/worker.h"

/* The three parts begin and end attached and in a section. Only `work` is required. */
typedef struct {
    const char *name;
    const char *description;
    /* What worker_count_milestone counts, in the plural. A run with none is not a pass. */
    const char *milestone;
    size_t (*max_heap)(size_t threads);
    void (*prepare)(worker *w);  /* once, before the workers start */
    void (*work)(worker *w);     /* on each worker, until worker_continue says stop */
    void (*conclude)(worker *w); /* once, after they have ended */
} workload;

extern const workload *const workloads[];
extern const size_t workload_count;

#endif
