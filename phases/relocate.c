/* The two-pointer scheme, with each space's segments in order of falling density: one pointer runs
 * over free cells from the dense end, the other over objects from the sparse end. Where they will
 * meet is worked out first, and the segments beyond are condemned. The others stay off the
 * freelist until they have been filled, so a heap with no free segment can still be compacted. */
#include "phases/cycle.h"

#include "runtime/system.h"

#include <stdlib.h>

#define LEAST_WORTHWHILE_GAIN (2 * MIB / SEGMENT_SIZE)

static size_t count_live_cells(const cycle *self, size_t live_cells[MAX_SPACES]) {
    size_t segments_needed = 0;
    for (size_t i = 0; i < self->candidate_count; i++) {
        const segment *const entry = self->heap->memory.candidates[i];
        live_cells[segment_space(entry)->id] += entry->live_cells;
    }
    for (size_t id = 0; id < MAX_SPACES; id++)
        if (live_cells[id] > 0)
            segments_needed += divide_up(live_cells[id], self->heap->spaces[id].cells_per_segment);
    return segments_needed;
}

static bool compaction_pays(const cycle *self, size_t gain) {
    const tandem_config *const config = &self->heap->config;
    if (config->compact == TANDEM_COMPACTION_NEVER && self->cause != CAUSE_COMPACT)
        return false;
    if (config->torture)
        return true;
    const size_t room = excess(pool_capacity(&self->heap->pool), self->kept_segments);
    if (config->compact == TANDEM_COMPACTION_ALWAYS || self->cause >= CAUSE_SHORTAGE || gain > room)
        return gain > 0;
    return gain >= larger(self->kept_segments / 4, LEAST_WORTHWHILE_GAIN);
}

/* torture=on: empty segments to move everything into, as far as half the room allows. */
static void add_empty_targets(cycle *self, const size_t live_cells[MAX_SPACES]) {
    pool *const budget = &self->heap->pool;
    size_t allowance = excess(pool_room(budget), pacer_read(&self->collector->pacer.stop_room)) / 2;
    for (size_t id = 0; id < MAX_SPACES; id++) {
        if (live_cells[id] == 0)
            continue;
        space *const home = &self->heap->spaces[id];
        for (size_t cells = 0; cells < live_cells[id] && allowance > 0; allowance--) {
            segment *const target = pool_take(budget, 1, NULL);
            if (!target)
                return;
            target->live_cells = 0;
            space_adopt(home, target, 1, self->epoch);
            self->heap->memory.candidates[self->candidate_count++] = target;
            self->kept_segments++;
            cells += home->cells_per_segment;
        }
    }
}

/* By space; then empty targets, dense segments, sparse ones; then by address. */
static int compare_candidates(const void *left, const void *right) {
    const segment *const a = *(segment *const *)left;
    const segment *const b = *(segment *const *)right;
    if (segment_space(a) != segment_space(b))
        return segment_space(a) < segment_space(b) ? -1 : 1;
    if (a->live_cells != b->live_cells)
        return a->live_cells - 1 > b->live_cells - 1 ? -1 : 1;
    return (a > b) - (a < b);
}

static size_t end_of_space(const cycle *self, size_t first) {
    segment *const *const candidates = self->heap->memory.candidates;
    size_t end = first;
    while (end < self->candidate_count &&
           segment_space(candidates[end]) == segment_space(candidates[first]))
        end++;
    return end;
}

static void condemn_sparse_end(cycle *self, size_t low, size_t high) {
    const arena *const memory = &self->heap->memory;
    const uint32_t cells = segment_space(memory->candidates[low])->cells_per_segment;
    size_t free_cells = 0;
    while (low < high) {
        const segment *const sparsest = memory->candidates[high - 1];
        if (sparsest->live_cells > 0 && sparsest->live_cells <= free_cells) {
            free_cells -= sparsest->live_cells;
            memory->condemned[sparsest - memory->segments] = true;
            self->condemned_count++;
            high--;
        } else {
            free_cells += cells - memory->candidates[low++]->live_cells;
        }
    }
}

void condemn(cycle *self) {
    segment **const candidates = self->heap->memory.candidates;
    size_t live_cells[MAX_SPACES] = {0};
    if (compaction_pays(self, self->candidate_count - count_live_cells(self, live_cells))) {
        if (self->heap->config.torture)
            add_empty_targets(self, live_cells);
        qsort(candidates, self->candidate_count, sizeof(segment *), compare_candidates);
        for (size_t first = 0, end = 0; first < self->candidate_count; first = end) {
            end = end_of_space(self, first);
            condemn_sparse_end(self, first, end);
        }
    }
    if (self->condemned_count == 0)
        for (size_t i = self->candidate_count; i-- > 0;)
            reclaim_segment(self, candidates[i]);
}

static void relocate(cycle *self, size_t first, size_t end) {
    const arena *const memory = &self->heap->memory;
    space *const home = segment_space(memory->candidates[first]);
    relocation targets = {.memory = memory,
                          .gc = &self->collector->sync,
                          .colour = self->colour,
                          .next_target = &memory->candidates[first]};
    size_t meeting = end;
    while (memory->condemned[memory->candidates[meeting - 1] - memory->segments])
        meeting--;
    for (size_t i = meeting; i < end; i++)
        self->moved_bytes += home->layout->relocate(&targets, memory->candidates[i]);
    for (size_t i = first; i < meeting; i++)
        freelist_add(home, self->epoch, memory->candidates[i], 0);
}

void gcrelocate(cycle *self) {
    setgcstate(&self->heap->sync, GCSTATE_RELOCATE);
    for (size_t first = 0, end = 0; first < self->candidate_count; first = end) {
        end = end_of_space(self, first);
        relocate(self, first, end);
    }
}
