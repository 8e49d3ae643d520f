/* What a thread counts as it works, and the sums of such counts. Counters have one writer and are
 * relaxed, so that they give ThreadSanitizer no ordering that the library did not. */
#ifndef STRESS_HARNESS_TALLY_H
#define STRESS_HARNESS_TALLY_H

#include <tandem/tandem.h>

#include <stdatomic.h>

enum {
    PHASES = TANDEM_PHASE_RECLAIM + 1,
    /* Eight to each doubling, up to 2^40 ns. */
    STALL_BUCKETS = 38 * 8
};

typedef _Atomic uint64_t counter;

typedef struct {
    _Atomic(const char *) activity; /* where the thread is; NULL: the watchdog leaves it alone */
    counter steps;                  /* rises while the thread gets anywhere */
    counter ops[PHASES];
    counter milestones;
    counter stall_ns_max;
    counter stalls_over_1ms;
    counter stall_buckets[STALL_BUCKETS];
} tally;

typedef struct {
    uint64_t ops;
    uint64_t ops_by_phase[PHASES];
    uint64_t milestones;
    uint64_t timed_calls;
    uint64_t stall_ns_max;
    uint64_t stalls_over_1ms;
    uint64_t stall_buckets[STALL_BUCKETS];
    tandem_stats heap; /* committed_bytes is the most that was seen */
} totals;

static inline uint64_t counter_get(const counter *self) {
    return atomic_load_explicit(self, memory_order_relaxed);
}

static inline void counter_add(counter *self, uint64_t amount) {
    atomic_store_explicit(self, counter_get(self) + amount, memory_order_relaxed);
}

static inline void tally_set_activity(tally *self, const char *activity) {
    atomic_store_explicit(&self->activity, activity, memory_order_relaxed);
}

static inline const char *tally_activity(const tally *self) {
    return atomic_load_explicit(&self->activity, memory_order_relaxed);
}

const char *phase_name(size_t phase);
void tally_count_stall(tally *self, uint64_t ns);
void totals_add_tally(totals *self, const tally *part);
void totals_add_heap(totals *self, const tandem_stats *part);
/* A time that so great a fraction of the timed calls did not exceed, at most an eighth too high. */
uint64_t totals_stall_percentile(const totals *self, double fraction);

#endif
