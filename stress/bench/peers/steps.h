/* The times of a thread's steps. Each step starts where the last ended, so no wait goes unseen. */
#ifndef STRESS_BENCH_PEERS_STEPS_H
#define STRESS_BENCH_PEERS_STEPS_H

#include "stress/harness/clock.h"

#include <stddef.h>

enum {
    /* 32 buckets for each power of two, so a percentile is within 2% of the truth. */
    STEP_PRECISION = 5,
    STEP_BUCKETS = 64 << STEP_PRECISION
};

typedef struct {
    uint64_t latest_ns;
    uint64_t work; /* since then */
    uint64_t worst_ns;
    uint64_t over_1ms;
    uint64_t counts[STEP_BUCKETS];
} step_log;

static inline size_t bucket_of(uint64_t ns) {
    const int shift = 63 - STEP_PRECISION - __builtin_clzll(ns | 1 << STEP_PRECISION);
    return ((size_t)shift << STEP_PRECISION) + (ns >> shift);
}

static inline double middle_ns_of(size_t bucket) {
    const size_t shift = bucket >> STEP_PRECISION ? (bucket >> STEP_PRECISION) - 1 : 0;
    const uint64_t width = UINT64_C(1) << shift;
    return (double)((bucket - (shift << STEP_PRECISION)) * width) + (double)(width - 1) / 2;
}

static inline void end_step(step_log *log) {
    const uint64_t now = now_ns();
    const uint64_t ns = now - log->latest_ns;
    log->latest_ns = now;
    log->work = 0;
    log->counts[bucket_of(ns)]++;
    log->over_1ms += ns > MILLISECOND;
    if (ns > log->worst_ns)
        log->worst_ns = ns;
}

static inline void count_work(step_log *log, uint64_t work, uint64_t per_step) {
    log->work += work;
    if (log->work >= per_step)
        end_step(log);
}

/* The middle of the bucket that holds that fraction's step, or the worst step if that is less. */
static inline double percentile_ns(const step_log *log, double fraction) {
    uint64_t total = 0;
    for (size_t i = 0; i < STEP_BUCKETS; i++)
        total += log->counts[i];
    size_t bucket = 0;
    for (uint64_t seen = log->counts[0]; (double)seen < fraction * (double)total;)
        seen += log->counts[++bucket];
    const double ns = middle_ns_of(bucket);
    return ns < (double)log->worst_ns ? ns : (double)log->worst_ns;
}

#endif
