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
    CATCH_UP_ROUNDS = 3
};

static void gcmark1(collector *self) {
    tracer *const gcpdl = &self->gcpdl;
    while (gcpdl->depth > 0 && collector_breathe(self))
        space_of(gcpdl->memory, gcpdl->entries[gcpdl->depth - 1])->layout->trace(gcpdl);
    gcpdl->depth = 0;
}

/* Returns whether anything had been pushed or spilled. */
static bool trace_pushed(collector *self) {
    bool found = false;
    for (list_processor *p = first_processor(self->heap); p; p = p->next) {
        found |= tracer_take_ring(&self->gcpdl, &p->gcpdl);
        gcmark1(self);
    }
    while (tracer_take_spill(&self->gcpdl)) {
        found = true;
        gcmark1(self);
    }
    return found;
}

static void trace_roots(collector *self) {
    for (root_scan scan = root_scan_begin(self->heap); root_scan_open(&scan);) {
        tracer_visit_slots(&self->gcpdl, scan.slots);
        root_scan_close(&scan);
        gcmark1(self);
    }
}

bool gcmark(cycle *self) {
    collector *const processor = self->collector;
    sync_domain *const domain = &self->heap->sync;

    setgcstate(domain, GCSTATE_MARK);
    self->colour = processor->gcpdl.colour = colour_of(current_gcstamp(domain));
    trace_roots(processor);
    for (int round = 0; round < CATCH_UP_ROUNDS && trace_pushed(processor); round++) {
    }

    do
        setgcstate(domain, GCSTATE_SEAL);
    while (trace_pushed(processor));
    return collector_breathe(processor);
}
