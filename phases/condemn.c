/* Chooses the segments to empty, and plans where their objects go. relocate.c follows the plan.
 *
 * This is the two-pointer scheme, with each space's segments in order of falling density: one
 * pointer runs over free cells from the dense end, the other over objects from the sparse end.
 * Where they will meet is worked out first, and the segments beyond are condemned. The others, the
 * targets, stay off the freelist until they have been filled, so a heap with no free segment can
 * still be compacted. A space whose cells are rearranged gets empty targets too, as room allows.
 *
 * The plan is a list of parts. A part's targets have a free cell for each object in its condemned
 * segments, and serve no other part, so gc processors can relocate parts side by side. */
#include "phases/cycle.h"

#include "runtime/os/system.h"

#include <stdlib.h>

/* Compaction must free so many segments. Raising it spares small heaps the work, at that cost. */
#define LEAST_WORTHWHILE_GAIN (2 * MIB / SEGMENT_SIZE)
/* Any cycle may move this much. Raising it spreads fewer compactions. */
#define LEAST_MOVABLE_BYTES (32 * MIB)

enum {
    /* It must also free one live segment in so many. Raising this trades CPU time for memory. */
    LIVE_PER_SEGMENT_GAINED = 8,
    /* While the program allocates, a cycle moves at most one live byte in so many. Raising this
     * spreads a compaction over more cycles, each with an update of its own. */
    LIVE_PER_MOVED_BYTE = 8,
    /* Empty targets take one in so many free segments. Raising this leaves allocators more. */
    ROOM_PER_EMPTY_TARGET = 2,
    /* A strong run may not fit the end of a segment, so empty targets have one spare cell in so
     * many. Raising this takes less room, and leaves more lists out of order. */
    CELLS_PER_SPARE_TARGET_CELL = 16,
    /* Raising this leaves fewer targets partly filled, and shares the work less evenly. */
    CONDEMNED_PER_PART = 128,
    CONDEMNED_PER_TORTURED_PART = 2
};

/* This is what compaction could do for one space's candidates. */
typedef struct {
    size_t segments, cells, live_cells, spare_cells;
    size_t gain; /* It would free so many segments that allocation is not about to fill. */
    /* The candidates [first_idle, end_of_idle) are neither condemned nor needed as targets. */
    uint32_t first_idle, end_of_idle;
} prospect;

/* Returns the gain of all the spaces together. */
static size_t estimate_gains(const cycle *self, prospect prospects[MAX_SPACES]) {
    for (size_t i = 0; i < self->candidate_count; i++) {
        const segment *const entry = self->heap->memory.candidates[i];
        prospect *const own = &prospects[segment_space(entry)->id];
        own->segments += entry->span;
        own->cells += entry->cell_count;
        own->live_cells += entry->live_cells;
        own->spare_cells += entry->spare_cells;
    }
    size_t total = 0;
    for (size_t id = 0; id < MAX_SPACES; id++) {
        prospect *const own = &prospects[id];
        if (own->live_cells == 0)
            continue;
        const space *const home = &self->heap->spaces[id];
        const size_t refilled_cells =
            smaller(excess(self->refilled_bytes[id], self->listed_bytes[id]) / home->cell_size,
                    own->cells - own->live_cells);
        own->gain = (own->cells - own->live_cells - refilled_cells + own->spare_cells) *
                    own->segments / own->cells;
        /* Order is a gain too, to a program that asks for it. */
        own->gain += home->methods->rearranges && self->cause == CAUSE_COMPACT;
        total += own->gain;
    }
    return total;
}

static bool compaction_pays(const cycle *self, size_t gain) {
    const tandem_config *const config = &self->heap->config;
    if (config->compact == TANDEM_COMPACTION_NEVER && self->cause != CAUSE_COMPACT)
        return false;
    if (config->torture)
        return true;
    const size_t room = excess(pool_capacity(&self->heap->pool), self->live_segments);
    if (config->compact == TANDEM_COMPACTION_ALWAYS || self->cause >= CAUSE_SHORTAGE || gain > room)
        return gain > 0;
    return gain >= larger(self->live_segments / LIVE_PER_SEGMENT_GAINED, LEAST_WORTHWHILE_GAIN);
}

/* Takes empty segments to move all of a space into, as far as the allowance and the quota go. */
static void add_empty_targets(cycle *self, space *home, size_t live_cells, size_t *allowance) {
    const size_t spare = home->methods->rearranges ? live_cells / CELLS_PER_SPARE_TARGET_CELL : 0;
    const size_t wanted = divide_up(live_cells + spare, home->cells_per_segment);
    for (size_t count =
             smaller(smaller(wanted, *allowance), quota_room(home->quota) / ROOM_PER_EMPTY_TARGET);
         count > 0; count--, --*allowance) {
        segment *const target = pool_take(&self->heap->pool, 1, home->quota, NULL);
        if (!target)
            return;
        target->live_cells = 0;
        space_adopt(home, &self->heap->memory, target, 1, self->epoch);
        self->heap->memory.candidates[self->candidate_count++] = target;
        self->live_segments++;
    }
}

