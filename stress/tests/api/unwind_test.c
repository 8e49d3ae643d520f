/* The listpdl by index, and leaving by longjmp. */
#include "stress/tests/support/remote.h"
#include "stress/tests/support/shapes.h"

#include <tandem/template.h>
#include <tandem/weak.h>

enum {
    DEEP = 20000 /* So many slots lie in several chunks, and not all of them can be loose. */
};

static void indexes_agree_with_an_array(void **state) {
    tandem_mutator *const m = enter_heap(*state, "verify=on");
    dice random = seeded_dice();
    static size_t model[DEEP];
    size_t length = 0;
    for (size_t round = 0; round < 12; round++) {
        for (const size_t goal = 1 + dice_below(&random, DEEP); length < goal; length++)
            assert_ok(tandem_push(m, box(m, model[length] = length)));
        for (size_t i = 0; i < 200; i++) {
            const size_t index = dice_below(&random, i % 2 && length > 600 ? 600 : length);
            assert_box(m, tandem_listpdl_get(m, index), model[index]);
            assert_ok(tandem_listpdl_set(m, index, box(m, ++model[index])));
        }
        length = dice_below(&random, length);
        tandem_listpdl_truncate(m, length);
        assert_int_equal(tandem_listpdl_length(m), length);
        if (round % 3 == 0)
            assert_ok(tandem_collect(m, TANDEM_COMPACT));
        for (size_t i = 0; i < length; i++)
            assert_box(m, tandem_listpdl_get(m, i), model[i]);
    }
}

static void a_bad_index_or_scope_is_misuse(void **state) {
    tandem_mutator *const m = enter_heap(*state, "");
    for (size_t i = 0; i < 1000; i++)
        assert_ok(tandem_push(m, number(i)));
    const tandem_scope high = tandem_save(m);
    tandem_leave(m);
    assert_misuse(tandem_is_none(tandem_listpdl_get(m, 0)), "tandem_listpdl_get", "outside");
    tandem_enter(m);
    tandem_listpdl_truncate(m, 2);
    assert_misuse(tandem_is_none(tandem_listpdl_get(m, 2)), "tandem_listpdl_get", "index 2 is out");
    assert_misuse(tandem_listpdl_set(m, 2, TANDEM_NIL) == TANDEM_BAD_ARGUMENT, "tandem_listpdl_set",
                  "length 2");
    assert_misuse((tandem_listpdl_truncate(m, 3), true), "tandem_listpdl_truncate", "cut to 3");
    assert_misuse((tandem_unwind(m, high), true), "tandem_unwind", "below the scope's 1000");
    assert_int_equal(tandem_listpdl_set(m, 1, TANDEM_NONE), TANDEM_NO_MEMORY);
    assert_int_equal(tandem_listpdl_length(m), 2);
    assert_fixnum(tandem_listpdl_get(m, 1), 1);
}

static void yielding_only_when_wanted_lets_a_cycle_run(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "");
    remote requester;
    remote_start(&requester, f->heap, NULL);
    remote_post(&requester, task_collect);
    const patience wait = patience_for("a cycle");
    size_t yields = 0;
    for (; !remote_poll(&requester); keep_waiting(&wait)) {
        if (!tandem_yield_wanted(m))
            continue;
        tandem_enter(m);
#ifdef TANDEM_CHECKED
        assert_true(tandem_yield_wanted(m));
#else
        assert_false(tandem_yield_wanted(m));
#endif
        tandem_leave(m);
        tandem_yield(m);
        yields++;
    }
    assert_true(yields > 0);
    tandem_leave(m);
    remote_stop(&requester);
}

static jmp_buf landing;

static _Noreturn void jump_from_nested_sections(tandem_mutator *m) {
    tandem_enter(m);
    tandem_enter(m);
    for (size_t i = 0; i < 1000; i++)
        assert_ok(tandem_push(m, box(m, i)));
    longjmp(landing, 1);
}

static void jump_from_outside(tandem_mutator *m) {
    assert_ok(tandem_push(m, TANDEM_NIL));
    tandem_leave(m);
    longjmp(landing, 1);
}

