/* Steele's equal is written in his primitives. The listpdl holds the comparisons still to make. */
#include "mutator/checks.h"
#include "mutator/lifetimes/listpdl.h"

/* The paper numbers components from 1, which leaves 0 to mean the item itself. */
enum {
    WHOLE_ITEM,
    CAR_COMPONENT,
    CDR_COMPONENT
};

/* Pushes component j of the item at this offset, and then of the item that was above it. */
static bool fetch_both(tandem_mutator *m, ptrdiff_t offset, size_t j) {
    for (int item = 0; item < 2; item++)
        if (tandem_steele_pdlget(m, offset) != TANDEM_OK ||
            (j != WHOLE_ITEM && tandem_steele_select(m, j) != TANDEM_OK))
            return false;
    return true;
}

/* Pops the top two items if they are identical. If both are pairs, it replaces them with their
 * cdrs and cars. Returns false if the listpdl could not grow. */
static bool compare_top(tandem_mutator *m, bool *equal) {
    if (!fetch_both(m, -1, WHOLE_ITEM))
        return false;
    if (tandem_steele_identical(m)) {
        tandem_steele_popitem(m);
        tandem_steele_popitem(m);
        return true;
    }
    if (!fetch_both(m, -1, WHOLE_ITEM))
        return false;
    const bool y_is_atom = tandem_steele_atomic(m);
    *equal = !tandem_steele_atomic(m) && !y_is_atom;
    if (!*equal)
        return true;
    if (!fetch_both(m, -1, CAR_COMPONENT) || !fetch_both(m, -3, CDR_COMPONENT))
        return false;
    /* The cdrs, which are on top, overwrite the two pairs under the cars. */
    tandem_steele_pdlput(m, -4);
    tandem_steele_pdlput(m, -4);
    return true;
}

tandem_status tandem_steele_equal(tandem_mutator *m, bool *equal) {
    if (!on_own_thread(m, __func__) || !pdl_reaches(m, __func__, 1))
        return TANDEM_BAD_ARGUMENT;
    if (!equal)
        return MISUSE(m, __func__, "the result pointer is NULL");
    if (sync_is_inherited(&m->heap->sync))
        return MISUSE(m, __func__, INHERITED_HEAP);
    /* The comparison works on copies, so that a failure leaves the arguments. */
    const size_t length = pdl_length(m);
    bool has_room = fetch_both(m, -1, WHOLE_ITEM);
    *equal = true;
    while (has_room && *equal && pdl_length(m) > length)
        has_room = compare_top(m, equal);
    *equal = *equal && has_room;

    tandem_enter(m);
    pop_items(m, pdl_length(m) - length + (has_room ? 2 : 0));
    tandem_leave(m);
    return has_room ? TANDEM_OK : TANDEM_NO_MEMORY;
}
