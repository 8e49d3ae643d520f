/* The driver's side: which peers there are, and how one is started with its best settings. */
#ifndef STRESS_BENCH_PEERS_LAUNCH_H
#define STRESS_BENCH_PEERS_LAUNCH_H

#include "stress/bench/roster.h"

enum {
    FIGURE_WALL_SECONDS = FIRST_OWN_FIGURE,
    FIGURE_CPU_SECONDS,
    FIGURE_WALL_NS_PER_SIZE,
    FIGURE_FINAL_RSS_MIB,
    FIGURE_FINAL_HELD_MIB,
    FIGURE_LIVE_MIB,
    FIGURE_MAX_HEAP_MIB,
    FIGURE_LONGEST_WAIT, /* by Tandem's own count */
    FIGURE_CYCLES,
    FIGURE_MOVED_MIB,
    FIGURE_OVER_1MS,
    /* In microseconds, and in this order. */
    FIGURE_P50,
    FIGURE_P90,
    FIGURE_P99,
    FIGURE_P99_9,
    FIGURE_P99_99,
    FIGURE_P99_999,
    FIGURE_WORST_STEP
};

typedef enum {
    PEER_TANDEM,
    PEER_BOEHM,
    PEER_GLIBC,
    PEER_MIMALLOC,
    PEER_GO,
    PEER_JAVA
} peer_kind;

typedef struct peer {
    const char *name;
    const char *description;
    peer_kind kind;
    const char *setting; /* Tandem's options, Boehm's mode or Java's flag */
} peer;

extern const peer peers[];
extern const size_t peer_count;

const peer *find_peer(const char *name);

/* Excuses the wanted jobs of peers that this machine does not have. */
void excuse_absent_peers(const roster *all);

/* A job's `run`. */
sample run_peer(const job *task);

#endif
