/* The relocate phase: the crew carries out the plan that condemn.c made, a part at a time. Each
 * space's methods move its objects. The models are cycle.pml and munch.pml. */
#include "phases/cycle.h"

#include "runtime/layouts/uniform.h"

typedef struct {
    cycle *cycle;
    _Atomic size_t next_part;
} relocating;

/* Most targets are now full, and one allocation would have to search them all. */
static void offer_what_is_left(const cycle *self, segment *target) {
    const arena *const memory = &self->heap->memory;
    space *const home = segment_space(target);
    INVARIANT(the_condemned_stay_off_the_freelists, !segment_is_condemned(memory, target));
    extent unsearched = cells_of(memory, target);
    const extent run = next_run(memory, home, &unsearched, 0);
    if (run.next < run.end)
        freelist_add(home, self->epoch, target,
                     (uint32_t)(offset_in_span(memory, run.next) / home->cell_size));
}

static void relocate_part(cycle *self, const tracer *worker, relocation_part part) {
    segment *const *const candidates = worker->memory->candidates;
    relocation plan = {.memory = worker->memory,
                       .budget = &self->heap->pool,
                       .gc = worker->gc,
                       .stopping = &self->collector->stopping,
                       .work_done = &self->collector->pacer.work_done,
                       .colour = self->colour,
                       .home = segment_space(candidates[part.first_target]),
                       .condemned = &candidates[part.first_condemned],
                       .condemned_count = part.end_of_condemned - part.first_condemned,
                       .next_target = &candidates[part.first_target],
                       .end_of_targets = &candidates[part.end_of_targets]};
    plan.home->methods->relocate(&plan);
    self->moved_bytes += plan.moved_bytes;
    for (size_t i = part.end_of_targets; i-- > part.first_target;) {
        if (&candidates[i] < plan.next_target)
            offer_what_is_left(self, candidates[i]);
        else
            reclaim_segment(self, candidates[i]);
    }
}

static void relocate(void *context, tracer *worker) {
    relocating *const shared = context;
    for (size_t i = 0; (i = atomic_fetch_add(&shared->next_part, 1)) < shared->cycle->part_count;)
        relocate_part(shared->cycle, worker, worker->memory->parts[i]);
}

/* An object that is pinned from now on is held by the section that pins it. */
static void hold_pinned(const cycle *self) {
    const arena *const memory = &self->heap->memory;
    for (root_page *page = atomic_load(&self->heap->pins.pages); page; page = page->next) {
        for (size_t i = 0; i < ROOTS_PER_PAGE; i++) {
            const word pinned = load_slot(&page->roots[i]);
            if (is_pointer(pinned) && is_condemned(memory, pinned))
                store_mark(mark_of(memory, pinned), MARK_HELD);
        }
    }
}

void gcrelocate(cycle *self) {
    setgcstate(&self->heap->sync, GCSTATE_RELOCATE);
    INVARIANT(grace_period_of_relocate, has_settled_in(&self->heap->sync, GCSTATE_RELOCATE));
    pacer_begin_stage(&self->collector->pacer, &self->heap->pool, self->condemned_cells);
    hold_pinned(self);
    relocating shared = {.cycle = self};
    crew_share(&self->collector->crew, relocate, &shared, &self->collector->gcpdl,
               self->condemned_count - 1);
    atomic_store_explicit(&self->collector->listed_epoch, self->epoch, memory_order_relaxed);
}
