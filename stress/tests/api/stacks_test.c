/* Stacks: listpdls that are objects. */
#include "stress/tests/support/process.h"
#include "stress/tests/support/race.h"
#include "stress/tests/support/shapes.h"
#include "stress/tests/support/stepper.h"

#include <tandem/bibop.h>
#include <tandem/image.h>
#include <tandem/template.h>
#include <tandem/weak.h>

enum {
    DEEP = 1500 /* So many slots take several chunks and slices. */
};

static void push_boxes(tandem_mutator *m, size_t count) {
    for (size_t i = tandem_listpdl_length(m); i < count; i++)
        assert_ok(tandem_push(m, box(m, i)));
}

static void assert_boxes(tandem_mutator *m, size_t count) {
    assert_int_equal(tandem_listpdl_length(m), count);
    for (size_t i = 0; i < count; i++)
        assert_box(m, tandem_listpdl_get(m, i), i);
}

/* Leaves the thread's own listpdl current. */
static tandem_value stack_of_boxes(tandem_mutator *m, size_t count) {
    const tandem_value stack = tandem_stack(m);
    assert_ok(tandem_switch_stack(m, stack));
    push_boxes(m, count);
    assert_ok(tandem_switch_stack(m, TANDEM_NIL));
    return stack;
}

static void assert_stack(tandem_mutator *m, tandem_value stack, size_t count) {
    assert_ok(tandem_switch_stack(m, stack));
    assert_boxes(m, count);
    assert_ok(tandem_switch_stack(m, TANDEM_NIL));
}

static void each_stack_keeps_its_own_values(void **state) {
    tandem_mutator *const m = enter_heap(*state, "torture=on verify=on");
    const size_t lengths[] = {0, 1, 511, 512, 513, 1024, DEEP};
    for (size_t i = 0; i < COUNT(lengths); i++)
        assert_ok(tandem_push(m, stack_of_boxes(m, lengths[i])));
    assert_int_equal(tandem_type_of(m, tandem_peek(m, 0)), TANDEM_TYPE_STACK);
    for (int cycle = 0; cycle < 3; cycle++)
        assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_true(stats_of(*state).relocated_bytes > 0);
    for (size_t i = 0; i < COUNT(lengths); i++)
        assert_stack(m, tandem_listpdl_get(m, i), lengths[i]);
}

static void a_stack_lives_only_while_reachable_or_current(void **state) {
    tandem_mutator *const m = enter_heap(*state, "verify=on");
    const tandem_value stack = tandem_stack(m);
    const tandem_root *const watcher = tandem_root_create(m, tandem_weak(m, stack));
    assert_ok(tandem_push(m, box(m, 0)));
    assert_ok(tandem_switch_stack(m, stack));
    assert_ok(tandem_push(m, stack));
    assert_ok(tandem_push(m, tandem_bytes(m, NULL, MIB)));
    while (tandem_listpdl_length(m) < MIB / 2)
        assert_ok(tandem_push(m, TANDEM_NIL));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    const tandem_stats before = stats_of(*state);
    assert_true(before.live_bytes >= MIB);
    assert_ok(tandem_switch_stack(m, TANDEM_NIL));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_nil(tandem_weak_get(m, tandem_root_get(m, watcher)));
    assert_true(stats_of(*state).live_bytes < KIB);
    assert_true(stats_of(*state).committed_bytes + 4 * MIB < before.committed_bytes);
    assert_boxes(m, 1);
}

static void dropped_stacks_start_cycles(void **state) {
    const scratch_trace trace = create_scratch_trace("max-heap=1G");
    tandem_mutator *const m = enter_heap(*state, trace.options);
    for (size_t i = 0; i < 4000; i++) {
        stack_of_boxes(m, 1);
        tandem_yield(m);
    }
    const patience wait = patience_for("a cycle that frees the stacks");
    tandem_leave(m);
    while (stats_of(*state).cycles == 0)
        keep_waiting(&wait);
    assert_true(close_and_find_busy_cycle(*state, &trace));
}

static void a_heap_full_of_stacks_recovers(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=2M verify=on");
    assert_ok(tandem_push(m, stack_of_boxes(m, 3)));
    while (!tandem_is_none(tandem_stack(m))) {
    }
    assert_contains(tandem_last_error(), "no memory for a stack");
    assert_int_equal(tandem_switch_stack(m, TANDEM_NONE), TANDEM_NO_MEMORY);
    assert_within_limit(*state);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_stack(m, stack_of_boxes(m, DEEP), DEEP);
    assert_stack(m, tandem_peek(m, 0), 3);
}

static void take_and_push(remote *self) {
    tandem_enter(self->m);
    assert_ok(tandem_switch_stack(self->m, tandem_root_get(self->m, self->context)));
    push_boxes(self->m, tandem_listpdl_length(self->m) + 1);
}

static void a_stack_is_current_on_one_thread(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "verify=on");
    tandem_root *const root = tandem_root_create(m, stack_of_boxes(m, 1));
    tandem_leave(m);
    for (size_t exits_in_section = 0; exits_in_section <= 1; exits_in_section++) {
        remote other;
        remote_start(&other, f->heap, root);
        remote_run(&other, take_and_push);
        if (!exits_in_section)
            remote_leave(&other);
        tandem_enter(m);
        assert_misuse(tandem_switch_stack(m, tandem_root_get(m, root)) == TANDEM_BAD_ARGUMENT,
                      "tandem_switch_stack", "current on another thread");
        assert_boxes(m, 0);
        tandem_leave(m);
        remote_stop(&other);
        assert_ok(tandem_collect(m, TANDEM_COMPACT));
        tandem_enter(m);
        assert_stack(m, tandem_root_get(m, root), 2 + exits_in_section);
        tandem_leave(m);
    }
}

