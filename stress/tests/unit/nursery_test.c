/* The nursery and its inline paths, with the collector held in each state. */
#include "mutator/barrier.h"
#include "runtime/os/poison.h"
#include "runtime/os/system.h"
#include "stress/tests/unit/held_cycle.h"

#include <string.h>

#define RCU "sync=rcu nursery=512K"
#define SEMAPHORE "sync=semaphore nursery=512K"
#define WITH_NURSERY(test) IN_MODE(test, RCU), IN_MODE(test, SEMAPHORE)

static const gcstate states[] = {GCSTATE_IDLE,     GCSTATE_MARK,   GCSTATE_SEAL,   GCSTATE_RECLAIM,
                                 GCSTATE_RELOCATE, GCSTATE_UPDATE, GCSTATE_RELEASE};

static void assert_number(tandem_value v, int64_t expected) {
    assert_int_equal(v.bits, tandem_fixnum(expected).bits);
}

/* Returns in a section of that state. The top of the listpdl is (1), which the cycle moves. */
static tandem_mutator *enter_in_state(held_cycle *held, const char *options, gcstate state) {
    held_cycle_open(held, options);
    tandem_mutator *const m = held->m;
    tandem_push(m, tandem_cons(m, TANDEM_NIL, TANDEM_NIL));
    tandem_push(m, lone_pair(held, tandem_fixnum(1), TANDEM_NIL));
    if (state == GCSTATE_IDLE)
        tandem_leave(m);
    else
        held_cycle_begin(held, CAUSE_COMPACT, state);
    tandem_enter(m);
    assert_int_equal(m->state, state);
    return m;
}

/* Ends the section and the cycle, and returns in a section after another cycle. */
static void finish(held_cycle *held) {
    if (held->is_held) {
        tandem_leave(held->m);
        held_cycle_finish(held);
    }
    assert_int_equal(tandem_collect(held->m, TANDEM_COMPACT), TANDEM_OK);
}

/* ---- Tenure ---- */

/* This is a vector of so many chains of one-slot vectors. */
typedef struct {
    size_t chains, links;
    bool is_tenured_when_made, is_tenured_when_stored;
} shape;

static tandem_value make_shape(tandem_mutator *m, shape wanted, tandem_value end) {
    const tandem_value top = tandem_vector(m, wanted.chains, TANDEM_NIL);
    for (size_t i = 0; i < wanted.chains; i++) {
        tandem_value chain = end;
        for (size_t j = 0; j < wanted.links; j++)
            chain = tandem_vector(m, 1, chain);
        assert_int_equal(tandem_vector_set(m, top, i, chain), TANDEM_OK);
    }
    return top;
}

static void assert_shape(tandem_mutator *m, tandem_value top, shape wanted) {
    for (size_t i = 0; i < wanted.chains; i++) {
        tandem_value chain = tandem_vector_ref(m, top, i);
        for (size_t j = 0; j < wanted.links; j++)
            chain = tandem_vector_ref(m, chain, 0);
        assert_number(tandem_car(m, chain), 1);
    }
}

static void store_shape(const char *options, gcstate state, shape wanted) {
    held_cycle held;
    tandem_mutator *const m = enter_in_state(&held, options, state);
    /* This is too little garbage to bring on a rewind by itself, and of a size that is not reused.
     */
    const word garbage = stored_form(tandem_vector(m, 5, tandem_peek(m, 0)));
    assert_true(is_private(m, garbage));
    tandem_leave(m);

    tandem_enter(m);
    const word bystander = stored_form(tandem_bytes(m, NULL, 1));
    /* The shape takes the only pointer to an old pair. */
    const tandem_value top = make_shape(m, wanted, tandem_pop(m));
    assert_int_equal(!m->nursery.is_open, wanted.is_tenured_when_made);
    const tandem_root *const root = tandem_root_create(m, top);
    assert_int_equal(!m->nursery.is_open, wanted.is_tenured_when_stored);
    assert_int_equal(mark_at(&held, bystander),
                     wanted.is_tenured_when_stored ? birth_mark(m) : MARK_PRIVATE);
    assert_false(is_marked_now(&held, garbage));
    /* The inline paths write no mark, so tenure must shut them where births are marked. */
    assert_int_equal(mark_at(&held, stored_form(tandem_vector(m, 1, TANDEM_NIL))),
                     mark_at(&held, bystander));

    finish(&held);
    assert_shape(m, tandem_root_get(m, root), wanted);
    close_fixture(held.f);
}

