/* Pins, which keep an object alive and in place for code outside the heap. */
#include "mutator/lifetimes/pins.h"

#include "mutator/barrier.h"
#include "mutator/checks.h"

slot *pin(tandem_mutator *m, word object) {
    slot *const pinned =
        rootspace_add(&m->heap->pins, &m->heap->pool, prepare_store(m, hold_still(m, object)),
                      &m->promise, &m->reservation.kept_pins);
    if (!pinned)
        starve(m, "pin", sizeof *pinned);
    return pinned;
}

tandem_pinned *tandem_pin(tandem_mutator *m, tandem_value bytes) {
    if (admit_to_set(m, __func__, bytes, TANDEM_TYPE_BYTES, TANDEM_NIL) != TANDEM_OK)
        return NULL;
    return (tandem_pinned *)pin(m, stored_form(bytes));
}

void *tandem_pinned_data(const tandem_pinned *pinned) {
    const word bytes = pinned ? load_slot((const slot *)pinned) : NIL;
    return is_pointer(bytes) ? words_of(bytes) + 1 : NULL;
}

void tandem_unpin(tandem_mutator *m, tandem_pinned *pinned) {
    if (!pinned || !in_section(m, __func__))
        return;
    slot *const root = (slot *)pinned;
    if (rootspace_of(root) != &m->heap->pins)
        MISUSE(m, __func__, "the pin is from another heap");
    else if (is_vacant_root(load_slot(root)))
        MISUSE(m, __func__, "the byte string has been unpinned already");
    else
        rootspace_remove(&m->heap->pins, root);
}
