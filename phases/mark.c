/* The mark phase finds what is accessible. It keeps the tri-colour invariant (Dijkstra et al.,
 * 1978), that no black object points to a white one, where black is marked and white unmarked. To
 * be exact: once the mark state's grace period has passed, whatever a marked object or a scanned
 * root points to is marked, or grey, or about to be gcpushed by a section that is open.
 *
 * Loose values, loose listpdl slots and private objects are never traced. They need not be: if a
 * whole grace period of the seal state passes with nothing pushed, the sections that could hold an
 * unmarked object have ended without storing it, and the rest can reach only marked objects and
 * make only marked ones. Weak reads are the exception: see runtime/marking/weak.h.
 *
 * The models are cycle.pml and weak.pml. */
#include "phases/cycle.h"

#include "phases/survey.h"
#include "runtime/marking/waiting_room.h"
#include "runtime/os/system.h"
#include "runtime/roots/root_scan.h"
#include "sync/invariant.h"

enum {
    /* Allocation is slower in the seal state. More rounds before it keep it shorter, but put it
     * off. */
    CATCH_UP_ROUNDS = 3
};

typedef struct {
    collector *processor;
    tracer *gcpdl;
    sync_domain *domain;
    bool is_sealed;
    bool has_takers; /* Other markers want work, so it is worth offering. */
    size_t survey_stride;
    waiting_room ephemerons;
} marker;

static void seal(marker *self) {
    INVARIANT(a_closed_latch_stays_closed,
              RELAXED(&self->processor->heap->weak_latch) != LATCH_CLOSED);
    self->is_sealed = true;
    atomic_store(&self->processor->heap->weak_latch, LATCH_QUIET);
    setgcstate(self->domain, GCSTATE_SEAL);
}

static void heed_pacer(marker *self) {
    const collector *const lead = self->processor;
    self->has_takers = lead->crew.helper_count > 0 || lead->heap->config.torture ||
                       pacer_is_pressing(&lead->pacer, &lead->heap->pool);
}

static void gcmark1(marker *self) {
    tracer *const gcpdl = self->gcpdl;
    const pacer *const pace = &self->processor->pacer;
    while (gcpdl->depth > 0 && collector_breathe(self->processor)) {
        const word top = tracer_top(gcpdl);
        if (trace_top(&self->processor->shared, gcpdl))
            heed_pacer(self);
        if (gcpdl->keys_are_awaited)
            waiting_room_wake(&self->ephemerons, gcpdl, top);
        else if (self->has_takers)
            shared_gcpdl_offer(&self->processor->shared, gcpdl);
        /* While objects are born unmarked, the program can make work faster than it is done. */
        if (!self->is_sealed && pacer_read(&pace->claimed_bytes) > pacer_read(&pace->seal_at))
            seal(self);
    }
    gcpdl->depth = 0;
}

/* Returns whether there was any work. It leaves every marker at rest, though some may have spilled
 * since it looked; but then there was work, and the caller will look again. */
static bool trace_pushed(marker *self, size_t most_spills) {
    bool found = false;
    for (list_processor *p = first_processor(self->processor->heap); p; p = p->next) {
        found |= tracer_take_ring(self->gcpdl, &p->gcpdl);
        gcmark1(self);
    }
    for (;; found = true) {
        if (most_spills > 0 && tracer_take_spill(self->gcpdl))
            most_spills--;
        else if (!shared_gcpdl_await(&self->processor->shared, self->gcpdl) &&
                 !waiting_room_admit(&self->ephemerons, self->gcpdl))
            return found;
        gcmark1(self);
    }
}

static void trace_visited(marker *self) {
    do
        gcmark1(self);
    while (shared_gcpdl_await(&self->processor->shared, self->gcpdl));
}

/* Returns the bytes of the slots that it scanned. */
static size_t trace_roots(marker *self) {
    INVARIANT(grace_period_of_mark, has_settled_in(self->domain, GCSTATE_MARK));
    heap *const marked = self->processor->heap;
    size_t slots = 0;
    for (root_scan scan = root_scan_begin(marked); root_scan_open(&scan);) {
        for (size_t i = 0; i < scan.slots.count; i++)
            tracer_visit(self->gcpdl, root_scan_value(&scan, i));
        slots += scan.slots.count;
        pacer_add_work(&self->processor->pacer, scan.slots.count / 2);
        root_scan_close(&scan);
        gcmark1(self);
    }
    obarray_visit_kept(&marked->obarray, self->gcpdl);
    trace_visited(self);
    return slots * sizeof(slot);
}

