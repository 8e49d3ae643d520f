/* The pacer, in a simulation that counts steps instead of time, and then in a real heap. */
#include "runtime/os/system.h"
#include "stress/tests/unit/held_cycle.h"

#include <tandem/weak.h>

#define LIVE (256 * MIB)
#define GROWTH 2

enum {
    MOST_THREADS = 64,
    WARM_UP_CYCLES = 3,
    SIMULATED_CYCLES = 6
};

static cycle_outcome outcome_of(size_t live_bytes, size_t limit_bytes) {
    return (cycle_outcome){.marked_bytes = live_bytes,
                           .mark_work = live_bytes / GRANULE_SIZE,
                           .capacity = limit_bytes / SEGMENT_SIZE,
                           .free_segments = (limit_bytes - live_bytes) / SEGMENT_SIZE};
}

static uint64_t runway_after(cycle_outcome outcome) {
    pacer planned = {0};
    pacer_plan(&planned, GROWTH, &outcome);
    return pacer_runway(&planned);
}

static void growth_is_a_ceiling(void **unused) {
    (void)unused;
    assert_in_range(runway_after(outcome_of(LIVE, 16 * LIVE)), LIVE / 2, LIVE);
}

static void near_the_limit_room_is_left_for_open_sections(void **unused) {
    (void)unused;
    pacer planned = {0};
    const cycle_outcome outcome = outcome_of(88 * MIB, 100 * MIB);
    pacer_plan(&planned, GROWTH, &outcome);
    assert_true(planned.trigger < planned.goal);
    assert_in_range(planned.stop, planned.goal, 9 * MIB);
}

static void floating_garbage_earns_no_runway(void **unused) {
    (void)unused;
    cycle_outcome outcome = outcome_of(LIVE + LIVE / 4, 16 * LIVE);
    outcome.floating_bytes = outcome.claimed_at_sweep = LIVE / 4;
    assert_true(runway_after(outcome) < runway_after(outcome_of(LIVE, 16 * LIVE)));
}

/* A heap of gigabytes takes many seconds to get from one cycle to the next. */
static void only_a_lull_calls_for_a_timed_cycle(void **unused) {
    (void)unused;
    pacer planned = {0};
    const cycle_outcome outcome = outcome_of(24 * LIVE, 96 * LIVE);
    pacer_plan(&planned, GROWTH, &outcome);
    planned.claimed_bytes += planned.trigger / 4;
    assert_true(pacer_foresees_cycle(&planned, 3 * SECOND));
    planned.claimed_bytes += planned.trigger / 12;
    assert_true(pacer_foresees_cycle(&planned, 4 * SECOND));
    planned.claimed_bytes += MIB;
    assert_false(pacer_foresees_cycle(&planned, 5 * SECOND));
}

/* In each step the collector marks so much, and each thread that owes nothing claims a segment. */
typedef struct {
    size_t threads, marked_per_step;
    pacer pacer;
    pool budget;
    uint64_t steps;
    uint64_t debt_positions[MOST_THREADS], last_claims[MOST_THREADS];
    /* These are the most that was seen after the warm-up. */
    uint64_t longest_wait, most_between_sweeps, latest_first_wait;
} simulation;

/* Returns whether any thread waited. */
static bool step(simulation *self) {
    bool has_waited = false;
    const uint64_t allowance = pacer_allowance(&self->pacer);
    for (size_t i = 0; i < self->threads; i++) {
        if (self->debt_positions[i] > allowance) {
            has_waited = true;
            self->longest_wait = larger(self->longest_wait, self->steps - self->last_claims[i]);
        } else {
            self->pacer.claimed_bytes += SEGMENT_SIZE;
            self->debt_positions[i] = pacer_read(&self->pacer.claimed_bytes);
            self->last_claims[i] = self->steps;
        }
    }
    self->steps++;
    return has_waited;
}

static void simulate_cycle(simulation *self) {
    pacer *const paced = &self->pacer;
    while (!pacer_wants_cycle(paced, &self->budget))
        step(self);
    cycle_outcome outcome = outcome_of(LIVE, 16 * LIVE);
    outcome.claimed_at_start = paced->claimed_bytes;
    const uint64_t first_step = self->steps;
    pacer_begin_marking(paced, &self->budget, GROWTH);
    bool has_waited = false;
    for (size_t marked = 0; marked < LIVE; marked += self->marked_per_step) {
        pacer_add_work(paced, self->marked_per_step / GRANULE_SIZE);
        if (step(self) && !has_waited) {
            has_waited = true;
            self->latest_first_wait = larger(self->latest_first_wait, marked);
        }
    }
    pacer_end_work(paced);
    outcome.claimed_at_sweep = paced->claimed_bytes;
    outcome.now_ns = self->steps * MICROSECOND;
    outcome.duration_ns = (self->steps - first_step) * MICROSECOND;
    outcome.is_busy = true;
    self->most_between_sweeps =
        larger(self->most_between_sweeps, paced->claimed_bytes - paced->origin);
    pacer_plan(paced, GROWTH, &outcome);
}

