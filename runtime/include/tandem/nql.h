/* The not-quite-linear random access memory of des Rivieres, LaLonde and Dixon (1983), under every
 * layout. A cell has contents, a tag, and perhaps a successor and a predecessor. Every cell is also
 * a pair, whose car is its contents and whose cdr is its successor. All in a section.
 *
 * The paper's errors are misuse. Its registers are C variables. */
#ifndef TANDEM_NQL_H
#define TANDEM_NQL_H

#include <tandem/tandem.h>

#ifdef __cplusplus
extern "C" {
#endif

#define TANDEM_NQL_MAX_VECTOR 4096 /* cells */
#define TANDEM_NQL_MAX_OBJECT_TAG 31
#define TANDEM_NQL_MAX_CELL_TAG 63

/* A cell object if the value is an NQL cell, and otherwise a value object. Its members serve for
 * Make_Value_Object, Get_Object_Tag, Set_Object_Tag and Copy_Object. Tags default to 0 and
 * contents to nil. Operations on cells ignore the object tag, and so take only the value. */
typedef struct {
    tandem_value value;
    uint8_t tag;
} tandem_nql_object;

/* The paper's Value: false for an NQL cell. */
TANDEM_DETAIL_API bool tandem_nql_is_value(tandem_mutator *m, tandem_value v);
/* The object's value, where a cell object would be an error. */
TANDEM_DETAIL_API tandem_value tandem_nql_get_value(tandem_mutator *m, tandem_nql_object object);
TANDEM_DETAIL_API bool tandem_nql_same_object(tandem_mutator *m, tandem_nql_object a,
                                              tandem_nql_object b);
TANDEM_DETAIL_API bool tandem_nql_same_tagged_object(tandem_mutator *m, tandem_nql_object a,
                                                     tandem_nql_object b);
/* The same value, by a name that leads through no snake. */
TANDEM_DETAIL_API tandem_value tandem_nql_normalize(tandem_mutator *m, tandem_value v);

/* The first of n strongly glued cells. */
TANDEM_DETAIL_API tandem_value tandem_nql_new_vector(tandem_mutator *m, size_t n);
TANDEM_DETAIL_API tandem_value tandem_nql_new_cell_with_successor(tandem_mutator *m,
                                                                  tandem_value successor);

TANDEM_DETAIL_API bool tandem_nql_is_first(tandem_mutator *m, tandem_value cell);
TANDEM_DETAIL_API bool tandem_nql_is_last(tandem_mutator *m, tandem_value cell);
TANDEM_DETAIL_API tandem_value tandem_nql_successor(tandem_mutator *m, tandem_value cell);
TANDEM_DETAIL_API tandem_value tandem_nql_predecessor(tandem_mutator *m, tandem_value cell);
/* n successors on, or -n predecessors back. */
TANDEM_DETAIL_API tandem_value tandem_nql_offset(tandem_mutator *m, tandem_value cell, ptrdiff_t n);

TANDEM_DETAIL_API tandem_nql_object tandem_nql_fetch(tandem_mutator *m, tandem_value cell);
/* These two may allocate: a tagged word has no room for a fixnum of over 45 bits. */
TANDEM_DETAIL_API tandem_status tandem_nql_store(tandem_mutator *m, tandem_value cell,
                                                 tandem_nql_object contents);
TANDEM_DETAIL_API tandem_status tandem_nql_set_cell_tag(tandem_mutator *m, tandem_value cell,
                                                        uint8_t tag);
TANDEM_DETAIL_API uint8_t tandem_nql_cell_tag(tandem_mutator *m, tandem_value cell);

TANDEM_DETAIL_API tandem_status tandem_nql_forget_successor(tandem_mutator *m, tandem_value cell);
TANDEM_DETAIL_API tandem_status tandem_nql_forget_predecessor(tandem_mutator *m, tandem_value cell);
/* Isolates the cell. Unless the two are the same, all that led to it then leads to its heir. */
TANDEM_DETAIL_API tandem_status tandem_nql_isolate_and_replace(tandem_mutator *m, tandem_value cell,
                                                               tandem_value heir);

#ifdef __cplusplus
}
#endif

#endif
