#include "runtime/arena.h"

#include "runtime/poison.h"
#include "runtime/system.h"

enum {
    /* A multiple of the bitmaps' word that also keeps every table aligned. */
    SEGMENT_COUNT_STEP = 64
};

/* Lays the tables out after the segments, and returns where they end. */
static uintptr_t lay_out(arena *self, uintptr_t base, size_t count) {
    uintptr_t next = base + count * SEGMENT_SIZE;
    self->base = base;
    self->segment_count = count;
    self->marks_origin = next - (base >> GRANULE_SHIFT);
    next += count * GRANULES_PER_SEGMENT;
    self->segments = (segment *)next;
    next += count * sizeof(segment);
    self->candidates = (segment **)next;
    next += count * sizeof(segment *);
    self->condemned = (bool *)next;
    next += count * sizeof(bool);
    self->traits_origin = next - (base >> SEGMENT_SHIFT);
    next += count * sizeof(segment_traits);
    for (size_t i = 0; i < 2; i++) {
        self->bitmaps[i] = (uint64_t *)next;
        next += count / 8;
    }
    return next;
}

static size_t reserved_bytes(size_t count) {
    arena measured;
    return lay_out(&measured, 0, count);
}

bool arena_reserve(arena *self, size_t wanted, size_t needed) {
    for (;; wanted = larger(wanted / 2, needed)) {
        const size_t count = divide_up(wanted, SEGMENT_COUNT_STEP) * SEGMENT_COUNT_STEP;
        const void *const start = system_reserve(reserved_bytes(count));
        if (start) {
            lay_out(self, (uintptr_t)start, count);
            return true;
        }
        if (wanted <= needed)
            return false;
    }
}

static void hide_segments(const arena *self, size_t count) {
    hide_from_leak_check(self->base, count * SEGMENT_SIZE);
    hide_from_leak_check((uintptr_t)self->segments, count * sizeof(segment));
}

void arena_advance(const arena *self, _Atomic size_t *frontier, size_t count) {
    const size_t before = atomic_load_explicit(frontier, memory_order_relaxed);
    poison_memory(self->base + before * SEGMENT_SIZE, (count - before) * SEGMENT_SIZE);
    /* In this order, so that a child of fork finds its frontier shown whenever it was made. */
    show_to_leak_check(self->base, count * SEGMENT_SIZE);
    show_to_leak_check((uintptr_t)self->segments, count * sizeof(segment));
    atomic_store_explicit(frontier, count, memory_order_relaxed);
    hide_segments(self, before);
}

void arena_unreserve(arena *self, size_t frontier) {
    hide_segments(self, frontier);
    /* Poison outlasts munmap, and would be blamed on the next mapping here. */
    unpoison_memory(self->base, frontier * SEGMENT_SIZE);
    system_unreserve((void *)self->base, reserved_bytes(self->segment_count));
}

void arena_release(const arena *self, size_t first, size_t count) {
    const uintptr_t start = self->base + first * SEGMENT_SIZE;
    system_release((void *)start, count * SEGMENT_SIZE);
    system_release((void *)granule_mark_of(self, start), count * GRANULES_PER_SEGMENT);
}

void arena_touch_huge(const arena *self, size_t first, size_t count) {
    const uintptr_t start = self->base + first * SEGMENT_SIZE;
    unpoison_memory(start, count * SEGMENT_SIZE);
    system_touch_huge((void *)start, count * SEGMENT_SIZE);
    poison_memory(start, count * SEGMENT_SIZE);
    system_touch((void *)granule_mark_of(self, start), count * GRANULES_PER_SEGMENT);
}
