/* Segments join and leave a space and its freelists here. The model is allocate.pml. */
#include "runtime/memory/space.h"

#include "runtime/memory/hashes.h"
#include "runtime/os/poison.h"

#include <string.h>

static void adopt(space *self, const arena *memory, segment *first, size_t span, uint8_t purity) {
    const uintptr_t start = segment_start(memory, first);
    INVARIANT(no_segment_has_two_owners, !RELAXED(&first->space));
    INVARIANT(a_free_segment_has_no_hashes, !RELAXED(&first->hashes));
    if (self->tag == TAG_WORD) {
        unpoison_memory(start + WORD_MARKS_OFFSET, SEGMENT_SIZE - WORD_MARKS_OFFSET);
        memset((void *)(start + WORD_MARKS_OFFSET), 0, SEGMENT_SIZE - WORD_MARKS_OFFSET);
    }
    atomic_fetch_add_explicit(&self->held_segments, span, memory_order_relaxed);
    first->span = (uint32_t)span;
    first->cell_count = marked_span(self, first) > 1
                            ? (uint32_t)(span * SEGMENT_SIZE / self->cell_size)
                            : self->cells_per_segment;
    for (size_t i = 0; i < marked_span(self, first); i++) {
        atomic_store_explicit(&first[i].place_in_span, (uint8_t)i, memory_order_relaxed);
        atomic_store_explicit(traits_of(memory, start + i * SEGMENT_SIZE),
                              (uint16_t)(self->type << TRAIT_TYPE_SHIFT |
                                         self->form << TRAIT_FORM_SHIFT | purity | self->tag),
                              memory_order_relaxed);
    }
    atomic_store_explicit(&first->space, self, memory_order_release);
}

void space_adopt(space *self, const arena *memory, segment *first, size_t span, uint64_t epoch) {
    first->epoch = epoch;
    adopt(self, memory, first, span, 0);
}

void space_adopt_pure(space *self, const arena *memory, segment *first, size_t span) {
    atomic_fetch_add_explicit(&self->quota->pure, span, memory_order_relaxed);
    adopt(self, memory, first, span, TRAIT_PURE);
}

void space_give_up(segment *first, pool *budget) {
    quota *const share = segment_space(first)->quota;
    INVARIANT(a_spilled_segment_is_kept, !RELAXED(&first->spilled));
    hashes_free(first, budget);
    const bool has_hollows = hollows_in_span(first) > 0;
    const size_t span = first->span;
    atomic_fetch_sub_explicit(&segment_space(first)->held_segments, span, memory_order_relaxed);
    for (size_t i = marked_span(segment_space(first), first); i-- > 0;)
        atomic_store_explicit(&first[i].place_in_span, 0, memory_order_relaxed);
    atomic_store_explicit(&first->space, NULL, memory_order_relaxed);
    if (!has_hollows)
        pool_give(budget, first, span, share);
    for (size_t i = 0; has_hollows && i < span; i++) {
        if (segment_is_hollow(&first[i]))
            pool_give_hollow(budget, &first[i]);
        else
            pool_give(budget, &first[i], 1, share);
    }
}

void freelist_add(space *self, uint64_t epoch, segment *entry, uint32_t claimed_cells) {
    _Atomic(segment *) *const head = &self->freelist[epoch & 1];
    INVARIANT(a_hollow_segment_is_on_no_freelist, !segment_is_hollow(entry));
    INVARIANT(a_segment_joins_a_freelist_once, RELAXED(head) != entry);
    atomic_store_explicit(&entry->claimed_cells, claimed_cells, memory_order_relaxed);
    segment *next = atomic_load(head);
    do
        atomic_store_explicit(&entry->next_free, next, memory_order_relaxed);
    while (!atomic_compare_exchange_weak(head, &next, entry));
}

extent freelist_claim(space *self, const arena *memory, uint64_t epoch, uint32_t cells) {
    _Atomic(segment *) *const head = &self->freelist[epoch & 1];
    for (segment *entry = atomic_load(head); entry; entry = atomic_load(head)) {
        const size_t first =
            atomic_fetch_add_explicit(&entry->claimed_cells, cells, memory_order_relaxed);
        if (first < entry->cell_count) {
            const uintptr_t start = segment_start(memory, entry);
            const size_t end = smaller(first + cells, entry->cell_count);
            return (extent){start + first * self->cell_size, start + end * self->cell_size};
        }
        segment *const next = atomic_load_explicit(&entry->next_free, memory_order_relaxed);
        atomic_compare_exchange_strong(head, &entry, next);
    }
    return (extent){0, 0};
}

void freelist_forget(space *self, uint64_t epoch) {
    atomic_store(&self->freelist[epoch & 1], NULL);
}
