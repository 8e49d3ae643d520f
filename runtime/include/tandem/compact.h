/* The compact lists of Hansen (1969), under every layout. A list word holds an element, and the
 * rest of the list follows it, unless the next word is a rst pointer. These lists are pairs to
 * <tandem/tandem.h>, whose tandem_set_cdr is the rplr that the paper lacks. All in a section. */
#ifndef TANDEM_COMPACT_H
#define TANDEM_COMPACT_H

#include <tandem/tandem.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Two words: the element and a rst pointer. */
TANDEM_DETAIL_API tandem_value tandem_compact_cons(tandem_mutator *m, tandem_value element,
                                                   tandem_value list);
/* n + 1 words, and one more for each further 7,167 elements. */
TANDEM_DETAIL_API tandem_value tandem_compact_list(tandem_mutator *m, size_t n,
                                                   const tandem_value *items);

/* These three take a pair of any layout. As in the paper, an atom is an error, even nil. */
TANDEM_DETAIL_API tandem_value tandem_compact_fst(tandem_mutator *m, tandem_value list);
TANDEM_DETAIL_API tandem_value tandem_compact_rst(tandem_mutator *m, tandem_value list);
TANDEM_DETAIL_API tandem_status tandem_compact_rplf(tandem_mutator *m, tandem_value list,
                                                    tandem_value element);

/* Anything but a pair. It does not touch the object. */
TANDEM_DETAIL_API bool tandem_compact_atom(tandem_mutator *m, tandem_value v);
TANDEM_DETAIL_INLINE bool tandem_compact_null(tandem_value v) {
    return tandem_is_nil(v);
}

/* Whether the rest of this compact list or NQL cell is in the next word, with no pointer between.
 * Any cycle may change the answer. */
TANDEM_DETAIL_API bool tandem_compact_is_sequential(tandem_mutator *m, tandem_value list);

#ifdef __cplusplus
}
#endif

#endif
