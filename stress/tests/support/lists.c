#include "stress/tests/support/lists.h"

#include <stdio.h>

enum {
    /* Spans several segments, yet a list of millions does not miss the cache at every cell. */
    SHUFFLE_WINDOW = 16384
};

void on_both_layouts(fixture *f, const char *options, layout_test *test) {
    for (tandem_layout layout = TANDEM_LAYOUT_COMPACT; layout <= TANDEM_LAYOUT_NQL; layout++) {
        char all_options[128];
        (void)snprintf(all_options, sizeof all_options, "layout=%s %s",
                       layout == TANDEM_LAYOUT_NQL ? "nql" : "compact", options);
        enter_heap(f, all_options);
        test(f, layout);
    }
}

size_t end_words(tandem_layout layout) {
    return layout == TANDEM_LAYOUT_COMPACT;
}

void compact(tandem_mutator *m) {
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
}

size_t live_words(const fixture *f) {
    assert_ok(tandem_collect(f->m, TANDEM_COLLECT));
    return stats_of(f).live_bytes / sizeof(tandem_value);
}

void push_sequential_countdown(tandem_mutator *m, size_t n) {
    tandem_value *const items = test_calloc(n, sizeof *items);
    for (size_t i = 0; i < n; i++)
        items[i] = number(n - 1 - i);
    assert_ok(tandem_push(m, tandem_list(m, n, items)));
    test_free(items);
}

void push_shuffled_cells(tandem_mutator *m, size_t n, dice *random) {
    const tandem_value cells = tandem_vector(m, n, TANDEM_NIL);
    for (size_t i = 0; i < n; i++) {
        const size_t place = i - dice_below(random, i < SHUFFLE_WINDOW ? i + 1 : SHUFFLE_WINDOW);
        assert_ok(tandem_vector_set(m, cells, i, tandem_vector_ref(m, cells, place)));
        /* A dotted pair has a link, so that linking it makes no snake. */
        assert_ok(tandem_vector_set(m, cells, place, tandem_cons(m, TANDEM_NIL, number(0))));
    }
    tandem_value rest = TANDEM_NIL;
    for (size_t i = 0; i < n; i++) {
        const tandem_value cell = tandem_vector_ref(m, cells, n - 1 - i);
        assert_ok(tandem_set_car(m, cell, number(i)));
        assert_ok(tandem_set_cdr(m, cell, rest));
        rest = cell;
    }
    assert_ok(tandem_push(m, cells));
}

tandem_value tail(tandem_mutator *m, tandem_value list, size_t skipped) {
    while (skipped-- > 0)
        list = tandem_cdr(m, list);
    return list;
}

size_t count_breaks(tandem_mutator *m, tandem_value list, size_t n) {
    size_t breaks = 0;
    for (; n > 1; n--, list = tandem_cdr(m, list))
        breaks += !tandem_compact_is_sequential(m, list);
    return breaks;
}

bool is_snake(tandem_mutator *m, tandem_value v) {
    return tandem_nql_normalize(m, v).bits != v.bits;
}
