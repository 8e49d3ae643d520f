/* The stack machine of Steele (1975). Arguments and results are on the listpdl, the last argument
 * on top, so the program never holds a loose value. Each primitive is its own section. Components
 * count from 1 and listpdl offsets from 0 downward, as in the paper. A primitive that fails leaves
 * the listpdl as it was. */
#ifndef TANDEM_STEELE_H
#define TANDEM_STEELE_H

#include <tandem/tandem.h>

#ifdef __cplusplus
extern "C" {
#endif

#define TANDEM_STEELE_MAX_POINTERS 256
#define TANDEM_STEELE_MAX_SPACES 64

/* A space of cells that all have the same number of pointers. It ends with its heap. */
typedef struct tandem_steele_space tandem_steele_space;

/* From any thread, in any phase. Each call makes a space of its own. */
TANDEM_DETAIL_API tandem_status tandem_steele_space_create(tandem_heap *heap, size_t pointers,
                                                           tandem_steele_space **space);
/* The space of the pairs that tandem_cons makes. */
TANDEM_DETAIL_API tandem_steele_space *tandem_steele_listspace(tandem_heap *heap);

/* (x1 ... xn -- cell). Waits for the freelist, and gives TANDEM_NO_MEMORY after three fruitless
 * cycles, or at once where the caller has a section open. */
TANDEM_DETAIL_API tandem_status tandem_steele_create(tandem_mutator *m, tandem_steele_space *space);
/* (cell -- component j) */
TANDEM_DETAIL_API tandem_status tandem_steele_select(tandem_mutator *m, size_t j);
/* (cell x -- ), making x component j of the cell */
TANDEM_DETAIL_API tandem_status tandem_steele_clobber(tandem_mutator *m, size_t j);
/* (x y -- ) */
TANDEM_DETAIL_API bool tandem_steele_identical(tandem_mutator *m);
/* (x -- ), true for anything but a pair */
TANDEM_DETAIL_API bool tandem_steele_atomic(tandem_mutator *m);

/* ( -- item), for nil, a fixnum, or a loose value of a section that the caller has open */
TANDEM_DETAIL_API tandem_status tandem_steele_pushitem(tandem_mutator *m, tandem_value item);
/* (x -- ) */
TANDEM_DETAIL_API tandem_status tandem_steele_popitem(tandem_mutator *m);
/* ( -- x), a copy of the slot at offset j: 0 is the top, -1 is under it */
TANDEM_DETAIL_API tandem_status tandem_steele_pdlget(tandem_mutator *m, ptrdiff_t j);
/* (x -- ), into the slot that was at offset j before the pop */
TANDEM_DETAIL_API tandem_status tandem_steele_pdlput(tandem_mutator *m, ptrdiff_t j);

/* (x y -- ): identical, or pairs whose cars and cdrs are equal. It recurs on the listpdl, not on
 * the C stack. As in the paper, it need not end on two distinct circular structures. */
TANDEM_DETAIL_API tandem_status tandem_steele_equal(tandem_mutator *m, bool *equal);

#ifdef __cplusplus
}
#endif

#endif
