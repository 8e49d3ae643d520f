/* For the two layouts whose lists are linearized. All but the first is called in a section. */
#ifndef STRESS_TESTS_SUPPORT_LISTS_H
#define STRESS_TESTS_SUPPORT_LISTS_H

#include "stress/tests/support/shapes.h"

#include <tandem/compact.h>
#include <tandem/nql.h>

/* A list is cut where a segment of so many words ends. */
#define SEGMENT_WORDS ((size_t)7168)

typedef void layout_test(fixture *f, tandem_layout layout);

/* Runs the test for each layout, in a section of a new heap that has these options too. */
void on_both_layouts(fixture *f, const char *options, layout_test *test);
/* The words that a proper list needs to end. */
size_t end_words(tandem_layout layout);

/* These two count as a yield. */
void compact(tandem_mutator *m);
size_t live_words(const fixture *f);

/* The same list as push_countdown's, made by tandem_list. */
void push_sequential_countdown(tandem_mutator *m, size_t n);
/* Pushes a vector of the n cells of a countdown, which lie in random order. */
void push_shuffled_cells(tandem_mutator *m, size_t n, dice *random);
tandem_value tail(tandem_mutator *m, tandem_value list, size_t skipped);
/* How many of the first n cells reach the next through a pointer. */
size_t count_breaks(tandem_mutator *m, tandem_value list, size_t n);
/* Whether this name leads through a snake. */
bool is_snake(tandem_mutator *m, tandem_value v);

#endif
