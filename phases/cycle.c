/* One cycle of the gc processor, which runs while the list processors do.
 *
 * A list processor touches the heap only inside a section, and obeys the gcstate that it read on
 * entering. The gc processor announces each new state and then awaits a grace period: the end of
 * every section that may have read the old one. This is a ragged handshake, as each thread
 * complies at its own next section and none is stopped. So a step below can count on every open
 * section to follow that step's rules, and each step's rules must be safe beside those of the
 * step before.
 *
 *   1. MARK (mark.c). Stores begin to gcpush unmarked objects. The roots and listpdls are
 *      scanned, and what they lead to is traced.
 *   2. SEAL (mark.c). New objects are born marked, so the work can only shrink. Tracing and
 *      grace periods alternate until a whole grace period passes with nothing pushed. Then
 *      the marks are final: weak pointers to the dead are cleared, and finalizers are queued.
 *   3. RECLAIM (reclaim.c). Allocators drop the cells that they had claimed, and the segments
 *      are swept. Empty ones go back to the pool, and those that could move are candidates.
 *   4. Still in RECLAIM (condemn.c), the sparsest candidates are condemned, and the others
 *      are their targets. If that would not pay, the cycle goes on at step 8.
 *   5. RELOCATE (relocate.c). Each condemned object is copied under a munch, and leaves its
 *      new address and a flag behind. List processors munch such an object to touch it, and
 *      normalize: they follow the flag to the new address.
 *   6. UPDATE (update.c). Nothing moves any more, and every store is of a normalized value.
 *      One pass over the heap and the roots replaces the old addresses that remain.
 *   7. RELEASE (reclaim.c). After this grace period no C variable holds an old address either,
 *      so the condemned segments are swept and reclaimed.
 *   8. IDLE. Spare pages go back to the system, and the pacer says when step 1 is due again.
 *
 * Steele (1975) has the order mark, relocate, update, reclaim. Sweeping first returns memory
 * early, and shows which segments are worth emptying. The model is
 * stress/verify/models/cycle.pml, in the folder that has all the models that other files name. */
#include "phases/cycle.h"

#include "phases/observe/segment_map.h"
#include "phases/referents.h"
#include "runtime/os/system.h"

enum {
    /* Larger claims contend less for the counter, and end a round less evenly. */
    SEGMENTS_PER_CLAIM = 16,
    /* A helper is woken for each so many segments. Raising it saves wakeups and shares less. */
    SEGMENTS_PER_HELPER = 64,
    /* A cycle is conclusive if another could add under one byte in so many to the free room.
     * Raising this makes more shortages wait for a second cycle. */
    ROOM_PER_OVERLOOKED_BYTE = 16
};

segment *next_segment(segment_round *round, const tracer *worker, segment_claim *claim) {
    if (claim->next != claim->end)
        return claim->next++;
    collector *const lead = round->cycle->collector;
    const size_t first = atomic_fetch_add(&round->next, SEGMENTS_PER_CLAIM);
    if (first >= round->end ||
        (worker == &lead->gcpdl ? !collector_breathe(lead) : atomic_load(&lead->stopping)))
        return NULL;
    pacer_add_work(&lead->pacer, SEGMENTS_PER_CLAIM);
    segment *const table = worker->memory->segments;
    *claim =
        (segment_claim){&table[first + 1], &table[smaller(first + SEGMENTS_PER_CLAIM, round->end)]};
    return &table[first];
}

void share_round(segment_round *round, crew_job *job) {
    collector *const lead = round->cycle->collector;
    round->end = pool_frontier(&lead->heap->pool);
    pacer_begin_stage(&lead->pacer, &lead->heap->pool, round->end);
    crew_share(&lead->crew, job, round, &lead->gcpdl,
               lead->heap->config.torture ? SIZE_MAX : round->end / SEGMENTS_PER_HELPER);
}

/* Returns the segments that are free, and tells waiters and error messages what is alive. */
static size_t count_free_segments(const cycle *self) {
    collector *const lead = self->collector;
    const size_t room = excess(pool_capacity(&self->heap->pool), self->live_segments);
    const size_t promised = atomic_load(&self->heap->pool.promised);
    const size_t minimums = excess(promised, atomic_load(&lead->reserved_bytes)) / SEGMENT_COST;
    atomic_store_explicit(&lead->live_segments, self->live_segments, memory_order_relaxed);
    atomic_store_explicit(&lead->room_beside_live, excess(room, minimums), memory_order_relaxed);
    return excess(room, promised / SEGMENT_COST);
}

