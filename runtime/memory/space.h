/* A space is a set of segments whose cells have one size and the same methods.
 *
 * Cells of some sizes would leave much of a segment unused, and so run on through a span of
 * several. A span is claimed, swept, condemned and freed as one segment is, by its first entry.
 * Only the traits, which the inline paths read by address, are repeated for each of its segments.
 * Such a space takes lone segments at first and where memory is short, so it may have both.
 *
 * Its freelist is a list of segments with free cells. An allocator claims a stretch of the first,
 * and finds the runs of free cells in it by their marks. A cell is claimed once between sweeps.
 *
 * The lists start anew at each reclaim state, which begins an "epoch". Sections of two epochs
 * overlap for one grace period, so there are two lists, used alternately. A segment joins a list
 * once in an epoch at most, which is why the lock-free pop is safe. */
#ifndef RUNTIME_MEMORY_SPACE_H
#define RUNTIME_MEMORY_SPACE_H

#include "runtime/layouts/methods.h"
#include "runtime/memory/pool.h"
#include "runtime/memory/size_class.h"

/* Of 64 marks that begin with a cell's, each field has a bit for those of some cells. */
typedef struct {
    uint64_t cells;
    uint64_t inset; /* These cells begin a word into their granules. */
} cell_pattern;

struct space {
    const space_methods *methods;
    const char *name; /* of one object, for messages */
    tandem_type type;
    tag tag;
    form form;
    /* Its cells are small, and get pointers only inline, by prepare_component or forget_if_dead. */
    bool has_gated_stores;
    quota *quota;               /* shared by the spaces of one type */
    uint32_t id;                /* its index in the heap's table */
    uint32_t cell_size;         /* in bytes; a whole segment where objects are large */
    uint32_t cells_per_segment; /* of a lone one */
    uint32_t best_span;         /* in segments */
    cell_pattern patterns[2];   /* The second serves where the first cell is inset. */
    uint32_t pointers;          /* in each cell, where that is fixed */
    _Atomic(segment *) freelist[2];
    _Atomic size_t held_segments;
    _Atomic size_t claimed_bytes; /* Allocators have claimed so much since the last sweep. */
    size_t last_claimed_bytes;    /* They claimed so much between the two sweeps before that. */
    _Atomic uint32_t convoys;     /* begun by the linearizer */
};

static inline uint64_t epoch_of(gcstamp stamp) {
    return gcstamp_cycle(stamp) - (gcstamp_state(stamp) < GCSTATE_RECLAIM);
}

/* Returns the addresses of all the cells of a segment in use. */
static inline extent cells_of(const arena *memory, const segment *entry) {
    const space *const home = segment_space(entry);
    const uintptr_t start = segment_start(memory, entry);
    return (extent){start, start + (size_t)entry->cell_count * home->cell_size};
}

static inline bool holds_large_objects(const space *home) {
    return home->cell_size > LARGEST_CELL;
}

/* Returns the bytes of one cell, or of all the segments of a large object. */
static inline size_t bytes_in_cell(const segment *entry) {
    const space *const home = segment_space(entry);
    return holds_large_objects(home) ? (size_t)entry->span * SEGMENT_SIZE : home->cell_size;
}

/* Returns how many of the span's segments have traits and marks. */
static inline size_t marked_span(const space *home, const segment *entry) {
    return holds_large_objects(home) ? 1 : entry->span;
}

/* Gives a trait to the segments in which these cells lie. */
static inline void add_trait_to_cells(const arena *memory, extent cells, uint16_t trait) {
    for (uintptr_t at = cells.next - offset_in_segment(cells.next); at < cells.end;
         at += SEGMENT_SIZE)
        if (!(load_traits(memory, at) & trait))
            add_trait(memory, at, trait);
}

static inline void remove_trait_from_cells(const arena *memory, extent cells, uint16_t trait) {
    for (uintptr_t at = cells.next - offset_in_segment(cells.next); at < cells.end;
         at += SEGMENT_SIZE)
        remove_trait(memory, at, trait);
}

static inline size_t hollows_in_span(const segment *first) {
    size_t count = 0;
    for (size_t i = marked_span(segment_space(first), first); i-- > 0;)
        count += segment_is_hollow(&first[i]);
    return count;
}

/* A segment's marks, and the bytes that each stands for. */
typedef struct {
    mark_byte *first;
    size_t count;
    size_t step;
} mark_range;

static inline mark_range marks_in(const arena *memory, const segment *entry) {
    const uintptr_t start = segment_start(memory, entry);
    if (segment_space(entry)->tag == TAG_WORD)
        return (mark_range){word_mark_of(start), WORDS_PER_SEGMENT, sizeof(word)};
    return (mark_range){granule_mark_of(memory, start),
                        marked_span(segment_space(entry), entry) * GRANULES_PER_SEGMENT,
                        GRANULE_SIZE};
}

/* Returns the offset of the first cell that begins at or past that offset in its span. */
static inline size_t cell_from(const space *home, size_t offset) {
    return divide_up(offset, home->cell_size) * home->cell_size;
}

/* Tells invariants that the pointer leads into a segment in use, whose objects have its tag. */
static inline bool is_in_its_space(const arena *memory, word pointer) {
    return arena_contains(memory, pointer) && RELAXED(&segment_of(memory, pointer)->space) &&
           (load_traits(memory, pointer) & TANDEM_DETAIL_TAG_MASK) == tag_of(pointer);
}

static inline bool segment_is_pure(const arena *memory, const segment *entry) {
    return is_pure(memory, segment_start(memory, entry));
}

/* Makes segments from the pool part of a space. */
void space_adopt(space *self, const arena *memory, segment *first, size_t span, uint64_t epoch);
/* Adopts segments whose objects are pure, and so are never swept. */
void space_adopt_pure(space *self, const arena *memory, segment *first, size_t span);
/* Gives a segment that holds no object back to the pool. */
void space_give_up(segment *first, pool *budget);
/* Offers a segment's cells from index `claimed_cells` on. */
void freelist_add(space *self, uint64_t epoch, segment *entry, uint32_t claimed_cells);
/* Claims a stretch of so many cells at most, which is empty if the freelist is. */
extent freelist_claim(space *self, const arena *memory, uint64_t epoch, uint32_t cells);
/* Call this once no section of that epoch is left. */
void freelist_forget(space *self, uint64_t epoch);

#endif