static void simulate(simulation *self) {
    self->budget.limit_bytes = 32 * LIVE;
    const cycle_outcome first = outcome_of(LIVE, 16 * LIVE);
    pacer_plan(&self->pacer, GROWTH, &first);
    for (int cycles = 0; cycles < SIMULATED_CYCLES; cycles++) {
        if (cycles == WARM_UP_CYCLES)
            self->longest_wait = self->most_between_sweeps = self->latest_first_wait = 0;
        simulate_cycle(self);
    }
}

static void a_cycle_ends_at_its_goal_with_any_number_of_threads(void **unused) {
    (void)unused;
    for (size_t threads = 1; threads <= MOST_THREADS; threads *= 4) {
        simulation run = {.threads = threads, .marked_per_step = SEGMENT_SIZE / 2};
        simulate(&run);
        const uint64_t runway = pacer_runway(&run.pacer);
        assert_in_range(run.most_between_sweeps, runway / 8 * 7, runway + threads * SEGMENT_SIZE);
        /* The waits begin early, and each is for a few claims' worth of a cycle's 8,192 steps. */
        assert_in_range(run.latest_first_wait, 1, LIVE / 4);
        assert_in_range(run.longest_wait, 1, 16 * threads);
    }
}

static void a_program_slower_than_the_collector_never_waits(void **unused) {
    (void)unused;
    for (size_t haste = 4; haste <= 1024; haste *= 4) {
        simulation run = {.threads = 1, .marked_per_step = haste * SEGMENT_SIZE};
        simulate(&run);
        assert_int_equal(run.longest_wait, 0);
        assert_in_range(run.most_between_sweeps, 1, pacer_runway(&run.pacer));
    }
}

static void cheap_cycles_come_sooner(void **unused) {
    (void)unused;
    simulation dear = {.threads = 1, .marked_per_step = (size_t)4 * SEGMENT_SIZE};
    simulation cheap = {.threads = 1, .marked_per_step = (size_t)1024 * SEGMENT_SIZE};
    simulate(&dear);
    simulate(&cheap);
    assert_in_range(cheap.most_between_sweeps, MIB, dear.most_between_sweeps / 2);
}

static uint64_t runway_after_a_cycle(fixture f) {
    assert_int_equal(tandem_collect(f.m, TANDEM_COLLECT), TANDEM_OK);
    const uint64_t runway = pacer_runway(&f.m->collector->pacer);
    close_fixture(f);
    return runway;
}

static void a_listpdl_earns_runway(void **unused) {
    (void)unused;
    const fixture f = open_fixture("max-heap=256M growth=16", NULL);
    tandem_enter(f.m);
    for (size_t i = 0; i < MIB / sizeof(word); i++)
        assert_int_equal(tandem_push(f.m, TANDEM_NIL), TANDEM_OK);
    assert_in_range(runway_after_a_cycle(f), 8 * MIB, 20 * MIB);
}

static void roots_earn_runway(void **unused) {
    (void)unused;
    const fixture f = open_fixture("max-heap=256M growth=16", NULL);
    tandem_enter(f.m);
    for (size_t i = 0; i < MIB / sizeof(word); i++)
        assert_non_null(tandem_root_create(f.m, TANDEM_NIL));
    assert_in_range(runway_after_a_cycle(f), 8 * MIB, 20 * MIB);
}

static void do_nothing(tandem_mutator *m, tandem_value object, void *context) {
    (void)m, (void)object, (void)context;
}

static void garbage_that_waits_for_finalizers_earns_no_runway(void **options) {
    const fixture f = open_fixture(*options, NULL);
    tandem_enter(f.m);
    for (size_t i = 0; i < 2 * MIB / 1000; i++)
        assert_int_equal(tandem_add_finalizer(f.m, tandem_bytes(f.m, NULL, 1000), do_nothing, NULL),
                         TANDEM_OK);
    /* The first cycle finds it dead, and the second finds it still in the queue. */
    assert_int_equal(tandem_collect(f.m, TANDEM_COLLECT), TANDEM_OK);
    assert_in_range(pacer_runway(&f.m->collector->pacer), 1, 8 * MIB);
    assert_true(tandem_heap_stats(f.heap).live_bytes >= 2 * MIB);
    assert_in_range(runway_after_a_cycle(f), 1, 8 * MIB);
}

static void a_large_reservation_does_not_keep_cycles_running(void **unused) {
    (void)unused;
    const fixture f = open_fixture("max-heap=64M", NULL);
    assert_int_equal(tandem_reserve(f.m, 40 * MIB), TANDEM_OK);
    tandem_collect(f.m, TANDEM_COLLECT);
    assert_false(pacer_wants_cycle(&f.m->collector->pacer, &f.m->heap->pool));
    close_fixture(f);
}