static bool go_on(tandem_mutator *m, tandem_value object, void *context) {
    (void)m, (void)object, (void)context;
    return true;
}

static void what_cannot_take_a_stack_says_so(void **state) {
    tandem_mutator *const m = enter_heap(*state, "");
    const tandem_value stack = stack_of_boxes(m, 1);
    const tandem_value holder = tandem_cons(m, stack, TANDEM_NIL);
    tandem_value copy;
    tandem_image image;
    assert_refused(tandem_purify(m, holder, &copy), TANDEM_BAD_ARGUMENT, "a stack cannot be pure");
    assert_refused(tandem_image_write(m, holder, &image), TANDEM_BAD_ARGUMENT,
                   "cannot hold a stack");
    assert_refused(tandem_list_scan(m, holder, go_on, NULL), TANDEM_BAD_ARGUMENT,
                   "a stack cannot be scanned");
    assert_misuse(tandem_switch_stack(m, holder) == TANDEM_BAD_ARGUMENT, "tandem_switch_stack",
                  "expected a stack, got a pair");
    const tandem_scope scope = tandem_save(m);
    assert_ok(tandem_switch_stack(m, stack));
    assert_ok(tandem_switch_stack(m, stack));
    assert_misuse((tandem_unwind(m, scope), true), "tandem_unwind", "another stack");
    assert_boxes(m, 1);
}

/* In each phase one stack is made, and the one before it takes over a list from a root. The
 * thread's own listpdl keeps the stacks. */
static void a_stack_can_be_made_and_filled_in_each_phase(void **state) {
    tandem_mutator *const m = enter_heap(*state, "compact=never verify=on");
    tandem_root *lists[COUNT(busy_phases)];
    for (size_t i = 0; i < COUNT(lists); i++) {
        push_sparse_countdown(m);
        lists[i] = tandem_root_create(m, tandem_pop(m));
    }
    assert_ok(tandem_push(m, stack_of_boxes(m, DEEP)));
    tandem_leave(m);
    stepper steps;
    stepper_start(&steps, *state);
    for (size_t i = 0; i < COUNT(lists); i++) {
        stepper_hold_at(&steps, busy_phases[i]);
        tandem_enter(m);
        assert_int_equal(tandem_section_phase(m), busy_phases[i]);
        assert_ok(tandem_push(m, stack_of_boxes(m, DEEP)));
        assert_ok(tandem_switch_stack(m, tandem_peek(m, 1)));
        assert_ok(tandem_push(m, tandem_root_get(m, lists[i])));
        tandem_root_destroy(m, lists[i]);
        assert_ok(tandem_switch_stack(m, TANDEM_NIL));
        tandem_leave(m);
    }
    stepper_finish(&steps);
    assert_true(stats_of(*state).relocated_bytes > 0);
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    tandem_enter(m);
    for (size_t i = 0; i < COUNT(lists); i++) {
        assert_ok(tandem_switch_stack(m, tandem_listpdl_get(m, i)));
        assert_countdown(m, tandem_pop(m), SPARSE_LENGTH);
        assert_boxes(m, DEEP);
        assert_ok(tandem_switch_stack(m, TANDEM_NIL));
    }
}

static tandem_root *passed;

/* Takes the stack that another racer left, and makes it so deep or so shallow that chunks come and
 * go. */
static void pass_a_stack_on(const racer *self) {
    tandem_mutator *const m = self->m;
    tandem_value stack = tandem_root_get(m, passed);
    if (tandem_is_nil(stack) || !tandem_root_cas(m, passed, stack, TANDEM_NIL))
        stack = tandem_stack(m);
    assert_ok(tandem_switch_stack(m, stack));
    const size_t length = tandem_listpdl_length(m);
    for (size_t i = self->steps % 61; i < length; i += 61)
        assert_box(m, tandem_listpdl_get(m, i), i);
    const size_t goal = self->steps % 64 == 63 ? 4200 : self->steps % 40;
    tandem_listpdl_truncate(m, goal < length ? goal : length);
    push_boxes(m, goal);
    assert_ok(tandem_switch_stack(m, TANDEM_NIL));
    assert_ok(tandem_root_set(m, passed, stack));
}

static void stacks_change_hands_in_every_phase(void **state) {
    tandem_mutator *const m = enter_heap(*state, TORTURE " gc-threads=2");
    passed = tandem_root_create(m, stack_of_boxes(m, DEEP));
    assert_ok(tandem_push(m, stack_of_boxes(m, 4 * DEEP)));
    race(*state, pass_a_stack_on);
    assert_stack(m, tandem_peek(m, 0), 4 * DEEP);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_EVERY_SETTING(each_stack_keeps_its_own_values),
        IN_BOTH_SYNCS(a_stack_lives_only_while_reachable_or_current),
        IN_RCU(dropped_stacks_start_cycles),
        IN_BOTH_SYNCS(a_heap_full_of_stacks_recovers),
        IN_BOTH_SYNCS(a_stack_is_current_on_one_thread),
        IN_RCU(what_cannot_take_a_stack_says_so),
        IN_EACH_LAYOUT(a_stack_can_be_made_and_filled_in_each_phase),
        IN_BOTH_SYNCS(stacks_change_hands_in_every_phase),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
