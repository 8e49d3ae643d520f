/* A small structure as text, by the public API alone. Two have the same portrait only if they have
 * the same contents, sharing and cycles. It follows weak pointers like any other. */
#ifndef STRESS_TESTS_IMAGES_PORTRAIT_H
#define STRESS_TESTS_IMAGES_PORTRAIT_H

#include "stress/tests/support/fixture.h"

/* The API cannot tell the size of a cell of <tandem/steele.h>, so all have this one. */
#define CELL_POINTERS 3

/* In a section. The caller frees it. */
char *portray(tandem_mutator *m, tandem_value v);
void assert_portrait(tandem_mutator *m, tandem_value v, const char *expected);

#endif
