/* The lead gc processor's thread, and what list processors may ask of it. */
#ifndef PHASES_COLLECTOR_H
#define PHASES_COLLECTOR_H

#include "phases/crew/shared_gcpdl.h"
#include "phases/observe/observer.h"
#include "phases/pacer.h"
#include "sync/turnstile.h"

/* Why a cycle runs. A later one does all that an earlier one does. */
typedef enum {
    CAUSE_ALLOCATION,
    CAUSE_COLLECT,
    CAUSE_SHORTAGE, /* compacts for any gain, unless compact=never */
    CAUSE_COMPACT
} cycle_cause;

typedef struct {
    heap *heap;
    pthread_t thread;
    sem_t wake;
    atomic_bool stopping;
    atomic_bool roused;               /* wake was posted, and the thread has not looked yet */
    atomic_bool section_ran;          /* since the latest cycle began */
    _Atomic uint64_t long_section_ns; /* when one that holds up marking last claimed cells, or 0 */
    alignas(CACHE_LINE) pacer pacer;

    /* mutator/waiting/wait.h and mutator/waiting/reserve.h explain these. */
    turnstile shortages, reservations;
    _Atomic size_t queued_bytes,
        reserved_bytes; /* Reservations wait for so much, and hold so much. */
    uint64_t patience_ns;
    uint32_t cpu_count;
    /* The sweep of this epoch has ended, and all the holes of this one are on freelists. */
    _Atomic uint64_t swept_epoch, listed_epoch;
    /* The last cycle kept so many segments, and left so many that no type's minimum holds. */
    _Atomic uint64_t live_segments, room_beside_live;
    /* The last cycle began to mark then, and left another next to nothing to free. Or this is 0. */
    _Atomic uint64_t conclusive_since_ns;

    alignas(CACHE_LINE) pthread_mutex_t lock; /* These five are written under it. */
    pthread_cond_t cycle_ended;
    _Atomic uint64_t cycles_begun;
    _Atomic uint64_t cycles_ended;
    bool is_requested;
    cycle_cause requested_cause;

    uint64_t backing_ns;      /* The lead has spent so long on backing pages, in this cycle. */
    uint64_t next_backing_ns; /* The lead does not interrupt a cycle to back pages before then. */
    sync_processor sync;
    tracer gcpdl;
    crew crew;
    alignas(CACHE_LINE) shared_gcpdl shared;
    observer observer;
} collector;

/* The collector must be zeroed. */
tandem_status collector_start(collector *self, heap *collected);
void collector_stop(collector *self);
/* Call this once the heap is finished, whether or not the collector started. */
void collector_free(collector *self);

/* These two never wait. */
void collector_rouse(collector *self);
void collector_note_section(collector *self);

/* Asks for a cycle that starts after the call, and returns its number. */
uint64_t collector_request_cycle(collector *self, cycle_cause cause);
/* This does that and waits for the cycle, outside every section. */
void collector_await_new_cycle(collector *self, cycle_cause cause);

/* Returns the number of the cycle under way, or else of the last. */
static inline uint64_t collector_latest_cycle(const collector *self) {
    return atomic_load(&self->cycles_begun);
}

static inline bool collector_has_ended(const collector *self, uint64_t number) {
    return atomic_load(&self->cycles_ended) >= number;
}

/* Backs pages for as long as a long section goes on allocating. A grace period would last as long,
 * and nothing can be done during that. */
void collector_serve_long_section(collector *self);

/* Backs a chunk of pages, unless that has lately taken half of the lead's time. */
void collector_back_ahead(collector *self);

/* The phases call this between batches. It returns false once the heap is being destroyed. */
static inline bool collector_breathe(collector *self) {
    /* While threads wait for it, ending the cycle is the quicker way to free pages. */
    if (RELAXED(&self->roused) && pool_is_running_dry(&self->heap->pool) &&
        RELAXED(&self->pacer.debtors) == 0)
        collector_back_ahead(self);
    return !atomic_load_explicit(&self->stopping, memory_order_relaxed);
}

#endif
