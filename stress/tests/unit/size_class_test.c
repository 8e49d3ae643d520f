/* These are the properties of the size classes, tried at every size. */
#include "stress/tests/unit/fixture.h"

#include "runtime/memory/space_table.h"
#include "runtime/memory/strips.h"
#include "runtime/os/system.h"

#include <tandem/template.h>

enum {
    LONGEST_SPAN = 8,
    LEAST_TIGHT_LARGE_SIZE = 8 * SEGMENT_SIZE
};

/* Returns the bytes of segments that each object of this size takes, their tails included. */
static double cost_of(size_t bytes) {
    const uint32_t size_class = size_class_of(bytes);
    if (size_class == LARGE_CLASS)
        return (double)(divide_up(bytes, SEGMENT_SIZE) * SEGMENT_SIZE);
    const uint32_t span_bytes = span_for_cells(size_of_class(size_class)) * SEGMENT_SIZE;
    const uint32_t cells = span_bytes / size_of_class(size_class);
    return (double)span_bytes / cells;
}

static double waste_of(size_t bytes) {
    return cost_of(bytes) / (double)(larger(divide_up(bytes, sizeof(word)), 2) * sizeof(word)) - 1;
}

static void each_size_gets_the_least_cell_that_holds_it(void **state) {
    (void)state;
    for (size_t bytes = 1; bytes <= LARGEST_CELL; bytes++) {
        const uint32_t size_class = size_class_of(bytes);
        assert_in_range(size_class, 0, LARGE_CLASS - 1);
        assert_int_equal(size_of_class(size_class) % sizeof(word), 0);
        assert_in_range(bytes, size_class ? size_of_class(size_class - 1) + 1 : 1,
                        size_of_class(size_class));
        const uint32_t span = span_for_cells(size_of_class(size_class));
        assert_in_range(span, 1, LONGEST_SPAN);
        const size_t rounded = tandem_rounded_size(bytes);
        if (span == 1)
            assert_int_equal(rounded, size_of_class(size_class));
        else
            assert_in_range(rounded * (SEGMENT_SIZE / size_of_class(size_class)),
                            SEGMENT_SIZE - SEGMENT_SIZE / 256, SEGMENT_SIZE);
        if (bytes <= TANDEM_DETAIL_LARGEST_INLINE_CELL)
            assert_int_equal(size_class,
                             tandem_detail_size_class(larger((bytes - 1) / sizeof(word), 1)));
    }
    assert_int_equal(size_class_of(LARGEST_CELL + 1), LARGE_CLASS);
    assert_int_equal(tandem_rounded_size(0), GRANULE_SIZE);
    assert_int_equal(tandem_rounded_size(SEGMENT_SIZE + 1), 2 * SEGMENT_SIZE);
    assert_int_equal(tandem_rounded_size(SIZE_MAX - 1), SIZE_MAX);
    assert_true(size_class_of((TANDEM_TEMPLATE_MAX_FIELDS + 2) * sizeof(word)) < LARGE_CLASS);
}

static void waste_is_bounded(void **state) {
    (void)state;
    for (size_t bytes = GRANULE_SIZE; bytes <= 2 * MIB; bytes++) {
        const bool is_tight = bytes <= LARGEST_CELL || bytes >= LEAST_TIGHT_LARGE_SIZE;
        if (cost_of(bytes) > (double)(WORST_COST_RATIO * bytes) ||
            (is_tight && waste_of(bytes) > 1.0 / 8))
            fail_msg("%zu bytes cost %.0f", bytes, cost_of(bytes));
    }
}

static void a_power_of_two_and_its_header_waste_next_to_nothing(void **state) {
    (void)state;
    for (size_t power = GRANULE_SIZE; power < LARGEST_CELL; power *= 2)
        if (waste_of(power + sizeof(word)) > 1.0 / 30)
            fail_msg("%zu bytes and a header cost %.0f", power, cost_of(power + sizeof(word)));
}

/* That release had whole granules up to 128 bytes, and then four classes for each doubling. */
static void nothing_costs_more_than_in_release_1_0(void **state) {
    (void)state;
    for (size_t cell = GRANULE_SIZE, step = GRANULE_SIZE; cell <= LARGEST_CELL; cell += step) {
        const size_t lone_cells = SEGMENT_SIZE / size_of_class(size_class_of(cell));
        if (lone_cells < SEGMENT_SIZE / cell)
            fail_msg("a segment holds only %zu objects of %zu bytes", lone_cells, cell);
        step = cell == 8 * step ? 2 * step : step;
    }
}

static void assert_strips_cover(const arena *memory, const space *home, extent cells) {
    uintptr_t expected = cells.next;
    for (extent rest = cells; rest.next < rest.end;) {
        const strip next = take_strip(memory, home, &rest);
        for (uint64_t bits = next.cells; bits; bits &= bits - 1, expected += home->cell_size) {
            const int bit = __builtin_ctzll(bits);
            assert_int_equal(cell_of_bit(home, next.origin, next.inset, bit), expected);
            assert_ptr_equal(&next.marks[bit], mark_of(memory, expected + home->tag));
        }
        assert_int_equal(rest.next, expected);
        const uintptr_t beyond = next.origin + ((size_t)MARKS_PER_STRIP << mark_shift(home));
        assert_int_equal(next.is_whole,
                         cells.next - home->cell_size < next.origin && cells.end >= beyond);
    }
    assert_int_equal(expected, cells.end);
}

static void strips_find_exactly_the_cells_of_an_extent(void **state) {
    (void)state;
    const fixture f = open_fixture("", NULL);
    const arena *const memory = &f.m->heap->memory;
    for (uint32_t id = 0; id < FIRST_VECTOR_SPACE; id++) {
        const space *const home = &f.m->heap->spaces[id];
        const size_t cells = smaller(home->cells_per_segment, 3 * MARKS_PER_STRIP / 2);
        for (size_t first = 0; first < cells; first++)
            for (size_t end = first + 1; end <= cells; end += 1 + (end - first) / 4)
                assert_strips_cover(memory, home,
                                    (extent){memory->base + first * home->cell_size,
                                             memory->base + end * home->cell_size});
    }
    close_fixture(f);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_size_gets_the_least_cell_that_holds_it),
        cmocka_unit_test(waste_is_bounded),
        cmocka_unit_test(a_power_of_two_and_its_header_waste_next_to_nothing),
        cmocka_unit_test(nothing_costs_more_than_in_release_1_0),
        cmocka_unit_test(strips_find_exactly_the_cells_of_an_extent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
