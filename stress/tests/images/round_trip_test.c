/* What is written is what is read. */
#include "stress/tests/images/zoo.h"
#include "stress/tests/support/remote.h"

#include <stdlib.h>
#include <tandem/compact.h>

static tandem_value after_compaction(tandem_mutator *m, tandem_value v) {
    assert_ok(tandem_push(m, v));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    return tandem_pop(m);
}

static void the_version_1_sample_reads_under_every_layout(void **state) {
    tandem_image sample;
    assert_ok(tandem_image_load(VERSION_1_SAMPLE, &sample));
    for (size_t layout = 0; layout < LAYOUT_COUNT; layout++) {
        tandem_mutator *const m = enter_layout(*state, layout, "");
        const tandem_value read = after_compaction(m, value_of(m, sample));
        /* This makes the same templates, and fails unless the image's were equal. */
        const tandem_value made = make_zoo(*state);
        char *const expected = portray(m, made);
        assert_portrait(m, read, expected);
        assert_portrait(m, copy_of(m, made), expected);
        free(expected);
    }
    tandem_image_free(&sample);
}

static void the_manuals_example_is_written_byte_for_byte(void **state) {
    static const uint8_t body[] = {0, 4, 4, 2, 'h', 'i', 1, 3, 0x39, 2, 4, 0, 0x0a, 1, 2};
    const tandem_image expected = forge_image(1, body, sizeof body);
    for (size_t layout = 0; layout < LAYOUT_COUNT; layout++) {
        tandem_mutator *const m = enter_layout(*state, layout, "");
        const tandem_value list = LIST(m, number(7), tandem_bytes(m, "hi", 2), TANDEM_NIL);
        assert_ok(tandem_set_car(m, tandem_cdr(m, tandem_cdr(m, list)), tandem_cdr(m, list)));
        tandem_image image = image_of(m, list);
        assert_true(same_image(image, expected));
        tandem_image_free(&image);
    }
    discard_image(expected);
}

static void random_structures_pass_between_all_layouts(void **state) {
    enum {
        EACH = 3,
        TANGLES = LAYOUT_COUNT * EACH
    };
    dice luck = seeded_dice();
    tandem_image images[TANGLES];
    char *portraits[TANGLES];
    for (size_t i = 0; i < TANGLES; i++) {
        tandem_mutator *const m =
            i % EACH ? ((fixture *)*state)->m : enter_layout(*state, i / EACH, "");
        const tandem_value v = make_tangle(*state, &luck, 2 + dice_below(&luck, 50));
        images[i] = image_of(m, v);
        portraits[i] = portray(m, v);
    }
    for (size_t layout = 0; layout < LAYOUT_COUNT; layout++) {
        tandem_mutator *const m = enter_layout(*state, layout, "");
        for (size_t i = 0; i < TANGLES; i++)
            assert_ok(tandem_push(m, value_of(m, images[i])));
        assert_ok(tandem_collect(m, TANDEM_COMPACT));
        for (size_t i = TANGLES; i-- > 0;)
            assert_portrait(m, tandem_pop(m), portraits[i]);
    }
    for (size_t i = 0; i < TANGLES; i++) {
        tandem_image_free(&images[i]);
        free(portraits[i]);
    }
}

static void a_root_need_not_be_an_object(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_layout(*state, TANDEM_LAYOUT_CELLS, "");
    const tandem_value roots[] = {TANDEM_NIL, tandem_fixnum(TANDEM_FIXNUM_MIN),
                                  tandem_fixnum(TANDEM_FIXNUM_MAX),
                                  tandem_immediate(m, colour_template(f->heap), 3)};
    for (size_t i = 0; i < COUNT(roots); i++)
        assert_true(tandem_eq(m, copy_of(m, roots[i]), roots[i]));
}

static uint64_t bytes_to_read(fixture *f, tandem_image image) {
    const uint64_t before = next_section(f).allocated_bytes;
    assert_ok(tandem_push(f->m, value_of(f->m, image)));
    return next_section(f).allocated_bytes - before;
}