/* Holds a compaction of two pairs, and returns its pacer. */
static pacer *hold_compaction(held_cycle *held, gcstate state) {
    held_cycle_open(held, "max-heap=1G");
    tandem_push(held->m, lone_pair(held, lone_pair(held, TANDEM_NIL, TANDEM_NIL), TANDEM_NIL));
    held_cycle_begin(held, CAUSE_COMPACT, state);
    return &held->m->collector->pacer;
}

static void end_compaction(held_cycle *held) {
    held_cycle_finish(held);
    close_fixture(held->f);
}

static void a_row_of_yields_pays_once_for_a_claim_in_any_phase(void **unused) {
    (void)unused;
    const gcstate states[] = {GCSTATE_SEAL, GCSTATE_RELOCATE, GCSTATE_UPDATE};
    for (size_t i = 0; i < sizeof states / sizeof *states; i++) {
        held_cycle held;
        hold_compaction(&held, states[i]);
        tandem_enter(held.m);
        tandem_declare_external(held.m, 16 * MIB);
        for (int yields = 0; yields < 100; yields++)
            tandem_yield(held.m);
        assert_int_equal(tandem_heap_stats(held.f.heap).stalls, 1);
        tandem_leave(held.m);
        end_compaction(&held);
    }
}

/* A cycle that is held in one state has just done the work of the last. */
static void relocate_and_update_earn_their_budgets(void **unused) {
    (void)unused;
    held_cycle held;
    const pacer *const paced = hold_compaction(&held, GCSTATE_UPDATE);
    assert_in_range(paced->expected_work, 1, 2);
    assert_true(paced->work_done >= paced->expected_work);
    held_cycle_resume(&held, GCSTATE_RELEASE);
    held_cycle_await(&held);
    assert_int_equal(paced->expected_work, pool_frontier(&held.m->heap->pool));
    assert_true(paced->work_done >= paced->expected_work);
    assert_true(pacer_allowance(paced) > paced->stage_start + paced->budget / 2);
    end_compaction(&held);
}

/* Makes room short while a thread pays its debt, ends the debt, and waits for it to queue. */
static void *run_short_meanwhile(void *context) {
    held_cycle *const held = context;
    pacer *const paced = &held->f.heap->collector.pacer;
    while (paced->debtors == 0)
        system_sleep_ns(MILLISECOND);
    paced->claimed_bytes = paced->stop + 1;
    pacer_set_bar(paced, BAR_SHORTAGE, true);
    paced->granted = paced->stop + 1;
    while (!(pacer_bars(paced) & BAR_FIRST_WAITER))
        system_sleep_ns(MILLISECOND);
    held_cycle_resume(held, GCSTATE_IDLE);
    return NULL;
}

static void a_debtor_heeds_a_shortage_that_began_while_it_paid(void **unused) {
    (void)unused;
    held_cycle held;
    const pacer *const paced = hold_compaction(&held, GCSTATE_SEAL);
    tandem_enter(held.m);
    tandem_declare_external(held.m, 16 * MIB);
    /* No price will end this debt. */
    held.m->debt_bytes = (size_t)1 << 40;
    held.m->debt_position = (uint64_t)1 << 41;
    pthread_t other;
    assert_int_equal(pthread_create(&other, NULL, run_short_meanwhile, &held), 0);
    tandem_yield(held.m);
    /* The sweep's plan ends the shortage, so the cycle may still be running. */
    assert_false(pacer_says_stop(paced, &held.m->heap->pool));
    assert_int_equal(tandem_heap_stats(held.f.heap).stalls, 2);
    tandem_leave(held.m);
    pthread_join(other, NULL);
    pthread_join(held.asker, NULL);
    close_fixture(held.f);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(growth_is_a_ceiling),
        cmocka_unit_test(near_the_limit_room_is_left_for_open_sections),
        cmocka_unit_test(floating_garbage_earns_no_runway),
        cmocka_unit_test(only_a_lull_calls_for_a_timed_cycle),
        cmocka_unit_test(a_cycle_ends_at_its_goal_with_any_number_of_threads),
        cmocka_unit_test(a_program_slower_than_the_collector_never_waits),
        cmocka_unit_test(cheap_cycles_come_sooner),
        cmocka_unit_test(a_listpdl_earns_runway),
        cmocka_unit_test(roots_earn_runway),
        IN_MODE(garbage_that_waits_for_finalizers_earns_no_runway, "growth=16"),
        IN_MODE(garbage_that_waits_for_finalizers_earns_no_runway, "growth=16 nursery=off"),
        cmocka_unit_test(a_large_reservation_does_not_keep_cycles_running),
        cmocka_unit_test(a_row_of_yields_pays_once_for_a_claim_in_any_phase),
        cmocka_unit_test(relocate_and_update_earn_their_budgets),
        cmocka_unit_test(a_debtor_heeds_a_shortage_that_began_while_it_paid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
