#include "runtime/system.h"
#include "stress/unit/fixture.h"

static void plan(pacer *self, size_t live_bytes, size_t limit_bytes) {
    const tandem_config config = tandem_config_default();
    pacer_plan(self, &config,
               &(cycle_outcome){.live_bytes = live_bytes,
                                .capacity = limit_bytes / SEGMENT_SIZE,
                                .free_segments = (limit_bytes - live_bytes) / SEGMENT_SIZE,
                                .claimed_while_marking = 8 * MIB,
                                .duration_ns = 10 * MILLISECOND});
}

static void a_cycle_starts_in_time_to_end_by_the_goal(void **unused) {
    (void)unused;
    pacer planned = {0};
    plan(&planned, 100 * MIB, 1000 * MIB);
    assert_int_equal(pacer_read(&planned.goal), 100 * MIB);
    assert_in_range(pacer_read(&planned.trigger), 80 * MIB, 92 * MIB);
}

static void near_the_limit_room_is_left_for_open_sections(void **unused) {
    (void)unused;
    pacer planned = {0};
    plan(&planned, 88 * MIB, 100 * MIB);
    assert_true(pacer_read(&planned.trigger) < pacer_read(&planned.goal));
    assert_in_range(pacer_read(&planned.stop), pacer_read(&planned.goal), 9 * MIB);
}

static void waits_begin_at_the_goal_and_grow(void **unused) {
    (void)unused;
    pacer planned = {0};
    plan(&planned, 100 * MIB, 1000 * MIB);
    planned.claimed_bytes = 100 * MIB;
    assert_true(pacer_ns_per_byte(&planned) <= 0);
    planned.claimed_bytes = 110 * MIB;
    const double gentle = pacer_ns_per_byte(&planned);
    planned.claimed_bytes = 150 * MIB;
    assert_true(gentle > 0 && pacer_ns_per_byte(&planned) > 10 * gentle);
}

static void a_large_reservation_does_not_keep_cycles_running(void **unused) {
    (void)unused;
    const fixture f = open_fixture("max-heap=64M", NULL);
    assert_int_equal(tandem_reserve(f.m, 48 * MIB), TANDEM_OK);
    tandem_collect(f.m, TANDEM_COLLECT);
    assert_false(pacer_wants_cycle(&f.m->collector->pacer, &f.m->heap->pool));
    close_fixture(f);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cycle_starts_in_time_to_end_by_the_goal),
        cmocka_unit_test(near_the_limit_room_is_left_for_open_sections),
        cmocka_unit_test(waits_begin_at_the_goal_and_grow),
        cmocka_unit_test(a_large_reservation_does_not_keep_cycles_running),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