static void store_in_each_state(const char *options, shape wanted) {
    for (size_t i = 0; i < sizeof states / sizeof *states; i++)
        store_shape(options, states[i], wanted);
}

static void a_short_walk_publishes_only_what_it_reaches(void **options) {
    store_in_each_state(*options, (shape){500, 8, false, false});
}

static void a_long_walk_tenures(void **options) {
    store_in_each_state(*options, (shape){1, WALK_BUDGET + 100, false, true});
}

static void a_wide_walk_tenures(void **options) {
    store_in_each_state(*options, (shape){1500, 1, false, true});
}

static void a_large_section_tenures(void **options) {
    store_in_each_state(*options, (shape){1, 600 * KIB / GRANULE_SIZE, true, true});
}

/* ---- Rewind ---- */

static void garbage_is_reused_in_each_state(void **options) {
    for (size_t i = 0; i < sizeof states / sizeof *states; i++) {
        held_cycle held;
        tandem_mutator *const m = enter_in_state(&held, *options, states[i]);
        const word first = stored_form(tandem_bytes(m, NULL, 16 * KIB));
        tandem_leave(m);
        tandem_enter(m);
        assert_int_equal(stored_form(tandem_bytes(m, NULL, 16 * KIB)), first);
        finish(&held);
        close_fixture(held.f);
    }
}

static void a_rewind_takes_back_the_cells_that_tenure_left_unused(void **options) {
    const fixture f = open_fixture(*options, NULL);
    tandem_mutator *const m = f.m;
    tandem_enter(m);
    const word tenured = stored_form(tandem_bytes(m, NULL, 1));
    tenure(m, false);
    tandem_leave(m);
    tandem_enter(m);
    const word next = stored_form(tandem_bytes(m, NULL, 1));
    assert_true(is_private(m, next));
    assert_int_equal(next, tenured + space_of(&m->heap->memory, tenured)->cell_size);
    close_fixture(f);
}

/* The collector is held, so that it is not the sweep that poisons. */
static void torture_poisons_private_garbage_as_its_section_ends(void **unused) {
    (void)unused;
    if (UNDER_ADDRESS_SANITIZER)
        skip(); /* It would report the read, as stale_pointer_test.c shows. */
    static const char text[] = "a stale loose value";
    held_cycle held;
    tandem_mutator *const m = enter_in_state(&held, "torture=on", GCSTATE_MARK);
    const char *const dead = tandem_bytes_view(m, tandem_bytes(m, text, sizeof text));
    tandem_push(m, tandem_bytes(m, text, sizeof text));
    tandem_leave(m);
    assert_memory_not_equal(dead, text, sizeof text);
    tandem_enter(m);
    assert_string_equal(tandem_bytes_view(m, tandem_peek(m, 0)), text);
    finish(&held);
    close_fixture(held.f);
}

/* ---- The inline paths ---- */

static void a_published_object_is_stored_inline(void **state) {
    (void)state;
    if (TANDEM_CHECKED)
        skip(); /* It has no inline paths. */
    static const gcstate states[] = {GCSTATE_MARK, GCSTATE_RECLAIM};
    for (size_t i = 0; i < sizeof states / sizeof *states; i++) {
        held_cycle held;
        tandem_mutator *const m = enter_in_state(&held, RCU, states[i]);
        const tandem_value holder = tandem_peek(m, 1), young = tandem_vector(m, 1, TANDEM_NIL);
        assert_true(is_private(m, young.bits));
        assert_false(tandem_detail_may_store(m, holder, young));
        assert_false(tandem_detail_may_store(m, holder, tandem_flonum(m, 1)));
        assert_int_equal(tandem_set_car(m, holder, young), TANDEM_OK);
        assert_true(load_traits(held.memory, young.bits) & TRAIT_NURSERY);
        assert_int_equal(tandem_detail_may_store(m, holder, young), states[i] != GCSTATE_MARK);
        finish(&held);
        close_fixture(held.f);
    }
}

