/* The invariant: once the mark state's grace period has passed, whatever a marked object or a
 * scanned root points to is marked, or grey, or about to be gcpushed by a section that is open.
 *
 * Loose values are never traced. They need not be: if a whole grace period of the seal state
 * passes with nothing pushed, the sections that could hold an unmarked object have ended without
 * storing it, and the rest can reach only marked objects and make only marked ones. */
#include "phases/cycle.h"

#include "runtime/root_scan.h"

enum {
    /* Catching up before the seal state keeps it short, as allocation is slower there. */
    CATCH_UP_ROUNDS = 3,
    /* In units of the pacer's slack: about twice what may be allocated between cycles. */
    ALLOCATION_BEFORE_SEAL = 4
};

typedef struct {
    collector *processor;
    tracer *gcpdl;
    sync_domain *domain;
    /* While objects are born unmarked, the program can make work faster than it is done. At this
     * reading of the pacer the seal state begins, wherever the trace has got to. */
    uint64_t seal_at;
} marker;

static void seal(marker *self) {
    self->seal_at = UINT64_MAX;
    setgcstate(self->domain, GCSTATE_SEAL);
}

static void gcmark1(marker *self) {
    tracer *const gcpdl = self->gcpdl;
    while (gcpdl->depth > 0 && collector_breathe(self->processor)) {
        space_of(gcpdl->memory, gcpdl->entries[gcpdl->depth - 1])->layout->trace(gcpdl);
        if (pacer_read(&self->processor->pacer.claimed_bytes) > self->seal_at)
            seal(self);
    }
    gcpdl->depth = 0;
}

/* Returns whether anything had been pushed or spilled. */
static bool trace_pushed(marker *self, size_t most_spills) {
    bool found = false;
    for (list_processor *p = first_processor(self->processor->heap); p; p = p->next) {
        found |= tracer_take_ring(self->gcpdl, &p->gcpdl);
        gcmark1(self);
    }
    for (; most_spills > 0 && tracer_take_spill(self->gcpdl); most_spills--) {
        found = true;
        gcmark1(self);
    }
    return found;
}

static void trace_roots(marker *self) {
    for (root_scan scan = root_scan_begin(self->processor->heap); root_scan_open(&scan);) {
        tracer_visit_slots(self->gcpdl, scan.slots);
        root_scan_close(&scan);
        gcmark1(self);
    }
}

bool gcmark(cycle *self) {
    const pacer *const pace = &self->collector->pacer;
    marker marking = {.processor = self->collector,
                      .gcpdl = &self->collector->gcpdl,
                      .domain = &self->heap->sync};

    setgcstate(marking.domain, GCSTATE_MARK);
    self->colour = marking.gcpdl->colour = colour_of(current_gcstamp(marking.domain));
    marking.seal_at =
        pacer_read(&pace->claimed_bytes) + ALLOCATION_BEFORE_SEAL * pacer_read(&pace->slack_bytes);
    trace_roots(&marking);
    const size_t segments = pool_frontier(&self->heap->pool);
    for (int round = 0; round < CATCH_UP_ROUNDS && trace_pushed(&marking, segments); round++) {
    }

    /* This ends, for the seal state adds nothing to the unmarked objects. */
    do
        seal(&marking);
    while (trace_pushed(&marking, SIZE_MAX));
    return collector_breathe(self->collector);
}
