/* Sections, grace periods and munch: all that the processors use to keep out of each other's way.
 * rcu.c and semaphore.c each implement it. */
#ifndef SYNC_SYNC_H
#define SYNC_SYNC_H

#include "sync/gcstate.h"
#include "sync/invariant.h"
#include "sync/point.h"

#include <semaphore.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    CACHE_LINE = 64,
    /* A larger bank has fewer unrelated blocks share a register, at a cache line for each. */
    MUNCH_BANK_BITS = 7,
    /* Objects that start in the same block share a munch, so that one covers a batch of moves. */
    MUNCH_BLOCK_SHIFT = 9
};

typedef struct sync_domain sync_domain;
typedef struct sync_processor sync_processor;

typedef struct {
    void (*attach)(sync_domain *domain);
    void (*detach)(sync_domain *domain);
    gcstamp (*enter)(sync_processor *self);
    void (*leave)(sync_processor *self);
    /* Returns once every section that can have read an earlier stamp has ended. */
    void (*grace_period)(sync_domain *domain);
    bool (*try_munch)(sync_processor *self, uintptr_t block);
    void (*munch)(sync_processor *self, uintptr_t block);
    void (*unmunch)(sync_processor *self);
    /* The barriers munch wherever the paper guards a cell, and clobber unmarks the holder. */
    bool follows_paper;
    /* requests.h explains these two. Without liburcu, the parity is always 0. */
    _Atomic uint64_t *requests;
    const unsigned long *parity;
} sync_mode;

extern const sync_mode sync_rcu, sync_semaphore;

typedef struct {
    alignas(CACHE_LINE) _Atomic uint32_t wanting; /* the holder and all who wait */
    sem_t handover;
    _Atomic bool is_held; /* for invariants */
} banked_munchreg;

typedef enum {
    SYNC_STATE_CHANGED,
    SYNC_GRACE_PERIOD_BEGINS,
    SYNC_GRACE_PERIOD_ENDED
} sync_event;

/* A listener is called on the gc processor's thread. */
typedef struct sync_listener sync_listener;
struct sync_listener {
    void (*hear)(sync_listener *self, sync_event event);
};

struct sync_domain {
    const sync_mode *mode;
    bool host_registers_rcu;
    atomic_bool is_closing;         /* no section is open, and none will be */
    uint32_t generation;            /* of the process that made it: forks since the first */
    sync_domain *next;              /* of this process */
    sync_listener *listener;        /* or NULL */
    _Atomic uint64_t stamp;         /* written by the gc processor alone */
    _Atomic uint64_t settled_stamp; /* the latest whose grace period has ended */
    /* The grace period under way began then, by the monotonic clock and by the section clock. The
     * first is 0 between grace periods. */
    _Atomic uint64_t grace_began_ns, grace_tick;
    _Atomic(sync_processor *) processors;       /* see sync_retire_processors */
    sem_t munchsemaphore;                       /* sync=semaphore */
    banked_munchreg bank[1 << MUNCH_BANK_BITS]; /* sync=rcu */
};

/* A list processor or the gc processor. It must outlive every use of its domain, or be retired. */
struct sync_processor {
    sync_domain *domain;
    sync_processor *next;
    bool is_retiring;
    _Atomic uintptr_t munchreg; /* the munched block, or 0 */
    sem_t gcstatesem[2];        /* sync=semaphore */
    sem_t *held_gcstatesem;
    unsigned long section_parity; /* See requests.h. */
    gcstamp section_stamp;        /* for invariants */
    /* These serve reports of long grace periods, and slow ones. The owner writes them. */
    _Atomic uint64_t section_began; /* by the section clock; 0 outside a section */
    _Atomic int32_t thread_id;
    _Atomic(const char *) waiting_in; /* the call that waits for a cycle, or NULL */
};

void sync_domain_init(sync_domain *domain, const sync_mode *mode, bool host_registers_rcu);
void sync_domain_destroy(sync_domain *domain);
void sync_processor_init(sync_processor *self, sync_domain *domain);
/* Takes the processors that are retiring off the list, after which they may be freed. Only the
 * thread that awaits grace periods calls this, and no processor may be added meanwhile. Any other
 * thread that walks the list holds munchsemaphore or the lock of the process's domains. */
void sync_retire_processors(sync_domain *domain);

/* This is the first step of setgcstate. A grace period must follow before the next change. */
void announce_gcstate(sync_domain *domain, gcstate state);
void await_grace_period(sync_domain *domain);
/* A grace period has two steps: asking the sections to end, and waiting until they have. */
void begin_grace_period(sync_domain *domain);
void finish_grace_period(sync_domain *domain);
void setgcstate(sync_domain *domain, gcstate state);

/* A child of fork inherits the domains that were made before it. */
bool sync_is_inherited(const sync_domain *domain);

/* This reads the monotonic clock, as system_now_ns does for the folders above. */
uint64_t sync_now_ns(void);
/* This is Dijkstra's P, deaf to the host's signals and to cancellation. */
void semaphore_p(sem_t *semaphore);
/* Gives the CPU to whoever holds what this thread has failed so many times to get. */
void give_way(uint32_t failures);

static inline gcstamp current_gcstamp(const sync_domain *domain) {
    return (gcstamp){atomic_load(&domain->stamp)};
}

/* Tells a gc processor's invariants that this is the state, and that its grace period has ended. */
static inline bool has_settled_in(const sync_domain *domain, gcstate state) {
    const gcstamp stamp = {RELAXED(&domain->stamp)};
    return gcstamp_state(stamp) == state && RELAXED(&domain->settled_stamp) == stamp.bits;
}

static inline uintptr_t munch_block(uintptr_t address) {
    return address >> MUNCH_BLOCK_SHIFT;
}

static inline bool has_munched(const sync_processor *self, uintptr_t address) {
    return RELAXED(&self->munchreg) == munch_block(address);
}

/* A processor munches one block at a time, and waits for nothing while it does. */
static inline void munch(sync_processor *self, uintptr_t address) {
    INVARIANT(one_munch_at_a_time, RELAXED(&self->munchreg) == 0);
    INVARIANT(a_munch_names_a_block, munch_block(address) != 0);
    self->domain->mode->munch(self, munch_block(address));
    at_point(POINT_MUNCHED);
}

static inline bool try_munch(sync_processor *self, uintptr_t address) {
    INVARIANT(one_munch_at_a_time, RELAXED(&self->munchreg) == 0);
    return self->domain->mode->try_munch(self, munch_block(address));
}

static inline void unmunch(sync_processor *self) {
    INVARIANT(unmunch_follows_munch, RELAXED(&self->munchreg) != 0);
    self->domain->mode->unmunch(self);
}

static inline void spin_pause(void) {
    at_point(POINT_SPINNING);
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

#endif
