/* Reclaim comes before relocation, so that memory returns early and the holes are known. The
 * condemned segments are reclaimed afterwards, once no section can hold an old address. */
#include "phases/cycle.h"

static void sweep(const cycle *self, segment *swept) {
    swept->live_cells = segment_space(swept)->layout->sweep(
        &self->heap->memory, swept, self->colour, self->heap->config.torture);
}

void reclaim_segment(cycle *self, segment *swept) {
    space *const home = segment_space(swept);
    if (swept->live_cells == 0) {
        self->kept_segments -= swept->span;
        atomic_store_explicit(&swept->space, NULL, memory_order_relaxed);
        pool_give(&self->heap->pool, swept, swept->span);
    } else if (swept->live_cells < home->cells_per_segment) {
        freelist_add(home, self->epoch, swept, 0);
    }
}

void gcreclaim(cycle *self) {
    heap *const swept_heap = self->heap;
    setgcstate(&swept_heap->sync, GCSTATE_RECLAIM);
    self->epoch = epoch_of(current_gcstamp(&swept_heap->sync));
    for (uint32_t id = atomic_load(&swept_heap->space_count); id-- > 0;)
        freelist_forget(&swept_heap->spaces[id], self->epoch - 1);

    /* Every allocator has dropped what it claimed in the last epoch. */
    for (size_t i = 0, end = pool_frontier(&swept_heap->pool); i < end; i++) {
        segment *const entry = &swept_heap->memory.segments[i];
        const space *const home = segment_space(entry);
        if (!home || entry->epoch == self->epoch)
            continue;
        sweep(self, entry);
        self->kept_segments += entry->span;
        self->live_bytes += (size_t)entry->live_cells * home->cell_size * entry->span;
        const bool may_move =
            home->layout->relocate && entry->live_cells > 0 &&
            (entry->live_cells < home->cells_per_segment || swept_heap->config.torture);
        if (may_move)
            swept_heap->memory.candidates[self->candidate_count++] = entry;
        else
            reclaim_segment(self, entry);
    }
}

void gcreclaim_condemned(cycle *self) {
    const arena *const memory = &self->heap->memory;
    setgcstate(&self->heap->sync, GCSTATE_RELEASE);
    for (size_t i = 0; i < self->candidate_count; i++) {
        segment *const entry = memory->candidates[i];
        bool *const condemned = &memory->condemned[entry - memory->segments];
        if (*condemned) {
            *condemned = false;
            sweep(self, entry);
            reclaim_segment(self, entry);
        }
    }
}
