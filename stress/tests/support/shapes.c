#include "stress/tests/support/shapes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <tandem/bibop.h>

enum {
    PAIRS_PER_YIELD = 256
};

dice seeded_dice(void) {
    const char *const chosen = getenv("TANDEM_TEST_SEED");
    const uint64_t seed = chosen ? strtoull(chosen, NULL, 10) : 1975;
    print_message("TANDEM_TEST_SEED=%" PRIu64 "\n", seed);
    return (dice){seed};
}

tandem_value number(size_t n) {
    return tandem_fixnum((int64_t)n);
}

tandem_value box(tandem_mutator *m, size_t n) {
    const tandem_value pair = tandem_cons(m, number(n), TANDEM_NIL);
    assert_false(tandem_is_none(pair));
    return pair;
}

tandem_value pure_copy(tandem_mutator *m, tandem_value v) {
    tandem_value copy = TANDEM_NONE;
    assert_ok(tandem_purify(m, v, &copy));
    return copy;
}

static tandem_status extend_countdown(tandem_mutator *m, size_t n) {
    return tandem_poke(m, 0, tandem_cons(m, number(n), tandem_peek(m, 0)));
}

void push_countdown(tandem_mutator *m, size_t n, size_t gap) {
    assert_ok(tandem_push(m, TANDEM_NIL));
    for (size_t i = 0; i < n; i++) {
        assert_ok(extend_countdown(m, i));
        for (size_t j = 0; j < gap; j++)
            box(m, j);
        if (gap == 0 && i % PAIRS_PER_YIELD == 0)
            tandem_yield(m); /* with gaps, a cycle would let later pairs fill them */
    }
}

void push_sparse_countdown(tandem_mutator *m) {
    push_countdown(m, SPARSE_LENGTH, 7);
}

void make_garbage(tandem_mutator *m, size_t bytes) {
    /* The end of the section makes the holder public. */
    assert_ok(tandem_push(m, box(m, 0)));
    tandem_leave(m);
    tandem_enter(m);
    for (size_t i = 1; i < bytes / PAIR_BYTES; i++) {
        assert_ok(tandem_set_car(m, tandem_peek(m, 0), box(m, i)));
        if (i % PAIRS_PER_YIELD == 0)
            tandem_yield(m);
    }
    tandem_pop(m);
}

size_t fill_heap(const fixture *f) {
    assert_ok(tandem_push(f->m, TANDEM_NIL));
    size_t length = 0;
    for (size_t before = SIZE_MAX; length != before;) {
        before = length;
        assert_ok(tandem_collect(f->m, TANDEM_COMPACT));
        while (extend_countdown(f->m, length) == TANDEM_OK)
            if (++length % PAIRS_PER_YIELD == 0)
                assert_within_limit(f);
    }
    return length;
}

void assert_countdown(tandem_mutator *m, tandem_value list, size_t n) {
    for (; n > 0; list = tandem_cdr(m, list))
        assert_box(m, list, --n);
    assert_nil(list);
}

static uint8_t pattern_at(size_t i, size_t salt) {
    return (uint8_t)(i * 31 + i / 256 + salt * 7 + 1);
}

void write_pattern(uint8_t *data, size_t length, size_t salt) {
    for (size_t i = 0; i < length; i++)
        data[i] = pattern_at(i, salt);
}

tandem_value patterned_bytes(tandem_mutator *m, size_t length, size_t salt) {
    const tandem_value bytes = tandem_bytes(m, NULL, length);
    assert_false(tandem_is_none(bytes));
    write_pattern(tandem_bytes_data(m, bytes), length, salt);
    return bytes;
}

void assert_patterned(tandem_mutator *m, tandem_value bytes, size_t length, size_t salt) {
    assert_int_equal(tandem_bytes_length(m, bytes), length);
    const uint8_t *const data = tandem_bytes_view(m, bytes);
    assert_int_equal((uintptr_t)data % 8, 0);
    for (size_t i = 0; i < length; i++)
        if (data[i] != pattern_at(i, salt))
            fail_msg("byte %zu of %zu is wrong", i, length);
}
