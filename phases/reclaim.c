/* The reclaim phase sweeps. It comes before relocation, so that memory returns early and the
 * holes are known. The condemned segments are reclaimed afterwards, once no section can hold an
 * old address. The models are cycle.pml and allocate.pml. */
#include "phases/cycle.h"

#include "phases/hollows.h"

enum {
    /* A segment is rearranged if one cell in so many would be gained. Raising it moves more. */
    WORTH_REARRANGING = 8,
    /* A segment is sparse if under one cell in so many is alive. Raising this lists more segments
     * at once, and leaves compaction a poorer choice. */
    CELLS_PER_SURVIVOR_WHEN_SPARSE = 4
};

static void sweep(const cycle *self, segment *swept) {
    const arena *const memory = &self->heap->memory;
    const space *const home = segment_space(swept);
    INVARIANT(sweep_skips_new_segments, swept->epoch < self->epoch);
    INVARIANT(pure_space_is_not_swept, !segment_is_pure(memory, swept));
    home->methods->sweep(memory, swept, self->colour, self->heap->config.torture);
    remove_trait_from_cells(memory, cells_of(memory, swept), TRAIT_NURSERY);
    INVARIANT(only_cells_are_marked, swept->live_cells <= swept->cell_count);
    if (swept->live_cells < swept->cell_count)
        remove_trait(memory, segment_start(memory, swept), TRAIT_SUMMARIZED);
}

void reclaim_segment(cycle *self, segment *swept) {
    space *const home = segment_space(swept);
    INVARIANT(the_condemned_stay_off_the_freelists,
              !segment_is_condemned(&self->heap->memory, swept));
    if (swept->live_cells == 0) {
        self->live_segments -= swept->span;
        space_give_up(swept, &self->heap->pool);
    } else if (swept->live_cells < swept->cell_count && hollows_in_span(swept) == 0) {
        freelist_add(home, self->epoch, swept, 0);
    }
}

static bool may_move(const cycle *self, const segment *swept) {
    const space *const home = segment_space(swept);
    const size_t gain = swept->cell_count - swept->live_cells + swept->spare_cells;
    if (!home->methods->relocate || hollows_in_span(swept) > 0)
        return false;
    if (self->heap->config.torture)
        return true;
    if (home->methods->rearranges)
        return self->cause == CAUSE_COMPACT || gain >= swept->cell_count / WORTH_REARRANGING;
    return gain > 0;
}

/* Says whether allocation is about to fill the segment's holes, which compaction would only do for
 * it. If so they count as listed. The sparse wait to be compared, once the allocators have a start.
 */
static bool will_be_refilled(cycle *self, const segment *swept) {
    const space *const home = segment_space(swept);
    const bool is_sparse = swept->live_cells * CELLS_PER_SURVIVOR_WHEN_SPARSE < swept->cell_count;
    const size_t wanted =
        self->refilled_bytes[home->id] / (is_sparse ? CELLS_PER_SURVIVOR_WHEN_SPARSE : 1);
    if (swept->spare_cells >= swept->cell_count / WORTH_REARRANGING && home->methods->rearranges)
        return false;
    if (RELAXED(&self->listed_bytes[home->id]) >= wanted)
        return false;
    self->listed_bytes[home->id] +=
        (size_t)(swept->cell_count - swept->live_cells) * home->cell_size;
    return true;
}

/* Each space is expected to claim as much before the next sweep as in either of the last two spans
 * between sweeps. One short span would otherwise cause a compaction that the next would undo. */
static void expect_refills(cycle *self) {
    const tandem_config *const config = &self->heap->config;
    const bool expects =
        is_busy(self) && config->compact != TANDEM_COMPACTION_ALWAYS && !config->torture;
    for (uint32_t id = atomic_load(&self->heap->space_count); id-- > 0;) {
        const size_t claimed = atomic_exchange_explicit(&self->heap->spaces[id].claimed_bytes, 0,
                                                        memory_order_relaxed);
        size_t *const before = &self->heap->spaces[id].last_claimed_bytes;
        self->refilled_bytes[id] = expects ? larger(claimed, *before) : 0;
        *before = claimed;
    }
}

typedef struct {
    size_t segments, bytes, cells;
} type_tally;

typedef struct {
    segment_round round;
    pthread_mutex_t lock;
    type_tally totals[TYPE_COUNT];
} sweeping;

