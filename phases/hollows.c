/* This gives back the unused pages of segments that only pins keep. */
#include "phases/hollows.h"

enum {
    /* A segment with fewer unused pages serves better on its freelist. */
    LEAST_UNUSED_PAGES = PAGES_PER_SEGMENT / 2,
    /* One review may spend one in so many free segments on making hollow ones whole. */
    ROOM_PER_RESTORED = 2
};

/* A pin that comes or goes meanwhile is missed, which costs memory for a cycle and nothing else. */
static void note_pins(const cycle *self) {
    for (const root_page *page = atomic_load(&self->heap->pins.pages); page; page = page->next) {
        for (size_t i = 0; i < ROOTS_PER_PAGE; i++) {
            const word pinned = load_slot(&page->roots[i]);
            if (!is_vacant_root(pinned) && is_pointer(pinned))
                segment_of(&self->heap->memory, pinned)->pinned_in = (uint16_t)self->epoch;
        }
    }
}

static bool has_pin(const cycle *self, const segment *entry) {
    return entry->pinned_in == (uint16_t)self->epoch;
}

/* `part` is one of the span's segments. */
static page_set unused_pages(const arena *memory, const segment *swept, const segment *part) {
    const size_t cell_size = segment_space(swept)->cell_size;
    const extent cells = cells_of(memory, swept);
    const uintptr_t start = segment_start(memory, part);
    uint32_t used = 0;
    for (uintptr_t cell = cells.next; cell < smaller(cells.end, start + SEGMENT_SIZE);
         cell += cell_size) {
        if (cell + cell_size <= start || !load_mark(granule_mark_of(memory, cell)))
            continue;
        const size_t first = excess(cell, start) / SEGMENT_PAGE_SIZE;
        const size_t last =
            (smaller(cell + cell_size - start, SEGMENT_SIZE) - 1) / SEGMENT_PAGE_SIZE;
        used |= (2U << last) - (1U << first);
    }
    return (page_set)~used;
}

/* Releases what it can of a span. Its hollow segments then no longer count as kept. */
static size_t hollow_out(cycle *self, segment *swept) {
    heap *const owner = self->heap;
    for (segment *part = swept; part < swept + swept->span; part++) {
        const page_set unused = unused_pages(&owner->memory, swept, part);
        if (segment_is_hollow(part) || __builtin_popcount(unused) >= LEAST_UNUSED_PAGES)
            pool_hollow(&owner->pool, part, segment_space(swept)->quota, unused);
    }
    const size_t hollows = hollows_in_span(swept);
    self->live_segments -= hollows;
    return hollows;
}

static size_t span_cost(const segment *first) {
    size_t bytes = 0;
    for (size_t i = 0; i < first->span; i++)
        bytes += segment_cost(&first[i]);
    return bytes;
}

static bool restore(heap *owner, segment *first, size_t *allowance) {
    if (*allowance < hollows_in_span(first))
        return false;
    for (segment *part = first; part < first + first->span; part++) {
        if (!segment_is_hollow(part))
            continue;
        if (!pool_restore(&owner->pool, part, segment_space(first)->quota))
            return false;
        --*allowance;
    }
    return true;
}

static void restore_or_keep(cycle *self, segment *first, size_t *allowance) {
    if (!has_pin(self, first) && restore(self->heap, first, allowance)) {
        self->heap->memory.candidates[self->candidate_count++] = first;
        return;
    }
    /* The sweep has counted whole segments. */
    atomic_fetch_sub_explicit(&segment_space(first)->quota->held_after_cycle,
                              hollow_out(self, first), memory_order_relaxed);
}

void review_hollows(cycle *self) {
    heap *const owner = self->heap;
    note_pins(self);
    size_t allowance = pool_room(&owner->pool) / ROOM_PER_RESTORED;
    size_t pinned = 0;
    const size_t end = atomic_load(&owner->pool.hollow_count) > 0 ? pool_frontier(&owner->pool) : 0;
    for (segment *entry = owner->memory.segments; entry < owner->memory.segments + end; entry++) {
        if (segment_space(entry) && hollows_in_span(entry) > 0) {
            restore_or_keep(self, entry, &allowance);
            pinned += has_pin(self, entry) ? span_cost(entry) : 0;
        }
    }
    atomic_store(&owner->pinned_bytes, pinned);
}

/* Torture writes poison over every free cell, which would bring the pages back. */
static bool may_be_hollow(const heap *owner, const segment *swept) {
    return segment_space(swept)->tag == TAG_BYTES && !owner->config.torture;
}

void hollow_if_pinned(cycle *self, segment *swept) {
    heap *const owner = self->heap;
    if (swept->live_cells == 0 || !has_pin(self, swept))
        return;
    if (may_be_hollow(owner, swept))
        hollow_out(self, swept);
    atomic_fetch_add(&owner->pinned_bytes, span_cost(swept));
}
