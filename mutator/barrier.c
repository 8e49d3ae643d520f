#include "mutator/barrier.h"

#include "runtime/system.h"

void munch_counting_stall(tandem_mutator *m, word object) {
    if (!try_munch(&m->processor->sync, object)) {
        const uint64_t began_ns = system_now_ns();
        munch(&m->processor->sync, object);
        statistics_count_stall(&m->heap->statistics, began_ns);
    }
    m->is_munching = true;
}

void clobber(tandem_mutator *m, word cell, size_t index, word value) {
    if (m->as_printed)
        munch_counting_stall(m, cell);
    slot *const target = &slots_of(m->as_printed ? normalized(m, cell) : grasp(m, cell))[index];
    /* Unmarking the holder could go on for ever, so the seal state pushes the value instead. */
    if (m->as_printed && m->state == GCSTATE_MARK) {
        store_slot(target, value);
        /* The marker munches too, so a holder that is unmarked here has yet to be read. */
        if (load_mark(mark_of(&m->heap->memory, cell)) == m->colour && is_unmarked(m, value))
            gcpush(&m->processor->gcpdl, &m->heap->spills, cell);
    } else {
        store_slot(target, prepare_store(m, value));
    }
    let_go(m);
}

bool compare_and_swap(tandem_mutator *m, slot *target, word expected, word desired) {
    /* A loop, since update may replace an address with another of the same object. */
    for (word found = load_slot(target); identical(m, found, expected);)
        if (atomic_compare_exchange_strong(target, &found, prepare_store(m, desired)))
            return true;
    return false;
}