static void a_list_is_sequential_though_its_middle_is_met_first(void **state) {
    tandem_mutator *m = enter_layout(*state, TANDEM_LAYOUT_CELLS, "");
    push_countdown(m, 10, 3);
    const tandem_value whole = tandem_pop(m);
    tandem_image image = image_of(
        m, tandem_hunk(m, 2, (tandem_value[]){tandem_cdr(m, tandem_cdr(m, whole)), whole}));
    m = enter_layout(*state, TANDEM_LAYOUT_COMPACT, "");
    assert_int_equal(bytes_to_read(*state, image), (2 + 10 + 1) * sizeof(uint64_t));
    tandem_value list = tandem_hunk_ref(m, tandem_peek(m, 0), 1);
    assert_countdown(m, list, 10);
    for (size_t i = 0; i < 9; i++, list = tandem_cdr(m, list)) {
        assert_true(tandem_compact_is_sequential(m, list));
        assert_int_equal(tandem_eq(m, list, tandem_hunk_ref(m, tandem_peek(m, 0), 0)), i == 2);
    }
    tandem_image_free(&image);
}

enum {
    DEPTH = SANITIZED ? 8000 : 200000
};

/* Nested by the car, and then a circle that is longer than a segment. */
static void copy_deep_structures(remote *self) {
    tandem_mutator *const m = self->m;
    tandem_enter(m);
    const tandem_value last = box(m, 0);
    tandem_value circle = last;
    for (size_t i = 1; i < DEPTH; i++)
        circle = tandem_cons(m, number(i), circle);
    assert_ok(tandem_set_cdr(m, last, circle));
    tandem_value v = circle;
    for (size_t i = 0; i < DEPTH; i++)
        v = tandem_cons(m, v, number(i));
    v = copy_of(m, v);
    for (size_t i = DEPTH; i-- > 0; v = tandem_car(m, v))
        assert_fixnum(tandem_cdr(m, v), i);
    const tandem_value first = v;
    for (size_t i = DEPTH; i-- > 0; v = tandem_cdr(m, v))
        assert_box(m, v, i);
    assert_true(tandem_eq(m, v, first));
    assert_false(tandem_eq(m, v, circle));
    tandem_leave(m);
}

static void depth_takes_no_stack(void **state) {
    const fixture *const f = *state;
    for (size_t layout = TANDEM_LAYOUT_CELLS; layout < LAYOUT_COUNT; layout += TANDEM_LAYOUT_NQL) {
        tandem_leave(enter_layout(*state, layout, ""));
        run_on_new_thread(f->heap, copy_deep_structures, NULL);
    }
}

static void long_nql_lists_keep_their_glue(void **state) {
    enum {
        WEAKLY_GLUED = 5000
    };
    tandem_mutator *const m = enter_layout(*state, TANDEM_LAYOUT_CELLS, "");
    tandem_value list = tandem_nql_new_vector(m, TANDEM_NQL_MAX_VECTOR);
    for (size_t i = 0; i < WEAKLY_GLUED; i++)
        list = tandem_nql_new_cell_with_successor(m, list);
    list = after_compaction(m, copy_of(m, list));
    const tandem_value vector = tandem_nql_offset(m, list, WEAKLY_GLUED);
    for (; !tandem_eq(m, list, vector); list = tandem_nql_successor(m, list))
        assert_true(tandem_nql_is_first(m, list));
    const tandem_value last = tandem_nql_offset(m, vector, TANDEM_NQL_MAX_VECTOR - 1);
    assert_true(tandem_nql_is_first(m, vector) && tandem_nql_is_last(m, last));
    assert_true(tandem_eq(m, tandem_nql_offset(m, last, 1 - TANDEM_NQL_MAX_VECTOR), vector));
}

