#include "stress/harness/oracle/shelf.h"

#include "stress/harness/fault.h"

#include <stdlib.h>

shelf shelf_open(worker *w, size_t slots) {
    return (shelf){.worker = w,
                   .root = worker_new_table(w, slots),
                   .labels = must_have(calloc(slots, sizeof(label))),
                   .slots = slots};
}

static tandem_value parcel_at(const shelf *self, size_t slot) {
    return table_get(self->worker, self->root, slot);
}

void shelf_close(shelf *self) {
    worker_collect(self->worker, TANDEM_COLLECT);
    for (size_t slot = 0; slot < self->slots; slot++)
        parcel_check(self->worker, parcel_at(self, slot), self->labels[slot]);
    tandem_root_destroy(self->worker->m, self->root);
    free(self->labels);
}

bool shelf_put(shelf *self, size_t slot, label tag) {
    worker *const w = self->worker;
    parcel_check(w, parcel_at(self, slot), self->labels[slot]);
    if (!table_set(w, self->root, slot, parcel_make(w, tag)))
        return false;
    self->bytes = self->bytes - self->labels[slot].size + tag.size;
    self->labels[slot] = tag;
    worker_count_op(w);
    return true;
}

void shelf_drop(shelf *self, size_t slot) {
    if (!shelf_put(self, slot, (label){.shape = PARCEL_ABSENT}))
        worker_fault(self->worker, "storing nil in a vector needed memory");
}

void shelf_restamp(shelf *self, size_t slot) {
    parcel_restamp(self->worker, parcel_at(self, slot), &self->labels[slot]);
    worker_count_op(self->worker);
}
