/* Events that `stats` reports. Each thread counts on cache lines of its own. */
#ifndef STRESS_CACHE_STORE_COUNTERS_H
#define STRESS_CACHE_STORE_COUNTERS_H

#include <stdatomic.h>
#include <stdint.h>

typedef enum {
    TOTAL_CONNECTIONS,
    REJECTED_CONNECTIONS,
    CMD_GET,
    CMD_SET,
    CMD_FLUSH,
    CMD_TOUCH,
    GET_HITS,
    GET_MISSES,
    DELETE_HITS,
    DELETE_MISSES,
    INCR_HITS,
    INCR_MISSES,
    DECR_HITS,
    DECR_MISSES,
    CAS_HITS,
    CAS_MISSES,
    CAS_BADVAL,
    TOUCH_HITS,
    TOUCH_MISSES,
    STORE_TOO_LARGE,
    STORE_NO_MEMORY,
    BYTES_READ,
    BYTES_WRITTEN,
    TOTAL_ITEMS,
    EVICTIONS,
    RECLAIMED,
    HEAP_SHORTAGES,
    COUNTER_KINDS
} counter;

typedef struct {
    _Alignas(64) _Atomic uint64_t of[COUNTER_KINDS];
} counters;

static inline void counters_add(counters *self, counter kind, uint64_t amount) {
    atomic_fetch_add_explicit(&self->of[kind], amount, memory_order_relaxed);
}

#endif
