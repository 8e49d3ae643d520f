/* What the domains of one process share, as liburcu's grace periods do: who is in a section since
 * when, and what is left of it all in a child of fork. */
#ifndef SYNC_PROCESS_H
#define SYNC_PROCESS_H

#include "sync/sync.h"

#include <stddef.h>

/* Orders the starts of sections against the starts of grace periods, for reports and for
 * await_sections_slowly. */
extern _Atomic uint64_t section_clock;

/* Sections that are open now began at or before the result, and later ones begin after it. */
static inline uint64_t tick_section_clock(void) {
    return atomic_fetch_add_explicit(&section_clock, 1, memory_order_relaxed);
}

static inline void note_section_begins(sync_processor *self) {
    INVARIANT(one_section_at_a_time, RELAXED(&self->section_began) == 0);
    atomic_store_explicit(&self->section_began,
                          atomic_load_explicit(&section_clock, memory_order_relaxed),
                          memory_order_release);
}

/* Returns the stamp, which a section has just read. */
static inline gcstamp note_section_stamp(sync_processor *self, gcstamp stamp) {
    if (TANDEM_INVARIANTS)
        self->section_stamp = stamp;
    return stamp;
}

/* A section calls this as its last act, while grace periods still wait for it. */
static inline void check_section(const sync_processor *self) {
    INVARIANT(leave_follows_enter, RELAXED(&self->section_began) != 0);
    INVARIANT(older_sections_have_ended,
              gcstamp_changes_between((gcstamp){RELAXED(&self->domain->settled_stamp)},
                                      self->section_stamp) <= 1);
}

static inline void note_section_ends(sync_processor *self) {
    atomic_store_explicit(&self->section_began, 0, memory_order_release);
}

/* Once this is false, all that the processor did in its earlier sections can be seen. */
static inline bool is_in_section_since(const sync_processor *processor, uint64_t tick) {
    const uint64_t began = atomic_load_explicit(&processor->section_began, memory_order_acquire);
    return began != 0 && began <= tick;
}

/* The lock guards the list of domains, and keeps their processors from being retired. */
void lock_domains(void);
void unlock_domains(void);
/* Sets the domain's mode: the one asked for, unless fork or a sandbox leaves liburcu unusable. */
void process_add_domain(sync_domain *domain, const sync_mode *mode);
void process_remove_domain(sync_domain *domain);

enum {
    MOST_SUSPECTS = 16
};

typedef struct {
    /* These threads are in sections that the domain's grace periods wait for. */
    int32_t holders[MOST_SUSPECTS];
    size_t holder_count;
    /* This thread, unless it is 0, waits for a collector meanwhile, in that call. */
    int32_t waiter;
    const char *waiting_in;
} suspects;

/* Considers the sections that began at or before the tick. */
suspects find_suspects(const sync_domain *domain, uint64_t tick);

/* Call in a child of fork, before it has a second thread. */
void sync_after_fork(void);
/* Inside any liburcu read-side section, the host's too, waiting for a collector would hang. */
bool rcu_section_is_open(void);

#endif