static void nql_cells_stay_so_unless_they_are_plain_pairs(void **state) {
    tandem_mutator *m = enter_layout(*state, TANDEM_LAYOUT_NQL, "");
    const tandem_value list = LIST(m, number(1), number(2));
    tandem_image plain = image_of(m, list);
    assert_ok(tandem_nql_set_cell_tag(m, list, 1));
    tandem_image tagged = image_of(m, list);
    m = enter_layout(*state, TANDEM_LAYOUT_CELLS, "");
    assert_true(tandem_nql_is_value(m, value_of(m, plain)));
    assert_false(tandem_nql_is_last(m, value_of(m, tagged)));
    assert_false(tandem_nql_is_value(m, copy_of(m, tandem_nql_new_vector(m, 1))));
    tandem_image_free(&plain);
    tandem_image_free(&tagged);
}

static void a_weak_pointer_keeps_only_what_is_in_the_image(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_layout(*state, TANDEM_LAYOUT_CELLS, "");
    const tandem_value outside = box(m, 1);
    assert_portrait(m, copy_of(m, tandem_weak(m, outside)), " #0; weak nil nil");
    assert_portrait(m, copy_of(m, tandem_ephemeron(m, outside, outside)), " #0; weak nil nil");
    assert_portrait(m, copy_of(m, tandem_ephemeron(m, number(5), outside)),
                    " #0; weak 5 #1; pair 1 nil");

    const tandem_value node = tandem_record(m, node_template(f->heap), NULL);
    assert_ok(tandem_record_set(m, node, NODE_OWNER, outside));
    assert_nil(tandem_record_get(m, copy_of(m, node), NODE_OWNER));

    /* Each key is reached only through an ephemeron that is met later. */
    const tandem_value first = box(m, 2);
    const tandem_value second = box(m, 3);
    const tandem_value chain[] = {
        tandem_ephemeron(m, second, box(m, 4)), tandem_ephemeron(m, second, number(5)),
        tandem_ephemeron(m, first, second), tandem_vector(m, 1, tandem_vector(m, 1, first))};
    const tandem_value all = tandem_hunk(m, COUNT(chain), chain);
    char *const expected = portray(m, all);
    assert_portrait(m, after_compaction(m, copy_of(m, all)), expected);
    free(expected);
}

static void a_weak_pointer_is_still_weak_when_read(void **state) {
    tandem_mutator *const m = enter_layout(*state, TANDEM_LAYOUT_CELLS, "");
    const tandem_value target = box(m, 1);
    assert_ok(tandem_set_cdr(m, target, tandem_weak(m, target)));
    const tandem_value copy = copy_of(m, target);
    assert_true(tandem_eq(m, tandem_weak_get(m, tandem_cdr(m, copy)), copy));
    assert_nil(tandem_weak_get(m, after_compaction(m, tandem_cdr(m, copy))));
}

static void a_symbol_is_its_name_alone(void **state) {
    tandem_mutator *m = enter_layout(*state, TANDEM_LAYOUT_CELLS, "");
    const tandem_value symbol = tandem_intern(m, "x", 1);
    assert_ok(tandem_symbol_set_value(m, symbol, number(1)));
    assert_ok(tandem_symbol_set_plist(m, symbol, box(m, 2)));
    tandem_image image = image_of(m, symbol);

    m = enter_layout(*state, TANDEM_LAYOUT_BIBOP, "");
    const tandem_value read = value_of(m, image);
    assert_false(tandem_symbol_value(m, read, NULL));
    assert_nil(tandem_symbol_plist(m, read));
    assert_ok(tandem_symbol_set_value(m, read, number(3)));
    tandem_value value = TANDEM_NIL;
    assert_true(tandem_symbol_value(m, value_of(m, image), &value));
    assert_fixnum(value, 3);
    tandem_image_free(&image);
}

static void a_pure_object_is_read_as_an_ordinary_one(void **state) {
    for (size_t layout = 0; layout < LAYOUT_COUNT; layout++) {
        tandem_mutator *const m = enter_layout(*state, layout, "");
        tandem_value pure;
        assert_ok(tandem_purify(m, LIST(m, tandem_bytes(m, "a", 1), number(2)), &pure));
        const tandem_value copy = copy_of(m, tandem_cons(m, pure, pure));
        assert_portrait(m, copy, " #0; pair #1 #1; pair #2 #3; bytes 61; pair 2 nil");
        assert_ok(tandem_set_car(m, tandem_car(m, copy), TANDEM_NIL));
    }
}

