/* After this state's grace period every store is of a normalized value, so one pass is enough. */
#include "phases/cycle.h"

#include "runtime/root_scan.h"

static void update_spaces(cycle *self) {
    const arena *const memory = &self->heap->memory;
    for (size_t i = 0, end = pool_frontier(&self->heap->pool);
         i < end && collector_breathe(self->collector); i++) {
        const space *const home = segment_space(&memory->segments[i]);
        if (home && home->layout->update && !segment_is_pure(memory, &memory->segments[i]))
            home->layout->update(memory, &memory->segments[i], self->colour);
    }
}

static void pdlupdate(const cycle *self) {
    for (root_scan scan = root_scan_begin(self->heap); root_scan_open(&scan);
         root_scan_close(&scan))
        update_slots(&self->heap->memory, scan.slots);
}

void gcupdate(cycle *self) {
    setgcstate(&self->heap->sync, GCSTATE_UPDATE);
    update_spaces(self);
    pdlupdate(self);
    obarray_update(&self->heap->obarray, &self->heap->memory);
}
