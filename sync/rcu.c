/* sync=rcu: a section is a read-side section of liburcu's memb flavour. The munch registers are a
 * bank that addresses hash into, so that a munch costs the same with any number of processors.
 *
 * The model of its munch is munch.pml. */
#include "sync/host.h"
#include "sync/membarrier.h"
#include "sync/process.h"

#include <pthread.h>
#include <urcu/urcu-memb.h>

/* ThreadSanitizer cannot see that a section's end comes before the end of a grace period that
 * waited for it. The opposite edge needs no help: it is the stamp's store and load. */
#if UNDER_THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#define SECTION_ENDS(domain) __tsan_release(&(domain)->mode)
#define GRACE_PERIOD_ENDED(domain) __tsan_acquire(&(domain)->mode)
#else
#define SECTION_ENDS(domain) ((void)(domain))
#define GRACE_PERIOD_ENDED(domain) ((void)(domain))
#endif

/* A product with 2^64 over the golden ratio spreads neighbouring blocks across the bank. */
#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

enum {
    /* More spins avoid more sleeps, and waste more time on a holder that is descheduled. */
    MUNCH_SPINS = 200
};

/* No call of liburcu's gives its parity. It exports these two structures for the inline readers in
 * its users' programs, so their first words are fixed by its ABI. Each has the parity in its high
 * half. The low half is 1 in the first, and the depth of nesting in the second. */
extern unsigned long urcu_memb_gp;
extern _Thread_local unsigned long urcu_memb_reader;

static alignas(CACHE_LINE) _Atomic uint64_t requests;
/* Concurrent callers of synchronize_rcu can fall into 10 ms sleeps. */
static pthread_mutex_t grace_period_turn = PTHREAD_MUTEX_INITIALIZER;
/* liburcu aborts if a thread registers twice. */
static _Thread_local uint32_t registrations;

static void rcu_attach(sync_domain *domain) {
    if (!domain->host_registers_rcu && registrations++ == 0)
        urcu_memb_register_thread();
}

static void rcu_detach(sync_domain *domain) {
    INVARIANT(detach_follows_attach, domain->host_registers_rcu || registrations > 0);
    if (!domain->host_registers_rcu && --registrations == 0)
        urcu_memb_unregister_thread();
}

static gcstamp rcu_enter(sync_processor *self) {
    INVARIANT(attach_before_first_section, self->domain->host_registers_rcu || registrations > 0);
    note_section_begins(self);
    urcu_memb_read_lock();
    INVARIANT(a_reader_counts_its_nesting, (uint32_t)urcu_memb_reader > 0);
    self->section_parity = urcu_memb_reader - (uint32_t)urcu_memb_reader + 1;
    return note_section_stamp(self, current_gcstamp(self->domain));
}

static void rcu_leave(sync_processor *self) {
    check_section(self);
    SECTION_ENDS(self->domain);
    urcu_memb_read_unlock();
    note_section_ends(self);
}

static void rcu_grace_period(sync_domain *domain) {
    pthread_mutex_lock(&grace_period_turn);
    if (liburcu_can_synchronize())
        urcu_memb_synchronize_rcu();
    else
        await_sections_slowly(domain);
    pthread_mutex_unlock(&grace_period_turn);
    GRACE_PERIOD_ENDED(domain);
}

static banked_munchreg *register_for(const sync_processor *self, uintptr_t block) {
    return &self->domain->bank[block * GOLDEN_RATIO >> (64 - MUNCH_BANK_BITS)];
}

static void begin_holding(sync_processor *self, banked_munchreg *munchreg, uintptr_t block) {
    INVARIANT(one_processor_munches, !RELAXED(&munchreg->is_held));
    if (TANDEM_INVARIANTS)
        atomic_store_explicit(&munchreg->is_held, true, memory_order_relaxed);
    atomic_store_explicit(&self->munchreg, block, memory_order_relaxed);
}

static bool rcu_try_munch(sync_processor *self, uintptr_t block) {
    banked_munchreg *const munchreg = register_for(self, block);
    for (int spin = 0; spin < MUNCH_SPINS; spin++) {
        uint32_t nobody = 0;
        if (atomic_load_explicit(&munchreg->wanting, memory_order_relaxed) == 0 &&
            atomic_compare_exchange_strong(&munchreg->wanting, &nobody, 1)) {
            begin_holding(self, munchreg, block);
            return true;
        }
        spin_pause();
    }
    return false;
}

static void rcu_munch(sync_processor *self, uintptr_t block) {
    if (rcu_try_munch(self, block))
        return;
    banked_munchreg *const munchreg = register_for(self, block);
    if (atomic_fetch_add(&munchreg->wanting, 1) != 0)
        semaphore_p(&munchreg->handover);
    begin_holding(self, munchreg, block);
}

static void rcu_unmunch(sync_processor *self) {
    banked_munchreg *const munchreg =
        register_for(self, atomic_load_explicit(&self->munchreg, memory_order_relaxed));
    atomic_store_explicit(&self->munchreg, 0, memory_order_relaxed);
    if (TANDEM_INVARIANTS)
        atomic_store_explicit(&munchreg->is_held, false, memory_order_relaxed);
    if (atomic_fetch_sub(&munchreg->wanting, 1) != 1)
        sem_post(&munchreg->handover);
}

const sync_mode sync_rcu = {
    .attach = rcu_attach,
    .detach = rcu_detach,
    .enter = rcu_enter,
    .leave = rcu_leave,
    .grace_period = rcu_grace_period,
    .try_munch = rcu_try_munch,
    .munch = rcu_munch,
    .unmunch = rcu_unmunch,
    .follows_paper = false,
    .requests = &requests,
    .parity = &urcu_memb_gp,
};
