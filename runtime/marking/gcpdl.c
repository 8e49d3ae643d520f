/* This moves grey objects through the rings and the spill list. The model is gcpdl.pml. */
#include "runtime/marking/gcpdl.h"

void tracer_init(tracer *self, spill_list *spills, const sync_domain *domain, sync_processor *gc) {
    self->memory = spills->memory;
    self->spills = spills;
    self->gc = gc;
    self->munches = domain->mode->follows_paper;
}

/* The store is a release, as a search of the segment may find the mark and read the object. */
static void make_grey(const arena *memory, word pointer) {
    atomic_store_explicit(mark_of(memory, pointer), MARK_GREY, memory_order_release);
    at_point(POINT_GREYED);
}

static void list_segment_of(spill_list *spills, word pointer) {
    segment *const entry = segment_of(spills->memory, pointer);
    /* Pairs with the exchange in tracer_take_spill: either that search sees the mark, or the
     * segment is listed again. */
    if (atomic_exchange(&entry->spilled, true))
        return;
    entry->next_spilled = atomic_load(&spills->first);
    while (!atomic_compare_exchange_weak(&spills->first, &entry->next_spilled, entry)) {
    }
}

void tracer_spill_unmarked(const tracer *self, word pointer) {
    mark_byte *const mark = mark_of(self->memory, pointer);
    /* A plain store could turn a marked object grey, which reads as dead once the latch closes. */
    uint8_t seen = load_mark(mark);
    do {
        if (seen & self->colour)
            return;
    } while (!atomic_compare_exchange_weak(mark, &seen, MARK_GREY));
    at_point(POINT_GREYED);
    list_segment_of(self->spills, pointer);
}

void gcpush(gcpdl_ring *ring, spill_list *spills, word pointer) {
    INVARIANT(only_objects_are_pushed, is_in_its_space(spills->memory, pointer));
    make_grey(spills->memory, pointer);
    const uint32_t pushed = atomic_load_explicit(&ring->pushed, memory_order_relaxed);
    if (pushed - atomic_load_explicit(&ring->popped, memory_order_acquire) == RING_CAPACITY) {
        list_segment_of(spills, pointer);
        return;
    }
    ring->entries[pushed % RING_CAPACITY] = pointer;
    atomic_store_explicit(&ring->pushed, pushed + 1, memory_order_release);
}

bool tracer_take_ring(tracer *self, gcpdl_ring *ring) {
    const uint32_t pushed = atomic_load_explicit(&ring->pushed, memory_order_acquire);
    const uint32_t popped = atomic_load_explicit(&ring->popped, memory_order_relaxed);
    INVARIANT(a_full_ring_spills, pushed - popped <= RING_CAPACITY);
    INVARIANT(a_refilled_tracer_is_empty, self->depth == 0);
    if (pushed == popped)
        return false;
    for (uint32_t i = popped; i != pushed; i++)
        tracer_push(self, ring->entries[i % RING_CAPACITY]);
    atomic_store_explicit(&ring->popped, pushed, memory_order_release);
    return true;
}

bool tracer_take_spill(tracer *self) {
    /* With one processor popping, a segment cannot leave the list and return under this loop. */
    segment *entry = atomic_load(&self->spills->first);
    while (entry &&
           !atomic_compare_exchange_weak(&self->spills->first, &entry, entry->next_spilled)) {
    }
    if (!entry)
        return false;
    INVARIANT(a_segment_is_listed_once, RELAXED(&entry->spilled));
    atomic_exchange(&entry->spilled, false);

    const uintptr_t start = segment_start(self->memory, entry);
    const mark_range marks = marks_in(self->memory, entry);
    const space *const home = segment_space(entry);
    for (size_t group = 0; group < marks.count; group += MARKS_PER_GROUP) {
        if (!(load_mark_group(&marks.first[group]) & MARK_GREY * EACH_MARK_OF_GROUP))
            continue;
        for (size_t i = group; i < group + MARKS_PER_GROUP; i++)
            if (atomic_load_explicit(&marks.first[i], memory_order_acquire) == MARK_GREY)
                tracer_push(self, start + cell_from(home, i * marks.step) + home->tag);
    }
    return true;
}