/* Another cycle could free the holes, what was marked for other reasons than being alive, and what
 * has been claimed since this one began. */
static bool is_conclusive(const cycle *self) {
    const cycle_outcome *const outcome = &self->outcome;
    const size_t overlooked = excess(self->live_segments * SEGMENT_SIZE, self->live_bytes) +
                              outcome->floating_bytes + outcome->revived_bytes +
                              pacer_read(&self->collector->pacer.claimed_bytes) -
                              outcome->claimed_at_start;
    return overlooked * ROOM_PER_OVERLOOKED_BYTE < outcome->free_segments * SEGMENT_SIZE;
}

/* Returns how many free segments are worth keeping backed. */
static size_t plan(cycle *self, uint64_t began_ns) {
    cycle_outcome *const outcome = &self->outcome;
    outcome->marked_bytes = self->live_bytes;
    outcome->capacity = pool_capacity(&self->heap->pool);
    outcome->free_segments = count_free_segments(self);
    outcome->now_ns = system_now_ns();
    outcome->duration_ns = outcome->now_ns - began_ns;
    outcome->backing_ns = self->collector->backing_ns;
    outcome->is_busy = is_busy(self);
    atomic_store_explicit(&self->collector->conclusive_since_ns,
                          is_conclusive(self) ? self->marking_began_ns : 0, memory_order_relaxed);
    return pacer_plan(&self->collector->pacer, self->heap->config.growth, outcome);
}

static bool is_abandoned(const cycle *self) {
    return atomic_load(&self->collector->stopping);
}

/* Gives spare pages back. A program that goes on allocating may need the next cycle first. */
static void trim(const cycle *self, size_t worth_keeping) {
    pool *const budget = &self->heap->pool;
    if (!is_busy(self)) {
        pool_trim(budget, self->is_timed || self->cause == CAUSE_COMPACT ? 0 : worth_keeping);
        return;
    }
    trimming progress = trimming_to(worth_keeping);
    while (pool_trim_slice(budget, &progress) &&
           !pacer_wants_cycle(&self->collector->pacer, budget)) {
    }
}

/* Returns false if it gave up part way, because the heap is being destroyed. */
static bool run_phases(cycle *self) {
    collector *const lead = self->collector;
    const uint64_t began_ns = system_now_ns();
    lead->backing_ns = 0;

    self->takes_census = atomic_load(&self->heap->census.requests) > 0;
    if (!gcmark(self))
        return false;
    if (self->heap->config.verify)
        verify(self, "marking");

    heap_trim_roots(self->heap);
    self->outcome.root_bytes +=
        stacks_forget_dead(&self->heap->stacks, &self->heap->pool, self->colour);
    self->outcome.claimed_at_sweep = pacer_read(&lead->pacer.claimed_bytes);
    gcreclaim(self);
    atomic_store_explicit(&lead->swept_epoch, self->epoch, memory_order_release);
    const size_t worth_keeping = plan(self, began_ns);

    if (is_abandoned(self))
        return false;
    condemn(self);
    if (self->condemned_count > 0) {
        trace_segment_map(self->collector->observer.trace, self->heap, "before");
        summarize_full_segments(self);
        gcrelocate(self);
        if (is_abandoned(self))
            return false;
        gcupdate(self);
        if (is_abandoned(self))
            return false;
        if (self->heap->config.verify)
            verify(self, "update");
        gcreclaim_condemned(self);
        trace_segment_map(self->collector->observer.trace, self->heap, "after");
        pacer_replan_room(&lead->pacer, count_free_segments(self));
    }
    atomic_store_explicit(&lead->listed_epoch, self->epoch, memory_order_relaxed);
    announce_gcstate(&self->heap->sync, GCSTATE_IDLE);

    trim(self, worth_keeping);
    statistics_count_cycle(&self->heap->statistics, self->live_bytes, self->condemned_count > 0,
                           self->moved_bytes);
    return true;
}

void gc(cycle *self) {
    static const char *const causes[] = {[CAUSE_ALLOCATION] = "allocation",
                                         [CAUSE_COLLECT] = "collect",
                                         [CAUSE_SHORTAGE] = "shortage",
                                         [CAUSE_COMPACT] = "compact"};
    const bool has_ended = run_phases(self);
    observe_cycle(&self->collector->observer, self->is_timed ? "time" : causes[self->cause],
                  self->moved_bytes, !has_ended);
}
