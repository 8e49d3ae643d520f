/* Debts and shortages: see wait.h. */
#include "mutator/waiting/wait.h"

#include "mutator/checks.h"
#include "mutator/fork.h"
#include "mutator/waiting/reserve.h"
#include "runtime/os/system.h"
#include "sync/process.h"

/* With the batch that is under way then, or the kernel's timer slack, a slice of either kind stays
 * within 100 microseconds. */
#define MARKING_SLICE (60 * MICROSECOND)
#define SLEEPING_SLICE (40 * MICROSECOND)
/* A long shortage looks less often, but at least this often. */
#define LONGEST_SLEEP MILLISECOND
/* A debt is forgiven once one grace period has lasted this long, since a section elsewhere is then
 * what holds up the cycle. Raising this holds the heap closer, and lets that section stall others.
 */
#define LONGEST_HOLDUP_FOR_DEBT (500 * MILLISECOND)
/* The full price is paid for this much of a debt. No wait could undo a larger section, so the rest
 * is free unless the thread was far behind before it began. */
#define FULL_PRICE_BYTES (128 * KIB)

enum {
    /* A debt is paid once it has cost so many nanoseconds a byte, even if the cycle has not caught
     * up. Raising these holds the heap closer when the collector gets no CPU, and stalls longer. */
    FULL_PRICE = 32,
    BULK_PRICE = 4,
    /* The first cycle may have begun too early to find the garbage, or to compact. */
    CYCLES_PER_SHORTAGE = 2,
    /* A thread whose room is gone again by the time that it runs queues so often at most. Raising
     * this makes a failure rarer still among many threads, and the longest wait longer. */
    MOST_TURNS = 4
};

bool may_wait(const tandem_mutator *m) {
    for (const tandem_mutator *other = first_of_thread(); other; other = other->next_of_thread)
        if (other != m && other->depth > 0)
            return false;
    return !rcu_section_is_open();
}

uint64_t holdup_ns(const collector *held) {
    const uint64_t began_ns = RELAXED(&held->heap->sync.grace_began_ns);
    return began_ns ? excess(system_now_ns(), began_ns) : 0;
}

static void name_call(sync_processor *own, const char *call) {
    if (own)
        atomic_store_explicit(&own->waiting_in, call, memory_order_relaxed);
}

waiter begin_wait(collector *awaited, sync_processor *own, const char *call) {
    name_call(own, call);
    return (waiter){awaited, own, system_now_ns()};
}

void end_wait(const waiter *self, stall_reason reason) {
    name_call(self->own, NULL);
    statistics_count_wait(&self->collector->heap->statistics, reason, self->began_ns);
}

static void mark_or_sleep(const waiter *self, uint64_t sleep_ns) {
    if (!self->own ||
        !shared_gcpdl_assist(&self->collector->shared, self->own, system_now_ns() + MARKING_SLICE))
        system_sleep_ns(sleep_ns);
}

bool take_slice(const waiter *self) {
    if (holdup_ns(self->collector) >= self->collector->patience_ns)
        return false;
    /* Sleeping for a small part of the time so far prolongs the wait by no more than that part. */
    const uint64_t part_ns = (system_now_ns() - self->began_ns) / 64;
    mark_or_sleep(self, smaller(larger(part_ns, SLEEPING_SLICE), LONGEST_SLEEP));
    return true;
}

bool await_cycle(const waiter *self, uint64_t number) {
    while (!collector_has_ended(self->collector, number))
        if (!take_slice(self))
            return false;
    return true;
}

/* ---- Debts ---- */

static uint64_t price_of_debt(const tandem_mutator *m) {
    const pacer *const pace_setter = &m->collector->pacer;
    const bool was_far_behind = excess(m->debt_position, m->debt_bytes) >
                                pacer_allowance(pace_setter) + pacer_runway(pace_setter) / 4;
    return smaller(m->debt_bytes, FULL_PRICE_BYTES) * FULL_PRICE +
           (was_far_behind ? m->debt_bytes * BULK_PRICE : 0);
}