static void jumping_handler(const char *function, const char *cause, void *context) {
    (void)function, (void)cause, (void)context;
    longjmp(landing, 1);
}

static void jump_from_handler(tandem_mutator *m) {
    tandem_enter(m);
    tandem_car(m, number(1));
}

static void jumping_finalizer(tandem_mutator *m, tandem_value object, void *context) {
    (void)object, (void)context;
    jump_from_nested_sections(m);
}

static void jump_from_finalizer(tandem_mutator *m) {
    assert_ok(tandem_add_finalizer(m, box(m, 0), jumping_finalizer, NULL));
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    tandem_run_finalizers(m, 1);
}

static bool jumping_visitor(tandem_mutator *m, tandem_value object, void *context) {
    if (context)
        assert_ok(tandem_list_scan(m, object, jumping_visitor, NULL));
    jump_from_nested_sections(m);
}

static void jump_from_visitor(tandem_mutator *m) {
    assert_ok(tandem_list_scan(m, tandem_cons(m, box(m, 1), box(m, 2)), jumping_visitor, m));
}

static void catch_jump(tandem_mutator *m, void (*jump)(tandem_mutator *m)) {
    const tandem_scope scope = tandem_save(m);
    if (setjmp(landing) == 0) {
        jump(m);
        fail_msg("there was no jump");
    }
    tandem_unwind(m, scope);
}

static void unwinding_restores_sections_and_length(void **state) {
    fixture *const f = *state;
    tandem_config config = test_config(f, "verify=on");
    config.on_misuse = jumping_handler;
    assert_ok(tandem_heap_create(&config, &f->heap));
    tandem_mutator *const m = f->m = attach(f->heap);
    void (*const jumps[])(tandem_mutator * m) = {jump_from_nested_sections, jump_from_outside,
                                                 jump_from_handler, jump_from_finalizer,
                                                 jump_from_visitor};
    catch_jump(m, jump_from_nested_sections);
    tandem_enter(m);
    assert_ok(tandem_push(m, box(m, 7)));
    for (size_t i = 0; i < COUNT(jumps); i++) {
        catch_jump(m, jumps[i]);
        /* A collection is refused in a nested section, and the length outside any. */
        assert_ok(tandem_collect(m, TANDEM_COMPACT));
        assert_int_equal(tandem_listpdl_length(m), 1);
        assert_box(m, tandem_peek(m, 0), 7);
    }
}

static bool catching_visitor(tandem_mutator *m, tandem_value object, void *context) {
    (void)object;
    catch_jump(m, jump_from_visitor);
    ++*(size_t *)context;
    return true;
}

static void a_scan_outlasts_a_jump_within_its_visitor(void **state) {
    tandem_mutator *const m = enter_heap(*state, "");
    size_t visits = 0;
    assert_ok(tandem_list_scan(m, tandem_cons(m, box(m, 1), box(m, 2)), catching_visitor, &visits));
    assert_int_equal(visits, 3);
}

static bool unwinding_visitor(tandem_mutator *m, tandem_value object, void *context) {
    (void)object;
    tandem_unwind(m, *(const tandem_scope *)context);
    return true;
}

static void a_visitor_that_unwinds_its_scan_and_returns_is_misuse(void **state) {
    tandem_mutator *const m = enter_heap(*state, "");
    tandem_scope outside = tandem_save(m);
    const tandem_value pair = tandem_cons(m, box(m, 1), box(m, 2));
    assert_misuse(tandem_list_scan(m, pair, unwinding_visitor, &outside) == TANDEM_BAD_ARGUMENT,
                  "tandem_list_scan", "unwound past its own scan");
    assert_int_equal(tandem_save(m).nesting, outside.nesting);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_EACH_LAYOUT(indexes_agree_with_an_array),
        IN_RCU(a_bad_index_or_scope_is_misuse),
        IN_BOTH_SYNCS(yielding_only_when_wanted_lets_a_cycle_run),
        IN_EACH_LAYOUT(unwinding_restores_sections_and_length),
        IN_EACH_LAYOUT(a_scan_outlasts_a_jump_within_its_visitor),
        IN_RCU(a_visitor_that_unwinds_its_scan_and_returns_is_misuse),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
