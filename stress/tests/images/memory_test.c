/* Reading into heaps that are small or full. */
#include "stress/tests/images/zoo.h"

#include <stdio.h>
#include <stdlib.h>
#include <tandem/steele.h>

static void assert_never_fits(fixture *f, tandem_image image, const char *cause) {
    tandem_value v;
    assert_refused(tandem_image_read(f->m, image, &v), TANDEM_NO_MEMORY, cause);
    assert_refused(tandem_image_reserve(f->m, image), TANDEM_NO_MEMORY, cause);
    tandem_leave(f->m);
    assert_int_equal(stats_of(f).allocated_bytes, 0);
}

static void what_can_never_fit_is_refused_before_anything_is_made(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = enter_layout(f, TANDEM_LAYOUT_CELLS, "");
    const tandem_value node = tandem_record(m, node_template(f->heap), NULL);
    assert_ok(tandem_record_set(m, node, NODE_ANY, tandem_bytes(m, NULL, 2 * MIB)));
    tandem_image image = image_of(m, node);
    enter_heap(f, "max-heap=2M");
    assert_never_fits(f, image, "can never fit within max-heap=2097152");
    assert_null(tandem_template_find(f->heap, "node"));
    tandem_image_free(&image);
}

/* In lone segments these strings would need more than the limit. */
static void objects_that_fit_only_in_spans_are_read_back(void **state) {
    enum {
        STRINGS = 500,
        LENGTH = 22000
    };
    fixture *const f = *state;
    tandem_mutator *m = enter_heap(f, "max-heap=16M");
    const tandem_value strings = tandem_vector(m, STRINGS, TANDEM_NIL);
    for (size_t i = 0; i < STRINGS; i++)
        assert_ok(tandem_vector_set(m, strings, i, tandem_bytes(m, NULL, LENGTH)));
    tandem_image image = image_of(m, strings);
    m = enter_heap(f, "max-heap=16M");
    tandem_value copy;
    assert_ok(tandem_image_read(m, image, &copy));
    assert_int_equal(tandem_bytes_length(m, tandem_vector_ref(m, copy, STRINGS - 1)), LENGTH);
    tandem_image_free(&image);
}

static void cells_need_a_space(void **state) {
    fixture *const f = *state;
    enter_heap(f, "max-heap=16M");
    for (size_t i = 0; i < TANDEM_STEELE_MAX_SPACES; i++) {
        tandem_steele_space *space = NULL;
        assert_ok(tandem_steele_space_create(f->heap, 1, &space));
    }
    tandem_image sample;
    assert_ok(tandem_image_load(VERSION_1_SAMPLE, &sample));
    assert_never_fits(f, sample, "need 1 new spaces, and the heap has room for 0");
    assert_null(tandem_template_find(f->heap, "node"));
    tandem_image_free(&sample);
}

/* Fills the heap with byte strings, which the top of the listpdl keeps. */
static void push_ballast(tandem_mutator *m) {
    enum {
        PLACES = 256
    };
    assert_ok(tandem_push(m, tandem_vector(m, PLACES, TANDEM_NIL)));
    size_t i = 0;
    while (tandem_vector_set(m, tandem_peek(m, 0), i, tandem_bytes(m, NULL, 60 * KIB)) == TANDEM_OK)
        i++;
}

/* Sets aside all the room that is left, for a type that the sample has one object of. */
static size_t take_all_room(const fixture *f) {
    tandem_space_limits taken = {0};
    do
        taken.min_bytes += 64 * KIB;
    while (tandem_heap_set_space_limits(f->heap, TANDEM_TYPE_CELL, &taken) == TANDEM_OK);
    return taken.min_bytes - 64 * KIB;
}

static void set_aside(const fixture *f, size_t bytes) {
    const tandem_space_limits limits = {.min_bytes = bytes};
    assert_ok(tandem_heap_set_space_limits(f->heap, TANDEM_TYPE_CELL, &limits));
}

enum {
    WIDE_NUMBERS = SANITIZED ? 8000 : 60000
};

static tandem_value make_mixture(const fixture *f) {
    tandem_value list = TANDEM_NIL;
    for (size_t i = 0; i < WIDE_NUMBERS; i++)
        list = tandem_cons(f->m, number(i << 32), list);
    tandem_value others = TANDEM_NIL;
    for (size_t i = 0; i < 300; i++) {
        char name[32];
        const int length = snprintf(name, sizeof name, "symbol %zu", i);
        others = tandem_cons(f->m, tandem_intern(f->m, name, (size_t)length), others);
    }
    return LIST(f->m, make_zoo(f), list, others, tandem_bytes(f->m, NULL, 100 * KIB));
}

static void reserving_makes_room_in_a_heap_full_of_garbage(void **state) {
    fixture *const f = *state;
    enter_layout(f, TANDEM_LAYOUT_CELLS, "");
    char *const expected = portray(f->m, make_zoo(f));
    tandem_image image = image_of(f->m, make_mixture(f));
    for (size_t layout = 0; layout < LAYOUT_COUNT; layout++) {
        tandem_mutator *const m = enter_layout(f, layout, "max-heap=8M");
        push_ballast(m);
        tandem_value v;
        assert_refused(tandem_image_read(m, image, &v), TANDEM_NO_MEMORY, "max-heap=8388608");
        assert_none(v);
        assert_refused(tandem_image_reserve(m, image), TANDEM_NO_MEMORY, "leaves no room");

        tandem_pop(m);
        assert_ok(tandem_image_reserve(m, image));
        /* What is set aside must be enough, though all the rest is taken. */
        take_all_room(f);
        assert_ok(tandem_push(m, value_of(m, image)));
        set_aside(f, 0);
        assert_ok(tandem_collect(m, TANDEM_COMPACT));
        assert_portrait(m, tandem_car(m, tandem_peek(m, 0)), expected);
        assert_within_limit(f);
    }
    tandem_image_free(&image);
    free(expected);
}

/* Each type takes a segment of its own, so with one more each time the next constructor fails. */
static void a_read_that_fails_half_way_leaves_only_garbage(void **state) {
    fixture *const f = *state;
    tandem_image sample;
    assert_ok(tandem_image_load(VERSION_1_SAMPLE, &sample));
    tandem_mutator *const m = enter_layout(f, TANDEM_LAYOUT_BIBOP, "max-heap=4M");
    size_t spare = 0;
    for (;; spare++) {
        set_aside(f, take_all_room(f) - spare * 64 * KIB);
        tandem_value v;
        const tandem_status status = tandem_image_read(m, sample, &v);
        if (status == TANDEM_OK)
            break;
        assert_refused(status, TANDEM_NO_MEMORY, "max-heap=4194304");
        assert_none(v);
        set_aside(f, 0);
        assert_ok(tandem_collect(m, TANDEM_COMPACT));
        assert_int_equal(stats_of(f).live_bytes, 0);
    }
    assert_in_range(spare, 12, 30);
    tandem_image_free(&sample);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_RCU(what_can_never_fit_is_refused_before_anything_is_made),
        IN_RCU(objects_that_fit_only_in_spans_are_read_back), IN_RCU(cells_need_a_space),
        IN_RCU(reserving_makes_room_in_a_heap_full_of_garbage),
        IN_RCU(a_read_that_fails_half_way_leaves_only_garbage)};
    return run_topic(argc, argv, tests, COUNT(tests));
}