static bool is_in_debt(const tandem_mutator *m) {
    const pacer *const pace_setter = &m->collector->pacer;
    /* A new plan can move the position back. */
    return smaller(m->debt_position, pacer_position(pace_setter, &m->heap->pool)) >
               pacer_allowance(pace_setter) &&
           holdup_ns(m->collector) < LONGEST_HOLDUP_FOR_DEBT;
}

static void pay_debt(tandem_mutator *m) {
    if (m->debt_bytes == 0 || !is_in_debt(m))
        return;
    _Atomic uint32_t *const debtors = &m->collector->pacer.debtors;
    const uint64_t price_ns = price_of_debt(m);
    const waiter self = begin_wait(m->collector, &m->processor->sync, NULL);
    atomic_fetch_add_explicit(debtors, 1, memory_order_relaxed);
    collector_rouse(m->collector);
    /* Debtors share one allowance, so the price rises with their number. So do their sleeps, or
     * their waking would take the cores from the collector. */
    for (uint64_t crowd = 1; is_in_debt(m) && system_now_ns() - self.began_ns < price_ns * crowd;) {
        crowd = larger(RELAXED(debtors), 1);
        mark_or_sleep(&self, SLEEPING_SLICE * divide_up(crowd, m->collector->cpu_count));
    }
    atomic_fetch_sub_explicit(debtors, 1, memory_order_relaxed);
    end_wait(&self, STALL_PACING);
}

/* ---- Shortages ---- */

/* A plan that finds less room than the last one left has only lowered the stop, so the room must
 * also be back to what was wanted. */
static bool has_room_again(const collector *awaited, uint64_t wanted_room) {
    const pool *const budget = &awaited->heap->pool;
    return !pacer_says_stop(&awaited->pacer, budget) && pool_room(budget) >= wanted_room;
}

/* The caller is first in the queue, and room is short. A sweep may end that, and so may the end of
 * a reservation, before the cycle does. */
static void outwait_shortage(const waiter *self) {
    collector *const awaited = self->collector;
    uint64_t wanted_room = pacer_read(&awaited->pacer.stop_room);
    uint64_t number = collector_latest_cycle(awaited);
    for (int cycles = 0; !has_room_again(awaited, wanted_room);) {
        if (!collector_has_ended(awaited, number)) {
            if (!take_slice(self))
                return;
        } else if (wanted_room > 0 &&
                   (cycles > 0 || RELAXED(&awaited->conclusive_since_ns) > self->began_ns)) {
            /* The cycle saw the heap as it was during this wait, and either compacted it or had no
             * need to. So this is all the room that there is. */
            wanted_room = 0;
        } else if (cycles++ < CYCLES_PER_SHORTAGE) {
            number = collector_request_cycle(awaited, CAUSE_SHORTAGE);
        } else {
            return;
        }
    }
}

bool wait_for_room(collector *awaited, sync_processor *own, const char *call, bool is_starved) {
    pacer *const pace_setter = &awaited->pacer;
    const pool *const budget = &awaited->heap->pool;
    const waiter self = begin_wait(awaited, own, call);
    /* Asking before the queue lets one cycle serve all the starved threads that are in it. */
    const uint64_t needed_cycle = is_starved ? collector_request_cycle(awaited, CAUSE_SHORTAGE) : 0;
    turnstile_place place;
    turnstile_enter(&awaited->shortages, &place);
    await_cycle(&self, needed_cycle);
    if ((pacer_bars(pace_setter) & BAR_RESERVATION) || pacer_says_stop(pace_setter, budget)) {
        /* This bar also keeps new reservations from raising theirs one after another. */
        pacer_set_bar(pace_setter, BAR_FIRST_WAITER, true);
        while ((pacer_bars(pace_setter) & BAR_RESERVATION) && take_slice(&self)) {
        }
        if (pacer_says_stop(pace_setter, budget))
            outwait_shortage(&self);
        pacer_set_bar(pace_setter, BAR_FIRST_WAITER, false);
    }
    /* The room may have come back with no new plan, as when a reservation ends. */
    const bool has_room = !pacer_says_stop(pace_setter, budget);
    if (has_room)
        pacer_set_bar(pace_setter, BAR_SHORTAGE, false);
    turnstile_leave(&awaited->shortages, &place);
    end_wait(&self, STALL_SHORTAGE);
    return has_room;
}

