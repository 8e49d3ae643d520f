/* Data to build and to check. All of it is called in a section. */
#ifndef STRESS_TESTS_SUPPORT_SHAPES_H
#define STRESS_TESTS_SUPPORT_SHAPES_H

#include "stress/harness/dice.h"
#include "stress/tests/support/fixture.h"

/* Prints the seed, which TANDEM_TEST_SEED overrides. */
dice seeded_dice(void);

tandem_value number(size_t n);
/* A pair whose car is the number. */
tandem_value box(tandem_mutator *m, size_t n);
#define assert_box(m, value, n) assert_fixnum(tandem_car(m, value), n)
tandem_value pure_copy(tandem_mutator *m, tandem_value v);

/* Pushes the list (n-1 ... 1 0), with `gap` pairs of garbage after each of its own. Like the next
 * two, it may yield. */
void push_countdown(tandem_mutator *m, size_t n, size_t gap);
/* This garbage is published, so that it fills the heap until a cycle frees it. */
void make_garbage(tandem_mutator *m, size_t bytes);
/* Pushes a countdown so long that the heap has no room for more. Returns its length. */
size_t fill_heap(const fixture *f);
void assert_countdown(tandem_mutator *m, tandem_value list, size_t n);

/* A countdown of this length, spread so thinly that a compaction moves most of it. */
#define SPARSE_LENGTH ((size_t)4096)
void push_sparse_countdown(tandem_mutator *m);

/* Byte strings whose contents depend on their position and on a salt. */
void write_pattern(uint8_t *data, size_t length, size_t salt);
tandem_value patterned_bytes(tandem_mutator *m, size_t length, size_t salt);
void assert_patterned(tandem_mutator *m, tandem_value bytes, size_t length, size_t salt);

#define assert_within_limit(f)                                                                     \
    assert_in_range(stats_of(f).committed_bytes, 1, stats_of(f).max_heap_bytes)

#endif
