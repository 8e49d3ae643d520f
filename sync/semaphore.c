/* sync=semaphore: gcstatesem, munchsemaphore and munch registers as in Steele (1975).
 *
 * POSIX semaphores are not fair, so a list processor that does V and then P at once could keep the
 * gc processor out for ever. Each therefore has two gcstatesems, for odd and even changes of
 * gcstate: new sections take one while the gc processor waits on the other.
 *
 * The models are grace.pml and munch.pml. */
#include "sync/process.h"

enum {
    /* More spins avoid more sleeps, and waste more time on a holder that is descheduled. */
    MUNCH_SPINS = 50
};

static alignas(CACHE_LINE) _Atomic uint64_t requests;
static const unsigned long no_parity = 0;

static void needs_no_registration(sync_domain *domain) {
    (void)domain;
}

static gcstamp semaphore_enter(sync_processor *self) {
    note_section_begins(self);
    for (;;) {
        const gcstamp stamp = current_gcstamp(self->domain);
        self->held_gcstatesem = &self->gcstatesem[gcstamp_changes(stamp) & 1];
        semaphore_p(self->held_gcstatesem);
        /* If the stamp moved on before the P, its grace period may have missed this section. */
        if (current_gcstamp(self->domain).bits == stamp.bits)
            return note_section_stamp(self, stamp);
        sem_post(self->held_gcstatesem);
    }
}

static void semaphore_leave(sync_processor *self) {
    check_section(self);
    sem_post(self->held_gcstatesem);
    note_section_ends(self);
}

static void semaphore_grace_period(sync_domain *domain) {
    const uint32_t previous = ~gcstamp_changes(current_gcstamp(domain)) & 1;
    for (sync_processor *p = atomic_load(&domain->processors); p; p = p->next) {
        semaphore_p(&p->gcstatesem[previous]);
        sem_post(&p->gcstatesem[previous]);
    }
}

static bool is_munched(const sync_domain *domain, uintptr_t block) {
    /* Acquire pairs with the release in unmunch, and in the owner's next munch. */
    for (const sync_processor *p = atomic_load(&domain->processors); p; p = p->next)
        if (atomic_load_explicit(&p->munchreg, memory_order_acquire) == block)
            return true;
    return false;
}

/* Ends with V(munchsemaphore). The paper spins before that V, which would hold up every other
 * processor for as long as one holder is descheduled. */
static bool load_munchreg(sync_processor *self, uintptr_t block) {
    const bool is_free = !is_munched(self->domain, block);
    if (is_free)
        atomic_store_explicit(&self->munchreg, block, memory_order_release);
    sem_post(&self->domain->munchsemaphore);
    return is_free;
}

static bool semaphore_try_munch(sync_processor *self, uintptr_t block) {
    for (int spin = 0; spin < MUNCH_SPINS; spin++) {
        int value = 0;
        sem_getvalue(&self->domain->munchsemaphore, &value);
        if (value > 0) {
            semaphore_p(&self->domain->munchsemaphore);
            if (load_munchreg(self, block))
                return true;
        }
        spin_pause();
    }
    return false;
}

static void semaphore_munch(sync_processor *self, uintptr_t block) {
    for (uint32_t failures = 0; !semaphore_try_munch(self, block); failures++) {
        semaphore_p(&self->domain->munchsemaphore);
        if (load_munchreg(self, block))
            return;
        give_way(failures);
    }
}

static void semaphore_unmunch(sync_processor *self) {
    atomic_store_explicit(&self->munchreg, 0, memory_order_release);
}

const sync_mode sync_semaphore = {
    .attach = needs_no_registration,
    .detach = needs_no_registration,
    .enter = semaphore_enter,
    .leave = semaphore_leave,
    .grace_period = semaphore_grace_period,
    .try_munch = semaphore_try_munch,
    .munch = semaphore_munch,
    .unmunch = semaphore_unmunch,
    .follows_paper = true,
    .requests = &requests,
    .parity = &no_parity,
};