static uint32_t bars_against(const tandem_mutator *m) {
    return has_fresh_reservation(m) ? 0 : pacer_bars(&m->collector->pacer);
}

void pace(tandem_mutator *m, const char *call) {
    if (!may_wait(m))
        return;
    if (!m->is_starved && !bars_against(m))
        pay_debt(m);
    /* The bars are read again after every wait, or a crowd could pass on the same room. */
    bool must_queue = m->is_starved || bars_against(m);
    for (int turns = 0; must_queue && turns < MOST_TURNS; turns++)
        must_queue =
            wait_for_room(m->collector, &m->processor->sync, call, m->is_starved && turns == 0) &&
            (bars_against(m) & BAR_SHORTAGE);
    m->debt_bytes = 0;
    m->is_starved = m->owes_pacing = false;
}

static bool lacks_freelists(const tandem_mutator *m, uint64_t epoch) {
    return RELAXED(&m->collector->listed_epoch) < epoch &&
           pool_room(&m->heap->pool) < pacer_read(&m->collector->pacer.least_room);
}

bool awaits_freelists(tandem_mutator *m) {
    if (m->state != GCSTATE_RECLAIM && m->state != GCSTATE_RELOCATE)
        return false;
    return m->reservation.is_open ? reservation_awaits_sweep(m)
                                  : lacks_freelists(m, epoch_of(m->stamp));
}

bool await_freelists(tandem_mutator *m) {
    if (!may_wait(m))
        return false;
    collector *const awaited = m->collector;
    const waiter self = begin_wait(awaited, &m->processor->sync, PACED_CALLS);
    const uint64_t epoch = epoch_of(m->stamp);
    bool goes_on = true;
    while (goes_on && (m->reservation.is_open ? !has_swept(m) : lacks_freelists(m, epoch)))
        goes_on = take_slice(&self);
    end_wait(&self, STALL_FREELISTS);
    if (!m->reservation.is_open && bars_against(m))
        pace(m, PACED_CALLS);
    return goes_on;
}

/* ---- Asking for a cycle ---- */

tandem_status suspend(tandem_mutator *m, const char *function, bool *was_open) {
    if (refuse_inherited(m->heap, function))
        return TANDEM_BAD_STATE;
    if (!on_own_thread(m, function))
        return TANDEM_BAD_ARGUMENT;
    if (m->depth > 1)
        return fail(TANDEM_BAD_STATE, "%s: cannot wait in a nested section", function);
    /* Closed first, since our own section hides the host's. So even a refusal is a yield. */
    *was_open = m->depth == 1;
    if (*was_open)
        close_section(m);
    if (may_wait(m))
        return TANDEM_OK;
    if (*was_open)
        open_section(m);
    return fail(TANDEM_BAD_STATE, "%s: cannot wait in a section of another heap, or of liburcu",
                function);
}

tandem_status collect(tandem_mutator *m, const char *function, cycle_cause cause) {
    bool was_open = false;
    const tandem_status status = suspend(m, function, &was_open);
    if (status != TANDEM_OK)
        return status;
    name_call(&m->processor->sync, function);
    collector_await_new_cycle(m->collector, cause);
    name_call(&m->processor->sync, NULL);
    m->is_starved = false;
    if (was_open)
        open_paced_section(m);
    return TANDEM_OK;
}

tandem_status tandem_collect(tandem_mutator *m, tandem_collection kind) {
    if (kind != TANDEM_COLLECT && kind != TANDEM_COMPACT)
        return fail(TANDEM_BAD_ARGUMENT,
                    "tandem_collect: %d is neither TANDEM_COLLECT nor TANDEM_COMPACT", (int)kind);
    return collect(m, __func__, kind == TANDEM_COMPACT ? CAUSE_COMPACT : CAUSE_COLLECT);
}