static void add_all_empty_targets(cycle *self, const prospect prospects[MAX_SPACES],
                                  size_t movable_bytes) {
    size_t allowance =
        excess(pool_room(&self->heap->pool), pacer_read(&self->collector->pacer.stop_room)) /
        ROOM_PER_EMPTY_TARGET;
    for (size_t id = 0; id < MAX_SPACES; id++) {
        space *const home = &self->heap->spaces[id];
        if (prospects[id].live_cells > 0 &&
            (self->heap->config.torture || home->methods->rearranges))
            add_empty_targets(self, home,
                              smaller(prospects[id].live_cells, movable_bytes / home->cell_size),
                              &allowance);
    }
}

/* Orders by space; then empty targets, dense segments and sparse ones; then by address. */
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

/* Returns how many condemned segments make a part. A list may run through all of its space. */
static size_t part_size(const cycle *self, const space *home) {
    if (self->collector->crew.helper_count == 0 || home->methods->rearranges)
        return SIZE_MAX;
    return self->heap->config.torture ? CONDEMNED_PER_TORTURED_PART : CONDEMNED_PER_PART;
}

static void add_part(cycle *self, relocation_part part) {
    INVARIANT(relocation_has_a_target, part.first_target < part.end_of_targets);
    self->heap->memory.parts[self->part_count++] = part;
}

/* Divides the candidates [first, end), which are one space's, into parts. A part's targets grow
 * upward and its condemned downward, and the next part begins where both left off. */
static void condemn_sparse_end(cycle *self, uint32_t first, uint32_t end, prospect *own,
                               size_t *movable_bytes) {
    const arena *const memory = &self->heap->memory;
    const space *const home = segment_space(memory->candidates[first]);
    relocation_part part = {first, first, end, end};
    size_t free_cells = 0;
    size_t emptied = 0;
    /* Holes that allocation will refill are left to it. Rearranging gains from full segments too.
     */
    const size_t most =
        self->refilled_bytes[home->id] == 0 || (home->methods->rearranges && own->gain > 0)
            ? SIZE_MAX
            : own->gain;
    while (*movable_bytes > 0 && part.end_of_targets < part.first_condemned && emptied < most) {
        const segment *const sparsest = memory->candidates[part.first_condemned - 1];
        if (sparsest->live_cells == 0 || sparsest->live_cells > free_cells) {
            const segment *const target = memory->candidates[part.end_of_targets++];
            free_cells += target->cell_count - target->live_cells;
            continue;
        }
        free_cells -= sparsest->live_cells;
        emptied += sparsest->span;
        add_trait_to_cells(memory, cells_of(memory, sparsest), TRAIT_CONDEMNED);
        self->condemned_count++;
        self->condemned_cells += sparsest->live_cells;
        *movable_bytes = excess(*movable_bytes, (size_t)sparsest->live_cells * home->cell_size);
        part.first_condemned--;
        if (part.end_of_condemned - part.first_condemned == part_size(self, home)) {
            add_part(self, part);
            part.first_target = part.end_of_targets;
            part.end_of_condemned = part.first_condemned;
            free_cells = 0;
        }
    }
    /* The last part may have nothing condemned, and then only hands its targets back. */
    if (part.first_target < part.end_of_targets)
        add_part(self, part);
    own->first_idle = part.end_of_targets;
    own->end_of_idle = part.first_condemned;
}

static void reclaim_candidates(cycle *self, size_t first, size_t end) {
    for (size_t i = end; i-- > first;)
        reclaim_segment(self, self->heap->memory.candidates[i]);
}

void condemn(cycle *self) {
    const tandem_config *const config = &self->heap->config;
    segment **const candidates = self->heap->memory.candidates;
    prospect prospects[MAX_SPACES] = {0};
    if (compaction_pays(self, estimate_gains(self, prospects))) {
        size_t movable_bytes =
            is_busy(self) && config->compact == TANDEM_COMPACTION_AUTO && !config->torture
                ? larger(self->live_bytes / LIVE_PER_MOVED_BYTE, LEAST_MOVABLE_BYTES)
                : SIZE_MAX;
        add_all_empty_targets(self, prospects, movable_bytes);
        qsort(candidates, self->candidate_count, sizeof(segment *), compare_candidates);
        for (size_t first = 0, end = 0; first < self->candidate_count; first = end) {
            end = end_of_space(self, first);
            condemn_sparse_end(self, (uint32_t)first, (uint32_t)end,
                               &prospects[segment_space(candidates[first])->id], &movable_bytes);
        }
    }
    if (self->condemned_count == 0)
        reclaim_candidates(self, 0, self->candidate_count);
    for (size_t id = 0; id < MAX_SPACES && self->condemned_count > 0; id++)
        reclaim_candidates(self, prospects[id].first_idle, prospects[id].end_of_idle);
}
