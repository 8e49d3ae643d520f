/* This changes the gcstate and awaits grace periods, in either sync mode. The model is
 * grace.pml. */
#include "sync/sync.h"

#include "sync/host.h"
#include "sync/process.h"
#include "sync/requests.h"

#include <sched.h>
#include <stddef.h>
#include <time.h>

enum {
    NS_PER_SECOND = 1000000000,
    /* More yields retry sooner and burn more CPU time. A longer sleep does the opposite. */
    YIELDS_BEFORE_SLEEP = 8,
    SLEEP_NS = 100000
};

void sync_domain_init(sync_domain *domain, const sync_mode *mode, bool host_registers_rcu) {
    domain->listener = NULL;
    atomic_init(&domain->is_closing, false);
    domain->host_registers_rcu = host_registers_rcu;
    atomic_init(&domain->stamp, GCSTATE_IDLE);
    atomic_init(&domain->settled_stamp, GCSTATE_IDLE);
    atomic_init(&domain->processors, NULL);
    sem_init(&domain->munchsemaphore, 0, 1);
    for (size_t i = 0; i < 1 << MUNCH_BANK_BITS; i++) {
        atomic_init(&domain->bank[i].wanting, 0);
        atomic_init(&domain->bank[i].is_held, false);
        sem_init(&domain->bank[i].handover, 0, 0);
    }
    process_add_domain(domain, mode);
}

static void destroy_processor(sync_processor *self) {
    sem_destroy(&self->gcstatesem[0]);
    sem_destroy(&self->gcstatesem[1]);
}

void sync_domain_destroy(sync_domain *domain) {
    process_remove_domain(domain);
    for (sync_processor *p = atomic_load(&domain->processors); p; p = p->next)
        destroy_processor(p);
    sem_destroy(&domain->munchsemaphore);
    for (size_t i = 0; i < 1 << MUNCH_BANK_BITS; i++)
        sem_destroy(&domain->bank[i].handover);
}

void sync_processor_init(sync_processor *self, sync_domain *domain) {
    self->domain = domain;
    self->is_retiring = false;
    self->section_parity = 0;
    atomic_init(&self->munchreg, 0);
    atomic_init(&self->section_began, 0);
    atomic_init(&self->thread_id, 0);
    atomic_init(&self->waiting_in, NULL);
    sem_init(&self->gcstatesem[0], 0, 1);
    sem_init(&self->gcstatesem[1], 0, 1);
    /* The list is sequentially consistent, like the stamp: a grace period sees this processor, or
     * else this processor's first section sees the new stamp. */
    self->next = atomic_load(&domain->processors);
    while (!atomic_compare_exchange_weak(&domain->processors, &self->next, self)) {
    }
}

void sync_retire_processors(sync_domain *domain) {
    lock_domains();
    semaphore_p(&domain->munchsemaphore);
    sync_processor *kept = atomic_load(&domain->processors);
    for (sync_processor **link = &kept; *link;) {
        sync_processor *const p = *link;
        if (p->is_retiring) {
            *link = p->next;
            destroy_processor(p);
        } else {
            link = &p->next;
        }
    }
    atomic_store(&domain->processors, kept);
    sem_post(&domain->munchsemaphore);
    unlock_domains();
}

static void tell_listener(const sync_domain *domain, sync_event event) {
    if (domain->listener)
        domain->listener->hear(domain->listener, event);
}

void announce_gcstate(sync_domain *domain, gcstate state) {
    const gcstamp stamp = current_gcstamp(domain);
    INVARIANT(states_come_in_order, gcstate_may_follow(gcstamp_state(stamp), state));
    INVARIANT(grace_period_after_every_change, RELAXED(&domain->settled_stamp) == stamp.bits);
    atomic_store(&domain->stamp, gcstamp_next(stamp, state).bits);
    tell_listener(domain, SYNC_STATE_CHANGED);
    at_point(POINT_STATE_ANNOUNCED);
}

uint64_t sync_now_ns(void) {
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

void begin_grace_period(sync_domain *domain) {
    atomic_store_explicit(&domain->grace_tick, tick_section_clock(), memory_order_relaxed);
    atomic_store_explicit(&domain->grace_began_ns, sync_now_ns(), memory_order_relaxed);
    tell_listener(domain, SYNC_GRACE_PERIOD_BEGINS);
    count_grace_period(domain->mode);
    request_yields(domain->mode);
}

void finish_grace_period(sync_domain *domain) {
    /* liburcu would still wait for the sections of other heaps. */
    if (!atomic_load(&domain->is_closing))
        domain->mode->grace_period(domain);
    atomic_store_explicit(&domain->settled_stamp, RELAXED(&domain->stamp), memory_order_relaxed);
    atomic_store_explicit(&domain->grace_began_ns, 0, memory_order_relaxed);
    uncount_grace_period(domain->mode);
    tell_listener(domain, SYNC_GRACE_PERIOD_ENDED);
    at_point(POINT_GRACE_PERIOD_ENDED);
}

void await_grace_period(sync_domain *domain) {
    begin_grace_period(domain);
    finish_grace_period(domain);
}

void setgcstate(sync_domain *domain, gcstate state) {
    announce_gcstate(domain, state);
    await_grace_period(domain);
}

void semaphore_p(sem_t *semaphore) {
    const int saved_errno = errno;
    if (sem_trywait(semaphore) != 0) {
        const host_state host = save_host_state();
        while (sem_wait(semaphore) != 0) {
        }
        restore_host_state(host);
    }
    errno = saved_errno;
}

void give_way(uint32_t failures) {
    /* A yield alone is a spin if the holder is asleep, or has a lower priority. */
    if (failures < YIELDS_BEFORE_SLEEP) {
        sched_yield();
        return;
    }
    const host_state host = save_host_state();
    nanosleep(&(struct timespec){.tv_nsec = SLEEP_NS}, NULL);
    restore_host_state(host);
}