static void sweep_and_count(cycle *self, segment *entry, type_tally *tally) {
    const arena *const memory = &self->heap->memory;
    const space *const home = segment_space(entry);
    if (segment_is_pure(memory, entry)) {
        tally->segments += entry->span;
        return;
    }
    sweep(self, entry);
    /* A reservation may be keeping the segment: see mutator/waiting/reserve.h. */
    const bool is_kept = atomic_load_explicit(&entry->is_kept, memory_order_acquire);
    if (entry->live_cells == 0 && !is_kept) {
        space_give_up(entry, &self->heap->pool);
        return;
    }
    tally->segments += entry->span;
    tally->bytes += entry->live_cells * bytes_in_cell(entry);
    tally->cells += entry->live_cells;
    if (self->takes_census && home->methods->take_census)
        home->methods->take_census(memory, entry);
    if (is_kept)
        return;
    if (may_move(self, entry) && !will_be_refilled(self, entry))
        memory->candidates[self->candidate_count++] = entry;
    else
        reclaim_segment(self, entry);
}

static void sweep_spaces(void *context, tracer *worker) {
    sweeping *const shared = context;
    cycle *const self = shared->round.cycle;
    type_tally tallies[TYPE_COUNT] = {0};
    segment_claim claim = {0};
    for (segment *entry = NULL; (entry = next_segment(&shared->round, worker, &claim));) {
        const space *const home = segment_space(entry);
        if (home && (segment_is_pure(worker->memory, entry) || entry->epoch != self->epoch))
            sweep_and_count(self, entry, &tallies[home->type]);
    }
    pthread_mutex_lock(&shared->lock);
    for (size_t type = 0; type < TYPE_COUNT; type++) {
        shared->totals[type].segments += tallies[type].segments;
        shared->totals[type].bytes += tallies[type].bytes;
        shared->totals[type].cells += tallies[type].cells;
    }
    pthread_mutex_unlock(&shared->lock);
}

static void count_tally(cycle *self, quota *share, type_tally tally) {
    self->live_segments += tally.segments;
    self->live_bytes += tally.bytes;
    atomic_store_explicit(&share->held_after_cycle, tally.segments, memory_order_relaxed);
    atomic_store_explicit(&share->live_bytes, tally.bytes, memory_order_relaxed);
    atomic_store_explicit(&share->live_cells, tally.cells, memory_order_relaxed);
}

static bool gcpdls_are_empty(const heap *marked) {
    for (const list_processor *p = first_processor(marked); p; p = p->next)
        if (RELAXED(&p->gcpdl.pushed) != RELAXED(&p->gcpdl.popped))
            return false;
    return !RELAXED(&marked->spills.first);
}

void gcreclaim(cycle *self) {
    heap *const swept_heap = self->heap;
    setgcstate(&swept_heap->sync, GCSTATE_RECLAIM);
    INVARIANT(grace_period_of_reclaim, has_settled_in(&swept_heap->sync, GCSTATE_RECLAIM));
    INVARIANT(quiet_grace_period, gcpdls_are_empty(swept_heap));
    self->epoch = epoch_of(current_gcstamp(&swept_heap->sync));
    for (uint32_t id = atomic_load(&swept_heap->space_count); id-- > 0;)
        freelist_forget(&swept_heap->spaces[id], self->epoch - 1);

    expect_refills(self);

    /* Every allocator has dropped what it claimed in the last epoch. */
    sweeping shared = {.round = {.cycle = self}, .lock = PTHREAD_MUTEX_INITIALIZER};
    share_round(&shared.round, sweep_spaces);
    pthread_mutex_destroy(&shared.lock);
    for (size_t type = 0; type < TYPE_COUNT; type++)
        count_tally(self, &swept_heap->quotas[type], shared.totals[type]);
    review_hollows(self);
    if (self->takes_census)
        heap_publish_census(swept_heap);
}

void gcreclaim_condemned(cycle *self) {
    const arena *const memory = &self->heap->memory;
    setgcstate(&self->heap->sync, GCSTATE_RELEASE);
    INVARIANT(grace_period_of_release, has_settled_in(&self->heap->sync, GCSTATE_RELEASE));
    pacer_begin_stage(&self->collector->pacer, &self->heap->pool, self->candidate_count);
    for (size_t i = 0; i < self->candidate_count; i++) {
        pacer_add_work(&self->collector->pacer, 1);
        segment *const entry = memory->candidates[i];
        if (segment_is_condemned(memory, entry)) {
            remove_trait_from_cells(memory, cells_of(memory, entry), TRAIT_CONDEMNED);
            sweep(self, entry);
            hollow_if_pinned(self, entry);
            reclaim_segment(self, entry);
        }
    }
}
