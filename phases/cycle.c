#include "phases/cycle.h"

#include "runtime/system.h"

#include <inttypes.h>
#include <stdio.h>

static double mebibytes(uint64_t bytes) {
    return (double)bytes / (double)MIB;
}

static void log_cycle(const cycle *self, uint64_t duration_ns) {
    static const char *const causes[] = {"allocation", "collect", "shortage", "compact"};
    const tandem_stats stats = heap_stats(self->heap);
    (void)fprintf(stderr,
                  "tandem: cycle %" PRIu64 " (%s): %.2f ms, live %.1f MiB, moved %.1f MiB, "
                  "committed %.1f MiB\n",
                  stats.cycles, self->is_timed ? "time" : causes[self->cause],
                  (double)duration_ns / (double)MILLISECOND, mebibytes(self->live_bytes),
                  mebibytes(self->moved_bytes), mebibytes(stats.committed_bytes));
}

static size_t replan(const cycle *self, cycle_outcome *outcome, uint64_t began_ns) {
    outcome->live_bytes = self->live_bytes;
    outcome->capacity = pool_capacity(&self->heap->pool);
    outcome->free_segments =
        excess(outcome->capacity, self->kept_segments + atomic_load(&self->heap->pool.promised));
    outcome->now_ns = system_now_ns();
    outcome->duration_ns = outcome->now_ns - began_ns;
    return pacer_plan(&self->collector->pacer, &self->heap->config, outcome);
}

void gc(cycle *self) {
    const _Atomic uint64_t *const claimed = &self->collector->pacer.claimed_bytes;
    const uint64_t began_ns = system_now_ns();
    const uint64_t claimed_at_start = pacer_read(claimed);

    if (!gcmark(self))
        return;
    if (self->heap->config.verify)
        verify(self, "marking");

    rootspace_trim(&self->heap->roots, &self->heap->pool);
    cycle_outcome outcome = {.claimed_at_sweep = pacer_read(claimed),
                             .is_busy = self->cause == CAUSE_ALLOCATION};
    gcreclaim(self);
    outcome.claimed_while_marking = pacer_read(claimed) - claimed_at_start;
    size_t worth_keeping = replan(self, &outcome, began_ns);

    condemn(self);
    if (self->condemned_count > 0) {
        gcrelocate(self);
        gcupdate(self);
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
    if (self->heap->config.log)
        log_cycle(self, system_now_ns() - began_ns);
}
