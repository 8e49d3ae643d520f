#include "sync/sync.h"

#include <errno.h>
#include <stddef.h>

void sync_domain_init(sync_domain *domain, const sync_mode *mode, bool host_registers_rcu) {
    domain->mode = mode;
    domain->host_registers_rcu = host_registers_rcu;
    atomic_init(&domain->stamp, GCSTATE_IDLE);
    atomic_init(&domain->processors, NULL);
    sem_init(&domain->munchsemaphore, 0, 1);
    for (size_t i = 0; i < 1 << MUNCH_BANK_BITS; i++) {
        atomic_init(&domain->bank[i].wanting, 0);
        sem_init(&domain->bank[i].handover, 0, 0);
    }
}

void sync_domain_destroy(sync_domain *domain) {
    for (sync_processor *p = atomic_load(&domain->processors); p; p = p->next) {
        sem_destroy(&p->gcstatesem[0]);
        sem_destroy(&p->gcstatesem[1]);
    }
    sem_destroy(&domain->munchsemaphore);
    for (size_t i = 0; i < 1 << MUNCH_BANK_BITS; i++)
        sem_destroy(&domain->bank[i].handover);
}

void sync_processor_init(sync_processor *self, sync_domain *domain) {
    self->domain = domain;
    atomic_init(&self->munchreg, 0);
    sem_init(&self->gcstatesem[0], 0, 1);
    sem_init(&self->gcstatesem[1], 0, 1);
    /* Sequentially consistent, like the stamp: a grace period sees this processor, or else this
     * processor's first section sees the new stamp. */
    self->next = atomic_load(&domain->processors);
    while (!atomic_compare_exchange_weak(&domain->processors, &self->next, self)) {
    }
}

void announce_gcstate(sync_domain *domain, gcstate state) {
    atomic_store(&domain->stamp, gcstamp_next(current_gcstamp(domain), state).bits);
}

void await_grace_period(sync_domain *domain) {
    atomic_fetch_add_explicit(domain->mode->yield_wanted, 1, memory_order_relaxed);
    domain->mode->grace_period(domain);
    atomic_fetch_sub_explicit(domain->mode->yield_wanted, 1, memory_order_relaxed);
}

void setgcstate(sync_domain *domain, gcstate state) {
    announce_gcstate(domain, state);
    await_grace_period(domain);
}

void semaphore_p(sem_t *semaphore) {
    const int saved_errno = errno;
    while (sem_wait(semaphore) != 0) {
    }
    errno = saved_errno;
}