static void cells_share_the_space_of_their_size(void **state) {
    tandem_mutator *const m = enter_layout(*state, TANDEM_LAYOUT_CELLS, "");
    static const uint8_t body[] = {0, 1, 11, 3, 0, 9, 0, 2, 0};
    const tandem_image image = forge_image(1, body, sizeof body);
    for (size_t i = 0; i < 100; i++)
        assert_portrait(m, value_of(m, image), " #0; cell nil 1 nil");
    discard_image(image);
}

enum {
    RING_CELLS = 3
};

/* The last cell of a strong run leads back to cell `target`, and so does each cell's car. */
static tandem_value make_nql_ring(tandem_mutator *m, size_t target) {
    const tandem_value first = tandem_nql_new_vector(m, RING_CELLS + 1);
    const tandem_value joint = tandem_nql_offset(m, first, (ptrdiff_t)target);
    for (size_t i = 0; i < RING_CELLS; i++) {
        const tandem_value cell = tandem_nql_offset(m, first, (ptrdiff_t)i);
        assert_ok(tandem_nql_store(m, cell, (tandem_nql_object){joint, (uint8_t)(1 + i)}));
        assert_ok(tandem_nql_set_cell_tag(m, cell, (uint8_t)(2 + i)));
    }
    assert_ok(tandem_nql_isolate_and_replace(m, tandem_nql_offset(m, first, RING_CELLS), joint));
    return first;
}

static void assert_nql_ring(tandem_mutator *m, tandem_value first, size_t target) {
    const tandem_value joint = tandem_nql_offset(m, first, (ptrdiff_t)target);
    for (size_t i = 0; i < RING_CELLS; i++) {
        const tandem_value cell = tandem_nql_offset(m, first, (ptrdiff_t)i);
        assert_int_equal(tandem_nql_is_first(m, cell), i == 0);
        assert_true(tandem_eq(m, tandem_nql_fetch(m, cell).value, joint));
        assert_int_equal(tandem_nql_fetch(m, cell).tag, 1 + i);
        assert_int_equal(tandem_nql_cell_tag(m, cell), 2 + i);
    }
    assert_true(tandem_eq(m, tandem_nql_offset(m, first, RING_CELLS), joint));
}

static void a_fixup_keeps_glue_and_tags(void **state) {
    tandem_mutator *const m = enter_heap(*state, "verify=on");
    for (size_t target = 0; target < RING_CELLS; target++) {
        for (ptrdiff_t entry = 0; entry < RING_CELLS; entry++) {
            const tandem_value ring = make_nql_ring(m, target);
            assert_nql_ring(m, ring, target);
            assert_ok(tandem_push(m, copy_of(m, tandem_nql_offset(m, ring, entry))));
            assert_ok(tandem_collect(m, TANDEM_COMPACT));
            assert_nql_ring(m, tandem_nql_offset(m, tandem_pop(m), -entry), target);
        }
    }
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {IN_EACH_LAYOUT(a_fixup_keeps_glue_and_tags),
                                       IN_RCU(the_version_1_sample_reads_under_every_layout),
                                       IN_RCU(the_manuals_example_is_written_byte_for_byte),
                                       IN_RCU(random_structures_pass_between_all_layouts),
                                       IN_RCU(a_root_need_not_be_an_object),
                                       IN_RCU(a_list_is_sequential_though_its_middle_is_met_first),
                                       IN_RCU(depth_takes_no_stack),
                                       IN_RCU(long_nql_lists_keep_their_glue),
                                       IN_RCU(nql_cells_stay_so_unless_they_are_plain_pairs),
                                       IN_RCU(a_weak_pointer_keeps_only_what_is_in_the_image),
                                       IN_RCU(a_weak_pointer_is_still_weak_when_read),
                                       IN_RCU(a_symbol_is_its_name_alone),
                                       IN_RCU(a_pure_object_is_read_as_an_ordinary_one),
                                       IN_RCU(cells_share_the_space_of_their_size)};
    return run_topic(argc, argv, tests, COUNT(tests));
}
