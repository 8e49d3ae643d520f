#include "phases/cycle.h"

#include "runtime/system.h"

static size_t replan(const cycle *self, cycle_outcome *outcome, uint64_t began_ns) {
    outcome->live_bytes = self->live_bytes;
    outcome->capacity = pool_capacity(&self->heap->pool);
    outcome->free_segments =
        excess(outcome->capacity, self->kept_segments + atomic_load(&self->heap->pool.promised));
    outcome->now_ns = system_now_ns();
    outcome->duration_ns = outcome->now_ns - began_ns;
    return pacer_plan(&self->collector->pacer, &self->heap->config, outcome);
}

static bool is_abandoned(const cycle *self) {
    return atomic_load(&self->collector->stopping);
}

/* False if it gave up part way because the heap is being destroyed. */
static bool run_phases(cycle *self) {
    const _Atomic uint64_t *const claimed = &self->collector->pacer.claimed_bytes;
    const uint64_t began_ns = system_now_ns();
    const uint64_t claimed_at_start = pacer_read(claimed);

    if (!gcmark(self))
        return false;
    if (self->heap->config.verify)
        verify(self, "marking");

    rootspace_trim(&self->heap->roots, &self->heap->pool);
    rootspace_trim(&self->heap->pins, &self->heap->pool);
    cycle_outcome outcome = {.claimed_at_sweep = pacer_read(claimed),
                             .is_busy = self->cause == CAUSE_ALLOCATION};
    gcreclaim(self);
    outcome.claimed_while_marking = pacer_read(claimed) - claimed_at_start;
    size_t worth_keeping = replan(self, &outcome, began_ns);

    if (is_abandoned(self))
        return false;
    condemn(self);
    if (self->condemned_count > 0) {
        gcrelocate(self);
        if (is_abandoned(self))
            return false;
        gcupdate(self);
        if (is_abandoned(self))
            return false;
        if (self->heap->config.verify)
            verify(self, "update");
        gcreclaim_condemned(self);
        worth_keeping = replan(self, &outcome, began_ns);
    }
    announce_gcstate(&self->heap->sync, GCSTATE_IDLE);

    pool_trim(&self->heap->pool,
              self->is_timed || self->cause == CAUSE_COMPACT ? 0 : worth_keeping);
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
