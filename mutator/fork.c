#include "mutator/fork.h"

bool refuse_inherited(const heap *used, const char *function) {
    if (!sync_is_inherited(&used->sync))
        return false;
    fail(TANDEM_BAD_STATE, "%s: " INHERITED_HEAP, function);
    return true;
}

void disown_mutator(tandem_mutator *m) {
    shut_gates(m);
    m->depth = 0;
    owe_pacing(m);
}

void disown_heap(tandem_heap *self) {
    observer_disown(&self->collector.observer);
    finalizers_destroy(&self->data.finalizers);
    arena_unreserve(&self->data.memory, pool_frontier(&self->data.pool));
}
