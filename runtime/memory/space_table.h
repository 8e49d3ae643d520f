/* The spaces that every heap has, by id. */
#ifndef RUNTIME_MEMORY_SPACE_TABLE_H
#define RUNTIME_MEMORY_SPACE_TABLE_H

#include "runtime/layouts/layout_list.h"
#include "runtime/memory/size_class.h"
#include "runtime/memory/space.h"

#include <tandem/bibop.h>
#include <tandem/steele.h>

enum {
    HUNK_CLASSES = 9, /* of 2, 4 and so on to TANDEM_HUNK_MAX_LENGTH slots */
    /* The inline paths give such a pair the size of any other record of two fields. */
    RECORD_PAIR_WORDS = 3
};

enum {
    /* A layout's number is the id of its pairs' space. */
    PAIR_SPACE = TANDEM_LAYOUT_CELLS,
    RECORD_PAIR_SPACE = TANDEM_LAYOUT_TEMPLATE,
    HALVES_SPACE = TANDEM_LAYOUT_BIBOP,
    COMPACT_SPACE = TANDEM_LAYOUT_COMPACT,
    NQL_SPACE = TANDEM_LAYOUT_NQL,
    BOX_SPACE = LAYOUT_COUNT, /* a value that is no pointer, and too wide for its list cell */
    FLONUM_SPACE,
    BIGNUM_SPACE, /* the list of digits, then the sign as a fixnum */
    SYMBOL_SPACE,
    VALUE_CELL_SPACE,
    ARRAY_SPACE, /* the header, which points to a vector */
    WEAK_SPACE,
    FINALIZER_SPACE,
    TABLE_SPACE,
    STRONG_ENTRY_SPACE,
    WEAK_ENTRY_SPACE,
    STACK_SPACE,
    FIRST_HUNK_SPACE,
    FIRST_RECORD_SPACE = FIRST_HUNK_SPACE + HUNK_CLASSES,
    FIRST_VECTOR_SPACE = FIRST_RECORD_SPACE + SIZE_CLASSES,
    FIRST_BYTES_SPACE = FIRST_VECTOR_SPACE + SIZE_CLASSES,
    BUILT_IN_SPACES = FIRST_BYTES_SPACE + SIZE_CLASSES,
    MAX_SPACES = BUILT_IN_SPACES + TANDEM_STEELE_MAX_SPACES
};

_Static_assert(FLONUM_SPACE == TANDEM_DETAIL_FLONUM_SPACE,
               "the inline tandem_flonum knows its space");

void describe_built_in_spaces(space spaces[MAX_SPACES], quota quotas[TYPE_COUNT]);
/* One of <tandem/steele.h> */
void describe_cell_space(space spaces[MAX_SPACES], quota quotas[TYPE_COUNT], uint32_t id,
                         uint32_t pointers);

#endif
