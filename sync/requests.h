/* How a section learns that a grace period waits for it, and so that it should yield.
 *
 * Each sync mode has one word of *requests*, which spans the process as liburcu's grace periods do.
 *
 *    63                      32 31                              0
 *   +--------------------------+---------------------------------+
 *   | the requests ever made   | the grace periods now under way |
 *   +--------------------------+---------------------------------+
 *
 * While the low half is 0 no yield is wanted, and the inline test looks no further. Otherwise one
 * is wanted if either of two things has changed since the section began. Neither can change back
 * while a grace period waits for the section, so no request is lost, however seldom it looks.
 *
 * 1. The count of requests. A grace period first fixes which sections it will wait for, by changing
 *    the stamp or ticking the section clock, and then counts a request, with release. A section
 *    loads the count with acquire, and only then reads the stamp and the clock. So one that saw the
 *    request is not waited for, and one that is waited for has an older count.
 *
 * 2. liburcu's *parity*. That library fixes its sections later, inside synchronize_rcu, by flipping
 *    one bit. So it may wait for a section that began after the request. It waits for exactly those
 *    readers whose copy of the bit differs, and cannot flip it again until they have left. The test
 *    compares the same two words, so it needs no ordering of its own. It also covers the grace
 *    periods of a host, which make no request: a heap that has such a host stays in the low half.
 *
 * One grace period thus asks a thread for two yields at most, and seldom for more than one. */
#ifndef SYNC_REQUESTS_H
#define SYNC_REQUESTS_H

#include "sync/sync.h"

enum {
    REQUEST_COUNT_SHIFT = 32
};

static inline void count_grace_period(const sync_mode *mode) {
    atomic_fetch_add_explicit(mode->requests, 1, memory_order_relaxed);
}

static inline void uncount_grace_period(const sync_mode *mode) {
    INVARIANT(a_grace_period_asks_for_yields, (uint32_t)RELAXED(mode->requests) > 0);
    atomic_fetch_sub_explicit(mode->requests, 1, memory_order_relaxed);
}

static inline void request_yields(const sync_mode *mode) {
    atomic_fetch_add_explicit(mode->requests, UINT64_C(1) << REQUEST_COUNT_SHIFT,
                              memory_order_release);
}

/* A section calls this just before it enters. */
static inline uint32_t requests_so_far(const sync_mode *mode) {
    return (uint32_t)(atomic_load_explicit(mode->requests, memory_order_acquire) >>
                      REQUEST_COUNT_SHIFT);
}

#endif