static void only_condemned_objects_leave_the_inline_paths(gcstate state) {
    held_cycle held;
    tandem_mutator *const m = enter_in_state(&held, RCU, state);
    const tandem_value moving = tandem_peek(m, 0);
    const tandem_value staying = tandem_peek(m, 1);
    assert_true(is_condemned(held.memory, moving.bits));
    assert_true(tandem_detail_may_read(m, staying, m->gates.read_pair, TAG_PAIR));
    assert_false(tandem_detail_may_read(m, moving, m->gates.read_pair, TAG_PAIR));
    assert_false(tandem_detail_may_store(m, moving, TANDEM_NIL));

    const tandem_value fresh = tandem_vector(m, 1, moving);
    assert_int_equal(m->gates.supplies == m->supplies, state == GCSTATE_RELOCATE);
    assert_true(tandem_detail_may_store(m, fresh, staying));
    assert_false(tandem_detail_may_store(m, fresh, moving));
    assert_int_equal(tandem_set_car(m, staying, fresh), TANDEM_OK);
    assert_int_equal(tandem_set_cdr(m, staying, moving), TANDEM_OK);
    assert_int_equal(tandem_set_car(m, moving, tandem_fixnum(2)), TANDEM_OK);
    assert_number(tandem_car(m, moving), 2);
    /* In the update state these are its two addresses. */
    assert_int_equal(tandem_cdr(m, staying).bits != moving.bits, state == GCSTATE_UPDATE);
    assert_true(tandem_eq(m, tandem_cdr(m, staying), moving));

    tandem_pop(m);
    finish(&held);
    const tandem_value moved = tandem_cdr(m, tandem_peek(m, 0));
    assert_number(tandem_car(m, moved), 2);
    assert_true(tandem_eq(m, tandem_vector_ref(m, tandem_car(m, tandem_peek(m, 0)), 0), moved));
    close_fixture(held.f);
}

static void the_inline_paths_serve_while_objects_move(void **unused) {
    (void)unused;
    if (TANDEM_CHECKED)
        skip(); /* It has none. */
    only_condemned_objects_leave_the_inline_paths(GCSTATE_RELOCATE);
    only_condemned_objects_leave_the_inline_paths(GCSTATE_UPDATE);
}

/* While its segment has the trait, each store of an object into a public one reads its mark. */
static void the_sweep_takes_a_survivor_out_of_the_nursery(void **options) {
    held_cycle held;
    held_cycle_open(&held, *options);
    tandem_mutator *const m = held.m;
    tandem_push(m, tandem_cons(m, TANDEM_NIL, TANDEM_NIL));
    const word survivor = stored_form(tandem_peek(m, 0));
    held_cycle_begin(&held, CAUSE_COLLECT, GCSTATE_RECLAIM);
    assert_true(load_traits(held.memory, survivor) & TRAIT_NURSERY);
    held_cycle_finish(&held);
    assert_int_equal(stored_form(tandem_peek(m, 0)), survivor);
    assert_false(load_traits(held.memory, survivor) & TRAIT_NURSERY);
    close_fixture(held.f);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_NURSERY(a_short_walk_publishes_only_what_it_reaches),
        WITH_NURSERY(a_long_walk_tenures),
        WITH_NURSERY(a_wide_walk_tenures),
        WITH_NURSERY(a_large_section_tenures),
        WITH_NURSERY(garbage_is_reused_in_each_state),
        WITH_NURSERY(a_rewind_takes_back_the_cells_that_tenure_left_unused),
        cmocka_unit_test(torture_poisons_private_garbage_as_its_section_ends),
        cmocka_unit_test(the_inline_paths_serve_while_objects_move),
        cmocka_unit_test(a_published_object_is_stored_inline),
        WITH_NURSERY(the_sweep_takes_a_survivor_out_of_the_nursery),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
