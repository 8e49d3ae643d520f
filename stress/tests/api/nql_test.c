/* The operations of <tandem/nql.h>, on a heap whose own layout is another. */
#include "stress/tests/support/lists.h"

#include <tandem/bibop.h>

#define QUIET "compact=never verify=on"

#define assert_same(m, a, b) assert_true(tandem_eq(m, a, b))
#define assert_no_value(function, cause, ...)                                                      \
    assert_misuse(tandem_is_none(function(__VA_ARGS__)), #function, cause)
#define assert_bad_argument(function, cause, ...)                                                  \
    assert_misuse(function(__VA_ARGS__) == TANDEM_BAD_ARGUMENT, #function, cause)

/* A vector whose cells hold their indices. */
static tandem_value numbered(tandem_mutator *m, size_t n) {
    const tandem_value first = tandem_nql_new_vector(m, n);
    size_t index = 0;
    for (tandem_value cell = first; !tandem_is_nil(cell); cell = tandem_cdr(m, cell))
        assert_ok(tandem_set_car(m, cell, number(index++)));
    assert_int_equal(index, n);
    return first;
}

static void objects_are_values_or_cells(void **state) {
    tandem_mutator *const m = enter_heap(*state, QUIET);
    const tandem_value cell = tandem_nql_new_vector(m, 1);
    const tandem_nql_object objects[] = {
        {TANDEM_NIL, 0}, {number(5), 0}, {tandem_compact_cons(m, cell, cell), 0}, {cell, 0}};
    for (size_t i = 0; i < COUNT(objects); i++) {
        assert_int_equal(tandem_nql_is_value(m, objects[i].value), i < 3);
        if (i < 3)
            assert_same(m, tandem_nql_get_value(m, objects[i]), objects[i].value);
        assert_same(m, tandem_nql_normalize(m, objects[i].value), objects[i].value);
        for (size_t j = 0; j < COUNT(objects); j++) {
            const tandem_nql_object retagged = {objects[j].value, 1};
            assert_int_equal(tandem_nql_same_object(m, objects[i], retagged), i == j);
            assert_int_equal(tandem_nql_same_tagged_object(m, objects[i], objects[j]), i == j);
            assert_false(tandem_nql_same_tagged_object(m, objects[i], retagged));
        }
    }
}

static void the_errors_of_the_paper_have_messages(void **state) {
    tandem_mutator *const m = enter_heap(*state, QUIET);
    const tandem_value cell = numbered(m, 20);
    const tandem_value last = tandem_nql_offset(m, cell, 19);
    assert_no_value(tandem_nql_get_value, "expected a value object", m,
                    (tandem_nql_object){cell, 0});
    assert_no_value(tandem_nql_successor, "no successor", m, last);
    assert_no_value(tandem_nql_predecessor, "no predecessor", m, cell);
    assert_no_value(tandem_nql_offset, "no successor after 19 cells", m, cell, 20);
    assert_no_value(tandem_nql_offset, "no successor after 19 cells", m, cell, PTRDIFF_MAX);
    assert_no_value(tandem_nql_offset, "no predecessor after 19 cells", m, last, PTRDIFF_MIN);
    assert_no_value(tandem_nql_new_vector, "not 0", m, 0);
    assert_no_value(tandem_nql_new_vector, "1 to 4096 cells", m, TANDEM_NQL_MAX_VECTOR + 1);
    assert_bad_argument(tandem_nql_set_cell_tag, "cell tag 64", m, cell, 64);
    assert_bad_argument(tandem_nql_store, "object tag 32", m, cell, (tandem_nql_object){cell, 32});
    assert_box(m, cell, 0);
}

static void a_value_object_is_no_cell(void **state) {
    tandem_mutator *const m = enter_heap(*state, QUIET);
    const char *const cause = "expected a cell object";
    const tandem_value cell = numbered(m, 2);
    const tandem_value values[] = {TANDEM_NIL, number(1), box(m, 1),
                                   tandem_compact_cons(m, cell, cell)};
    for (size_t i = 0; i < COUNT(values); i++) {
        const tandem_value v = values[i];
        assert_misuse(!tandem_nql_is_first(m, v), "tandem_nql_is_first", cause);
        assert_misuse(!tandem_nql_is_last(m, v), "tandem_nql_is_last", cause);
        assert_misuse(!tandem_nql_cell_tag(m, v), "tandem_nql_cell_tag", cause);
        assert_misuse(tandem_is_none(tandem_nql_fetch(m, v).value), "tandem_nql_fetch", cause);
        assert_no_value(tandem_nql_successor, cause, m, v);
        assert_no_value(tandem_nql_predecessor, cause, m, v);
        assert_no_value(tandem_nql_offset, cause, m, v, 0);
        assert_no_value(tandem_nql_new_cell_with_successor, cause, m, v);
        assert_bad_argument(tandem_nql_store, cause, m, v, (tandem_nql_object){cell, 0});
        assert_bad_argument(tandem_nql_set_cell_tag, cause, m, v, 1);
        assert_bad_argument(tandem_nql_forget_successor, cause, m, v);
        assert_bad_argument(tandem_nql_forget_predecessor, cause, m, v);
        assert_bad_argument(tandem_nql_isolate_and_replace, cause, m, v, cell);
        assert_bad_argument(tandem_nql_isolate_and_replace, cause, m, cell, v);
        /* As a cdr it is no successor. */
        assert_true(tandem_nql_is_last(m, tandem_cons_as(m, TANDEM_LAYOUT_NQL, cell, v)));
    }
    assert_none(tandem_nql_new_cell_with_successor(m, TANDEM_NONE));
    assert_refused(tandem_nql_isolate_and_replace(m, cell, TANDEM_NONE), TANDEM_NO_MEMORY,
                   "TANDEM_NONE");
    assert_false(tandem_nql_is_last(m, cell));
}

static void a_pure_cell_can_be_read_and_inherit(void **state) {
    tandem_mutator *const m = enter_heap(*state, QUIET);
    tandem_value pure;
    assert_ok(tandem_purify(m, tandem_nql_successor(m, numbered(m, 30)), &pure));
    assert_box(m, tandem_nql_offset(m, pure, 28), 29);
    assert_box(m, tandem_nql_predecessor(m, pure), 0);
    const tandem_value alias = numbered(m, 1);
    assert_ok(tandem_nql_isolate_and_replace(m, alias, pure));
    assert_bad_argument(tandem_nql_store, "pure", m, alias, (tandem_nql_object){TANDEM_NIL, 0});
    assert_bad_argument(tandem_nql_set_cell_tag, "pure", m, alias, 1);
    assert_bad_argument(tandem_nql_forget_successor, "pure", m, alias);
    assert_bad_argument(tandem_nql_forget_predecessor, "pure", m, alias);
    assert_bad_argument(tandem_nql_isolate_and_replace, "pure", m, alias, numbered(m, 1));
    assert_bad_argument(tandem_set_cdr, "pure", m, alias, TANDEM_NIL);
}

static void tags_go_with_any_contents(void **state) {
    fixture *const f = *state;
    const int64_t limit = INT64_C(1) << 44;
    const int64_t numbers[] = {0,     -1,         limit - 1,         -limit,
                               limit, -limit - 1, TANDEM_FIXNUM_MAX, TANDEM_FIXNUM_MIN};
    tandem_mutator *const m = enter_heap(f, QUIET);
    assert_ok(tandem_push(m, tandem_nql_new_vector(m, 1)));
    for (size_t i = 0; i < COUNT(numbers); i++) {
        const tandem_nql_object stored = {tandem_fixnum(numbers[i]), TANDEM_NQL_MAX_OBJECT_TAG};
        assert_ok(tandem_nql_store(m, tandem_peek(m, 0), stored));
        assert_ok(tandem_nql_set_cell_tag(m, tandem_peek(m, 0), TANDEM_NQL_MAX_CELL_TAG));
        compact(m);
        const bool is_boxed = i >= 4;
        assert_int_equal(live_words(f), 1 + is_boxed);
        const tandem_value cell = tandem_peek(m, 0);
        assert_true(tandem_nql_same_tagged_object(m, tandem_nql_fetch(m, cell), stored));
        assert_fixnum(tandem_car(m, cell), numbers[i]);

        assert_ok(tandem_set_car(m, cell, stored.value));
        assert_int_equal(tandem_nql_fetch(m, cell).tag, 0);
        assert_int_equal(tandem_nql_cell_tag(m, cell), TANDEM_NQL_MAX_CELL_TAG);
        assert_ok(tandem_nql_set_cell_tag(m, cell, 0));
        assert_int_equal(live_words(f), 1);
        assert_fixnum(tandem_car(m, tandem_peek(m, 0)), numbers[i]);
    }
    assert_ok(tandem_nql_store(m, tandem_peek(m, 0), (tandem_nql_object){box(m, 9), 3}));
    compact(m);
    assert_box(m, tandem_nql_fetch(m, tandem_peek(m, 0)).value, 9);
}

static void accessibility_is_per_cell(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, QUIET);
    assert_ok(tandem_push(m, tandem_nql_offset(m, numbered(m, 100), 50)));
    assert_ok(tandem_set_car(m, tandem_nql_offset(m, tandem_peek(m, 0), -40), numbered(m, 7)));
    assert_int_equal(live_words(f), 107);
    assert_ok(tandem_nql_forget_predecessor(m, tandem_nql_offset(m, tandem_peek(m, 0), -20)));
    assert_int_equal(live_words(f), 70);
    assert_ok(tandem_nql_forget_successor(m, tandem_nql_offset(m, tandem_peek(m, 0), 9)));
    assert_int_equal(live_words(f), 30);
}

static void strong_glue_stays_contiguous(void **state) {
    fixture *const f = *state;
    static const size_t lengths[] = {2, 63, 64, 65, 3000, TANDEM_NQL_MAX_VECTOR, 3600, 500};
    tandem_mutator *const m = enter_heap(f, QUIET);
    for (size_t i = COUNT(lengths); i-- > 0;) {
        const tandem_value first = numbered(m, lengths[i]);
        assert_ok(tandem_push(m, tandem_nql_new_cell_with_successor(m, first)));
    }
    for (int round = 0; round < 3; round++) {
        compact(m);
        for (size_t i = 0; i < COUNT(lengths); i++) {
            const ptrdiff_t span = (ptrdiff_t)lengths[i] - 1;
            const tandem_value first = tandem_nql_successor(m, tandem_peek(m, i));
            const tandem_value last = tandem_nql_offset(m, first, span);
            assert_int_equal(count_breaks(m, first, lengths[i]), 0);
            assert_true(tandem_nql_is_first(m, first) && tandem_nql_is_last(m, last));
            assert_box(m, last, lengths[i] - 1);
            assert_same(m, tandem_nql_offset(m, last, -span), first);
        }
    }
    assert_true(stats_of(f).relocated_bytes > TANDEM_NQL_MAX_VECTOR * sizeof(tandem_value));
}

static void a_chain_of_snakes_is_gone_after_a_compaction(void **state) {
    fixture *const f = *state;
    const size_t snakes = 1000;
    tandem_mutator *const m = enter_heap(f, QUIET);
    const tandem_value first = numbered(m, 2);
    tandem_value latest = tandem_nql_successor(m, first);
    assert_ok(tandem_set_car(m, first, latest));
    assert_ok(tandem_push(m, first));
    assert_ok(tandem_push(m, latest));
    for (size_t i = 0; i < snakes; i++) {
        const tandem_value next = numbered(m, 1);
        assert_ok(tandem_nql_isolate_and_replace(m, latest, next));
        latest = next;
    }
    assert_int_equal(live_words(f), 2 + snakes);
    assert_true(is_snake(m, tandem_peek(m, 0)));

    compact(m);
    assert_int_equal(live_words(f), 2);
    assert_false(is_snake(m, tandem_peek(m, 0)) || is_snake(m, tandem_car(m, tandem_peek(m, 1))));
    assert_true(tandem_compact_is_sequential(m, tandem_peek(m, 1)));
    assert_same(m, tandem_nql_successor(m, tandem_peek(m, 1)), tandem_peek(m, 0));
    assert_same(m, tandem_car(m, tandem_peek(m, 1)), tandem_peek(m, 0));
}

static void offset_shifts_down_wherever_glue_is_cut(void **state) {
    tandem_mutator *const m = enter_heap(*state, QUIET);
    for (ptrdiff_t cut = 0; cut < 39; cut++) {
        const tandem_value shortened = numbered(m, 40);
        assert_ok(tandem_nql_forget_successor(m, tandem_nql_offset(m, shortened, cut)));
        assert_no_value(tandem_nql_offset, "no successor", m, shortened, 39);

        const tandem_value diverted = numbered(m, 40);
        const tandem_value heir = tandem_nql_offset(m, numbered(m, 140), 100);
        assert_ok(tandem_nql_isolate_and_replace(m, tandem_nql_offset(m, diverted, cut), heir));
        assert_box(m, tandem_nql_offset(m, diverted, 39), (size_t)(139 - cut));
    }
}

/* A reservation keeps its segment even when the sweep empties it. */
static void no_gear_outlives_its_vector_in_a_reserved_segment(void **state) {
    tandem_mutator *const m = enter_heap(*state, QUIET " nursery=off");
    assert_ok(tandem_reserve(m, 64 * KIB));
    const uint32_t dead = (uint32_t)tandem_nql_new_vector(m, 100).bits;
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    const tandem_value four = numbered(m, 4);
    assert_int_equal((uint32_t)four.bits, dead);
    numbered(m, 20);
    assert_no_value(tandem_nql_offset, "no successor after 3 cells", m, four, 8);
}

/* Whether the cell has a link to overwrite is the collector's choice, and must not show. */
static void set_cdr_isolates_a_cell_that_has_a_link_too(void **state) {
    tandem_mutator *const m = enter_heap(*state, QUIET);
    assert_ok(tandem_push(m, tandem_nql_successor(m, numbered(m, 3))));
    assert_ok(tandem_nql_isolate_and_replace(m, tandem_nql_successor(m, tandem_peek(m, 0)),
                                             tandem_nql_successor(m, numbered(m, 2))));
    compact(m);
    const tandem_value middle = tandem_pop(m);
    const tandem_value first = tandem_nql_predecessor(m, middle);
    assert_ok(tandem_set_cdr(m, middle, first));
    assert_true(tandem_nql_is_first(m, middle));
    assert_same(m, tandem_nql_offset(m, first, 3), middle);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_BOTH_SYNCS(objects_are_values_or_cells),
        IN_BOTH_SYNCS(the_errors_of_the_paper_have_messages),
        IN_BOTH_SYNCS(a_value_object_is_no_cell),
        IN_BOTH_SYNCS(a_pure_cell_can_be_read_and_inherit),
        IN_BOTH_SYNCS(tags_go_with_any_contents),
        IN_BOTH_SYNCS(accessibility_is_per_cell),
        IN_BOTH_SYNCS(strong_glue_stays_contiguous),
        IN_BOTH_SYNCS(a_chain_of_snakes_is_gone_after_a_compaction),
        IN_BOTH_SYNCS(offset_shifts_down_wherever_glue_is_cut),
        IN_BOTH_SYNCS(no_gear_outlives_its_vector_in_a_reserved_segment),
        IN_BOTH_SYNCS(set_cdr_isolates_a_cell_that_has_a_link_too),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
