/* A space is a set of segments whose cells have one size and the same methods.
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
    quota *quota;       /* shared by the spaces of one type */
    uint32_t id;        /* its index in the heap's table */
    uint32_t cell_size; /* in bytes; a whole segment where objects are large */
    uint32_t cells_per_segment;
    cell_pattern patterns[2]; /* The second serves where the first cell is inset. */
    uint32_t pointers;        /* in each cell, where that is fixed */
    _Atomic(segment *) freelist[2];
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
    return (extent){start, start + (size_t)home->cells_per_segment * home->cell_size};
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
    return (mark_range){granule_mark_of(memory, start), GRANULES_PER_SEGMENT, GRANULE_SIZE};
}

/* Returns the offset of the first cell that begins at or past that offset in its segment. */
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
