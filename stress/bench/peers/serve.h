/* The measured side. `tandem-bench --serve ENGINE WORKLOAD THREADS SIZE SETTING` runs one workload
 * once; the Go and Java programs take the middle three. Each thread gets SIZE / THREADS as its own.
 *
 * All print lines of a name and a number: checksum, wall_s, cpu_s, worst_ns and over_1ms; live_mib,
 * longest_wait_us, cycles, moved_mib, final_rss_mib and final_held_mib where they apply; and "steps
 * BUCKET COUNT" for steps.h's buckets. The live data is the sum of the threads' greatest. */
#ifndef STRESS_BENCH_PEERS_SERVE_H
#define STRESS_BENCH_PEERS_SERVE_H

#include "stress/bench/peers/steps.h"

#include <stdbool.h>

#define SERVE_FLAG "--serve"
#define MIMALLOC_LIBRARY "libmimalloc.so.2"
#define BOEHM_HUGE_PAGES "TANDEM_BENCH_BOEHM_HUGE_PAGES" /* in the environment: 1 or 0 */

typedef enum {
    WORKLOAD_TREES,
    WORKLOAD_GCBENCH,
    WORKLOAD_WINDOW,
    WORKLOAD_GRAPH,
    WORKLOAD_FRAGMENT,
    WORKLOAD_REQUESTS,
    WORKLOAD_PERSISTENT,
    WORKLOAD_REPLACE
} workload_kind;

typedef struct {
    workload_kind workload;
    size_t index; /* among the threads */
    size_t size;
    uint64_t checksum;
    size_t live_bytes; /* the most that it has held at once */
    step_log steps;
} worker;

/* A collector or an allocator. */
typedef struct {
    void (*start)(const char *setting);
    void (*work)(worker *self); /* on the worker's thread; what it kept stays reachable */
    void (*give_back)(void);    /* its strongest call for returning memory to the system */
    void (*print_counts)(void); /* or NULL */
} engine;

extern const engine tandem_engine;
extern const engine boehm_engine;
extern const engine malloc_engine;

int serve(int argc, char **argv);

#endif