static size_t survey(const marker *self) {
    return survey_marked_bytes(self->processor->heap, self->gcpdl->colour, self->survey_stride);
}

/* Marks what earlier cycles queued for finalizers. Returns about how many more bytes that keeps. */
static size_t trace_queued(marker *self, size_t marked_before) {
    const word first = load_slot(&self->processor->heap->finalizers.stacks[READY]);
    if (first == NIL)
        return 0;
    finalizers_visit_objects(first, self->gcpdl);
    trace_visited(self);
    return excess(survey(self), marked_before);
}

static void forget_dead(marker *self) {
    INVARIANT(grace_period_of_seal, has_settled_in(self->domain, GCSTATE_SEAL));
    INVARIANT(the_latch_closes_before_forgetting,
              RELAXED(&self->processor->heap->weak_latch) == LATCH_CLOSED);
    INVARIANT(every_round_awaits_the_helpers, RELAXED(&self->processor->shared.busy) == 0);
    INVARIANT(a_marked_key_wakes_its_ephemerons,
              !waiting_room_has_overslept(&self->ephemerons, self->gcpdl));
    tracer_forget_dead(self->gcpdl);
    waiting_room_clear(&self->ephemerons);
    self->gcpdl->keys_are_awaited = false;
}

/* Marks the dead objects that have finalizers, and queues those. Returns about how many bytes
 * that keeps beyond those that were marked before. */
static size_t revive_for_finalizers(marker *self, size_t marked_before) {
    finalizers *const registry = &self->processor->heap->finalizers;
    const finalizer_chain due =
        finalizers_take_due(registry, self->gcpdl->memory, self->gcpdl->colour);
    if (due.first == NIL)
        return 0;
    /* A section that loaded a weak pointer before it was cleared must not find it marked. */
    setgcstate(self->domain, GCSTATE_SEAL);
    finalizers_visit_objects(due.first, self->gcpdl);
    gcmark1(self);
    /* The first round may end with nothing found, and yet with what another marker spilled. */
    trace_pushed(self, SIZE_MAX);
    while (trace_pushed(self, SIZE_MAX)) {
    }
    forget_dead(self);
    if (collector_breathe(self->processor))
        finalizers_queue(registry, due);
    return excess(survey(self), marked_before) +
           due.length * self->processor->heap->spaces[FINALIZER_SPACE].cell_size;
}

bool gcmark(cycle *self) {
    pacer *const pace = &self->collector->pacer;
    marker marking = {.processor = self->collector,
                      .gcpdl = &self->collector->gcpdl,
                      .domain = &self->heap->sync,
                      .ephemerons = {.budget = &self->heap->pool}};

    atomic_store(&self->heap->weak_latch, LATCH_QUIET);
    announce_gcstate(marking.domain, GCSTATE_MARK);
    begin_grace_period(marking.domain);
    collector_serve_long_section(self->collector);
    finish_grace_period(marking.domain);
    self->marking_began_ns = system_now_ns();
    self->outcome.claimed_at_start = pacer_read(&pace->claimed_bytes);
    pacer_begin_marking(pace, &self->heap->pool, self->heap->config.growth);
    self->colour = marking.gcpdl->colour = colour_of(current_gcstamp(marking.domain));
    self->collector->shared.colour = self->colour;
    crew_open(&self->collector->crew, shared_gcpdl_help, &self->collector->shared);
    marking.survey_stride = survey_stride(self->heap);
    heed_pacer(&marking);
    self->outcome.root_bytes = trace_roots(&marking);
    const size_t marked_from_roots = survey(&marking);
    const size_t queued_bytes = trace_queued(&marking, marked_from_roots);
    const size_t segments = pool_frontier(&self->heap->pool);
    for (int round = 0; round < CATCH_UP_ROUNDS && trace_pushed(&marking, segments); round++) {
    }

    pacer_end_work(pace);
    /* This ends, for the seal state adds nothing to the unmarked objects. */
    do
        seal(&marking);
    while (trace_pushed(&marking, SIZE_MAX) || !weak_latch_close(&self->heap->weak_latch));

    forget_dead(&marking);
    const size_t marked_in_all = survey(&marking);
    self->outcome.floating_bytes = excess(marked_in_all, marked_from_roots + queued_bytes);
    self->outcome.revived_bytes = queued_bytes + revive_for_finalizers(&marking, marked_in_all);
    crew_close(&self->collector->crew);
    self->outcome.mark_work = pacer_read(&pace->work_done);
    obarray_forget_dead(&self->heap->obarray, &self->heap->pool, self->colour);
    return collector_breathe(self->collector);
}
