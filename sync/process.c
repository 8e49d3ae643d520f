/* This lists the process's domains, to find who holds up a grace period and to recover from
 * fork. */
#include "sync/process.h"

#include "sync/membarrier.h"
#include "sync/requests.h"

#include <pthread.h>
#include <urcu/urcu-memb.h>

alignas(CACHE_LINE) _Atomic uint64_t section_clock = 1;

static pthread_mutex_t domains_lock = PTHREAD_MUTEX_INITIALIZER;
static sync_domain *domains;
/* A child of fork reads this count, since the list may be partly changed. */
static _Atomic uint32_t rcu_domains;

/* These two change only in a child of fork that has one thread. */
static uint32_t generation;
static bool liburcu_is_lost;

static sync_mode rcu_without_liburcu;
static pthread_once_t fallback_is_composed = PTHREAD_ONCE_INIT;

/* Without liburcu, sync=rcu keeps its munch and its barrier, and takes the paper's gcstatesems. */
static void compose_fallback(void) {
    rcu_without_liburcu = sync_semaphore;
    rcu_without_liburcu.try_munch = sync_rcu.try_munch;
    rcu_without_liburcu.munch = sync_rcu.munch;
    rcu_without_liburcu.unmunch = sync_rcu.unmunch;
    rcu_without_liburcu.follows_paper = sync_rcu.follows_paper;
}

/* Each heap chooses for itself, since a seccomp filter may bind only some threads. A host that uses
 * liburcu may count on its own grace periods to wait for sections, so its heaps stay readers. */
static const sync_mode *usable_mode(const sync_domain *domain, const sync_mode *asked) {
    if (asked != &sync_rcu ||
        (!liburcu_is_lost && (liburcu_can_synchronize() || domain->host_registers_rcu)))
        return asked;
    pthread_once(&fallback_is_composed, compose_fallback);
    return &rcu_without_liburcu;
}

/* The host's own grace periods are not counted, so one is always taken to be under way. */
static bool shares_liburcu(const sync_domain *domain) {
    return domain->mode == &sync_rcu && domain->host_registers_rcu;
}

void lock_domains(void) {
    pthread_mutex_lock(&domains_lock);
}

void unlock_domains(void) {
    pthread_mutex_unlock(&domains_lock);
}

void process_add_domain(sync_domain *domain, const sync_mode *mode) {
    domain->mode = usable_mode(domain, mode);
    domain->generation = generation;
    atomic_fetch_add(&rcu_domains, domain->mode == &sync_rcu);
    if (shares_liburcu(domain))
        count_grace_period(domain->mode);
    lock_domains();
    domain->next = domains;
    domains = domain;
    unlock_domains();
}

void process_remove_domain(sync_domain *domain) {
    lock_domains();
    sync_domain **link = &domains;
    while (*link != domain)
        link = &(*link)->next;
    *link = domain->next;
    unlock_domains();
    if (shares_liburcu(domain))
        uncount_grace_period(domain->mode);
    atomic_fetch_sub(&rcu_domains, domain->mode == &sync_rcu);
}

static void add_holder(suspects *found, int32_t thread) {
    for (size_t i = 0; i < found->holder_count; i++)
        if (found->holders[i] == thread)
            return;
    if (found->holder_count < MOST_SUSPECTS)
        found->holders[found->holder_count++] = thread;
}

static void add_suspects(suspects *found, const sync_domain *domain, uint64_t tick) {
    for (const sync_processor *p = atomic_load(&domain->processors); p; p = p->next) {
        const int32_t thread = atomic_load_explicit(&p->thread_id, memory_order_relaxed);
        const char *const call = atomic_load_explicit(&p->waiting_in, memory_order_relaxed);
        if (is_in_section_since(p, tick))
            add_holder(found, thread);
        if (call && !found->waiter) {
            found->waiter = thread;
            found->waiting_in = call;
        }
    }
}

suspects find_suspects(const sync_domain *domain, uint64_t tick) {
    suspects found = {0};
    lock_domains();
    add_suspects(&found, domain, tick);
    for (const sync_domain *other = domains; other; other = other->next)
        if (other != domain && other->mode == &sync_rcu && domain->mode == &sync_rcu)
            add_suspects(&found, other, tick);
    unlock_domains();
    return found;
}

void sync_after_fork(void) {
    /* liburcu's registry still lists the parent's threads, its locks may be held, and it has no
     * call to repair either. */
    if (atomic_exchange(&rcu_domains, 0) > 0)
        liburcu_is_lost = true;
    generation++;
    domains = NULL;
    pthread_mutex_init(&domains_lock, NULL);
    atomic_store(sync_rcu.requests, 0);
    atomic_store(sync_semaphore.requests, 0);
}

bool sync_is_inherited(const sync_domain *domain) {
    return domain->generation != generation;
}

bool rcu_section_is_open(void) {
    return !liburcu_is_lost && urcu_memb_read_ongoing() != 0;
}
