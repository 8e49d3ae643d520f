/* This keeps the summaries that let update skip a segment. The model is summary.pml. */
#include "phases/referents.h"

static bool is_summarized(const arena *memory, const segment *entry) {
    return load_traits(memory, segment_start(memory, entry)) & TRAIT_SUMMARIZED;
}

void summarize_full_segments(const cycle *self) {
    INVARIANT(summary_before_a_grace_period, has_settled_in(&self->heap->sync, GCSTATE_RECLAIM));
    const arena *const memory = &self->heap->memory;
    for (size_t i = 0, end = pool_frontier(&self->heap->pool); i < end; i++) {
        segment *const entry = &memory->segments[i];
        const space *const home = segment_space(entry);
        if (!home || !home->has_gated_stores || entry->span > 1 || segment_is_pure(memory, entry) ||
            entry->epoch == self->epoch || entry->live_cells < home->cells_per_segment)
            continue;
        if (segment_is_condemned(memory, entry)) {
            remove_trait(memory, segment_start(memory, entry), TRAIT_SUMMARIZED);
        } else if (!is_summarized(memory, entry)) {
            entry->referent_count = REFERENTS_UNKNOWN;
            add_trait(memory, segment_start(memory, entry), TRAIT_SUMMARIZED);
        }
    }
}

bool may_point_to_condemned(const arena *memory, const segment *entry) {
    if (!is_summarized(memory, entry) || entry->referent_count == REFERENTS_UNKNOWN)
        return true;
    for (size_t i = 0; i < entry->referent_count; i++)
        if (segment_is_condemned(memory, &memory->segments[entry->referents[i]]))
            return true;
    return false;
}

typedef struct {
    const arena *memory;
    segment *holder;
} listing;

static void note_referent(void *context, size_t index, word value) {
    (void)index;
    const listing *const self = context;
    segment *const holder = self->holder;
    if (!is_pointer(value) || segment_of(self->memory, value) == holder ||
        holder->referent_count == REFERENTS_UNKNOWN)
        return;
    const uint32_t referent = (uint32_t)segment_index(self->memory, value);
    for (size_t i = holder->referent_count; i-- > 0;)
        if (holder->referents[i] == referent)
            return;
    if (holder->referent_count < MOST_REFERENTS)
        holder->referents[holder->referent_count] = referent;
    holder->referent_count++;
}

void list_referents(const arena *memory, segment *updated) {
    if (!is_summarized(memory, updated))
        return;
    const space *const home = segment_space(updated);
    INVARIANT(only_full_segments_are_summarized, updated->live_cells == home->cells_per_segment);
    INVARIANT(the_condemned_are_not_summarized, !segment_is_condemned(memory, updated));
    const extent cells = cells_of(memory, updated);
    listing list = {memory, updated};
    updated->referent_count = 0;
    for (word cell = cells.next + home->tag;
         cell < cells.end && updated->referent_count != REFERENTS_UNKNOWN; cell += home->cell_size)
        home->methods->each_reference(memory, cell, note_referent, &list);
}
