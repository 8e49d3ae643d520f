#include "stress/tests/support/shapes.h"
#include "stress/tests/support/stepper.h"

static void assert_waits_refused(tandem_mutator *m, const char *cause) {
    assert_refused(tandem_collect(m, TANDEM_COLLECT), TANDEM_BAD_STATE, cause);
    assert_refused(tandem_reserve(m, KIB), TANDEM_BAD_STATE, cause);
}

static void waits_work_outside_a_section_and_in_the_outermost(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = open_heap(*state, "");
    assert_ok(tandem_reserve(m, 0));
    assert_ok(tandem_reserve(m, MIB));
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    const uint64_t cycles = stats_of(f).cycles;
    assert_true(cycles > 0);
    tandem_enter(m);
    assert_ok(tandem_push(m, box(m, 1)));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_true(stats_of(f).cycles > cycles);
    assert_ok(tandem_reserve(m, MIB));
    assert_box(m, tandem_pop(m), 1);
    assert_refused(tandem_collect(m, (tandem_collection)7), TANDEM_BAD_ARGUMENT, "TANDEM_COMPACT");
    tandem_leave(m);
    assert_misuse((tandem_leave(m), true), "tandem_leave", "outside a section");
}

static void only_the_outermost_section_yields(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = open_heap(*state, "compact=never");
    stepper steps;
    stepper_start(&steps, f);
    stepper_hold_at(&steps, TANDEM_PHASE_MARK);
    tandem_enter(m);
    const tandem_value loose = box(m, 1);
    const uint64_t cycles = stats_of(f).cycles;
    stepper_release(&steps);

    for (int depth = 0; depth < 100000; depth++)
        tandem_enter(m);
    assert_waits_refused(m, "nested");
    for (int depth = 0; depth < 100000; depth++) {
        tandem_yield(m);
        tandem_leave(m);
        if (depth % 2000 == 0)
            nap();
    }
    assert_int_equal(tandem_section_phase(m), TANDEM_PHASE_MARK);
    assert_int_equal(stats_of(f).cycles, cycles);
    assert_box(m, loose, 1);

    for (const patience guard = patience_for("yields to let a cycle by");
         stats_of(f).cycles == cycles; keep_waiting(&guard))
        tandem_yield(m);
    tandem_leave(m);
    stepper_finish(&steps);
}

static void allocation_is_not_a_safepoint(void **state) {
    tandem_mutator *const m = enter_heap(*state, "torture=on verify=on");
    const size_t length = SANITIZED ? 100000 : 1000000;
    tandem_value list = TANDEM_NIL;
    for (size_t i = 0; i < length; i++)
        list = tandem_cons(m, number(i), list);
    assert_countdown(m, list, length);
}

static void collect_waits_for_a_cycle_that_starts_after_it(void **state) {
    const fixture *const f = *state;
    tandem_leave(enter_heap(*state, "compact=never"));
    stepper steps;
    stepper_start(&steps, f);
    stepper_hold_at(&steps, TANDEM_PHASE_MARK);
    const uint64_t cycles = stats_of(f).cycles;
    remote late;
    remote_start(&late, f->heap, NULL);
    remote_post(&late, task_collect);
    for (int i = 0; i < 50; i++, nap())
        assert_false(remote_poll(&late));
    stepper_finish(&steps);
    remote_wait(&late);
    assert_true(stats_of(f).cycles >= cycles + 2);
    remote_stop(&late);
}

static void one_thread_works_on_two_heaps(void **state) {
    fixture *const f = *state;
    for (tandem_sync sync = TANDEM_SYNC_RCU; sync <= TANDEM_SYNC_SEMAPHORE; sync++) {
        fixture second = {.sync = sync};
        tandem_mutator *const both[] = {open_heap(f, "torture=on verify=on"),
                                        open_heap(&second, "torture=on verify=on")};
        for (size_t round = 0; round < 20; round++) {
            tandem_mutator *const outer = both[round % 2];
            tandem_mutator *const inner = both[1 - round % 2];
            tandem_enter(outer);
            assert_waits_refused(inner, "another heap");
            tandem_enter(inner);
            assert_waits_refused(inner, "another heap");
            push_countdown(inner, 1000 + round, 0);
            push_countdown(outer, 1000 + round, 0);
            tandem_leave(outer); /* not in the order of nesting */
            assert_ok(tandem_collect(inner, TANDEM_COMPACT));
            tandem_leave(inner);
        }
        for (size_t i = 0; i < COUNT(both); i++) {
            tandem_enter(both[i]);
            for (size_t round = 20; round-- > 0;)
                assert_countdown(both[i], tandem_pop(both[i]), 1000 + round);
            tandem_leave(both[i]);
        }
        close_heap(&second);
        assert_ok(tandem_collect(f->m, TANDEM_COMPACT));
    }
}

static void pacing_never_waits_inside_another_heaps_section(void **state) {
    fixture *const f = *state;
    fixture outer = {.sync = TANDEM_SYNC_RCU};
    tandem_mutator *const m = enter_heap(f, "max-heap=2M");
    tandem_root *const latest = tandem_root_create(m, TANDEM_NIL);
    tandem_leave(m);
    enter_heap(&outer, "");
    bool ran_out = false;
    for (size_t i = 0; i < 1000; i++) {
        tandem_enter(m);
        ran_out |= tandem_root_set(m, latest, tandem_bytes(m, NULL, 16 * KIB)) == TANDEM_NO_MEMORY;
        tandem_leave(m);
    }
    assert_true(ran_out || f->sync == TANDEM_SYNC_SEMAPHORE);
    assert_int_equal(stats_of(f).stalls, 0);
    close_heap(&outer);
    tandem_enter(m);
    make_garbage(m, 4 * MIB);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_BOTH_SYNCS(waits_work_outside_a_section_and_in_the_outermost),
        IN_BOTH_SYNCS(only_the_outermost_section_yields),
        IN_BOTH_SYNCS(allocation_is_not_a_safepoint),
        IN_BOTH_SYNCS(collect_waits_for_a_cycle_that_starts_after_it),
        IN_BOTH_SYNCS(one_thread_works_on_two_heaps),
        IN_BOTH_SYNCS(pacing_never_waits_inside_another_heaps_section),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
