/* The heap's address space, cut into segments, and the tables that lie beside it. */
#ifndef RUNTIME_MEMORY_ARENA_H
#define RUNTIME_MEMORY_ARENA_H

#include "runtime/memory/tract.h"

enum {
    SEGMENT_SHIFT = TANDEM_DETAIL_SEGMENT_SHIFT,
    SEGMENT_SIZE = 1 << SEGMENT_SHIFT,
    CHUNK_SEGMENTS = UNITS_PER_CHUNK,
    SEGMENT_PAGE_SIZE = 4096,
    PAGES_PER_SEGMENT = SEGMENT_SIZE / SEGMENT_PAGE_SIZE,
    GRANULE_SHIFT = TANDEM_DETAIL_GRANULE_SHIFT,
    GRANULE_SIZE = 1 << GRANULE_SHIFT,
    GRANULES_PER_SEGMENT = SEGMENT_SIZE / GRANULE_SIZE,
    /* One-word cells are finer than granules, so their marks follow them in their own segment. */
    WORDS_PER_SEGMENT = 7168,
    WORD_MARKS_OFFSET = WORDS_PER_SEGMENT * sizeof(word)
};

/* A form says what a pointer's tag does not, and a list processor needs at once. */
typedef enum {
    FORM_OTHER,
    FORM_RECORD_PAIR,
    FORM_HALVES,
    FORM_LIST_WORD,
    FORM_BOX
} form;

/* A segment's traits are its space's tag, then the TRAIT_ bits, then its form, and at the top
 * its tandem_type. */
typedef _Atomic uint16_t segment_traits;

enum {
    TRAIT_PURE = TANDEM_DETAIL_TRAIT_PURE,
    /* Some cell may have MARK_PRIVATE. The sweep clears this, with those marks. */
    TRAIT_NURSERY = TANDEM_DETAIL_TRAIT_NURSERY,
    TRAIT_SUMMARIZED = TANDEM_DETAIL_TRAIT_SUMMARIZED, /* See phases/referents.h. */
    /* This is set before the relocate state, and cleared after the grace period that ends update.
     */
    TRAIT_CONDEMNED = TANDEM_DETAIL_TRAIT_CONDEMNED,
    TRAIT_FORM_SHIFT = TANDEM_DETAIL_FORM_SHIFT,
    TRAIT_TYPE_SHIFT = TANDEM_DETAIL_TYPE_SHIFT
};

_Static_assert(FORM_BOX <= TANDEM_DETAIL_FORM_MASK && TYPE_COUNT <= 1 << (16 - TRAIT_TYPE_SHIFT),
               "the traits have room for every form and type");

enum {
    /* A longer list lets update skip more segments, and enlarges every entry of the table. */
    MOST_REFERENTS = 14,
    REFERENTS_UNKNOWN = MOST_REFERENTS + 1
};

/* This has a bit for each page of a segment. */
typedef uint16_t page_set;

typedef struct space space;
typedef struct segment segment;
/* See marks.h. */
typedef _Atomic uint8_t mark_byte;

/* An entry of the segment table. Adjacent segments that are used as one, by a large object or by
 * cells that run across them, are a span. The first entry describes it, and the others have no
 * space. */
struct segment {
    _Atomic(space *) space; /* NULL when free; its release publishes the fields below */
    uint64_t epoch;         /* of the freelists when it was taken: that epoch's sweep skips it */
    uint32_t span;          /* in segments */
    bool is_blank; /* it had no pages when it was taken, and so read as zeros; for each of a span */
    _Atomic uint8_t place_in_span; /* counted from 0, where the span has cells; elsewhere 0 */
    page_set missing_pages;      /* of a hollow segment: see phases/hollows.h; for each of a span */
    uint32_t live_cells;         /* as the sweep counted them, for the gc processor */
    uint32_t spare_cells;        /* the live ones that relocation would do away with */
    _Atomic size_t traced_slots; /* of a large object: those that markers have claimed */

    _Atomic(segment *) next_free;   /* on its space's freelist */
    _Atomic uint32_t claimed_cells; /* those below this index have gone to an allocator */

    atomic_bool is_kept; /* A reservation has it for its own: see mutator/waiting/reserve.h. */
    atomic_bool spilled; /* holds grey objects that are on no gcpdl */
    uint16_t pinned_in;  /* the low bits of the latest epoch that found a pin here */
    segment *next_spilled;

    _Atomic uintptr_t hashes; /* see hashes.h */

    uint32_t cell_count;     /* live or free */
    uint32_t referent_count; /* the gc processor's own, like the list */
    uint32_t referents[MOST_REFERENTS];
};

/* What one gc processor relocates at a time, as two ranges of the arena's candidates. */
typedef struct {
    uint32_t first_target, end_of_targets;
    uint32_t first_condemned, end_of_condemned;
} relocation_part;

typedef struct {
    uintptr_t base;
    size_t segment_count;
    uintptr_t marks_origin;  /* where the mark of address 0 would be */
    uintptr_t traits_origin; /* where the traits of address 0 would be */
    segment *segments;
    segment **candidates;   /* the gc processor's list, with room for every segment */
    relocation_part *parts; /* the plan of phases/condemn.c: room for one to a segment */
    bool release_clears;
    const _Atomic uint64_t *stamp; /* the heap's gcstamp, for invariants */
    tract addresses;
} arena;

/* The memory behind one segment in use, with its share of the tables. */
#define SEGMENT_COST (SEGMENT_SIZE + GRANULES_PER_SEGMENT + sizeof(segment) + 2 * sizeof(word))

/* Reserves `wanted` segments, or as many as the system grants. It fails below `needed`. */
bool arena_reserve(arena *self, size_t wanted, size_t needed);
/* `frontier` is the pool's. */
void arena_unreserve(arena *self, size_t frontier);
/* Releases pages of a segment in use. Returns those that the system took. */
page_set arena_release_pages(const arena *self, const segment *entry, page_set pages);
/* Releases the pages of free segments and of their marks, which then read as zeros. */
void arena_release(const arena *self, size_t first, size_t count);
void arena_touch_huge(const arena *self, size_t first, size_t count);
/* Faults in a blank segment at once, which is about twice as fast as page by page. */
void arena_populate(const arena *self, const segment *blank);

static inline size_t page_set_bytes(page_set pages) {
    return (size_t)__builtin_popcount(pages) * SEGMENT_PAGE_SIZE;
}

static inline size_t segment_cost(const segment *entry) {
    return SEGMENT_COST - page_set_bytes(entry->missing_pages);
}

static inline bool segment_is_hollow(const segment *entry) {
    return entry->missing_pages != 0;
}

static inline bool arena_contains(const arena *self, word pointer) {
    return pointer - self->base < self->segment_count << SEGMENT_SHIFT;
}

static inline size_t segment_index(const arena *self, word pointer) {
    return (pointer - self->base) >> SEGMENT_SHIFT;
}

/* Returns the entry that describes the object, which is the first of its span. */
static inline segment *segment_of(const arena *self, word pointer) {
    segment *const own = &self->segments[segment_index(self, pointer)];
    return own - atomic_load_explicit(&own->place_in_span, memory_order_relaxed);
}

static inline uintptr_t segment_start(const arena *self, const segment *entry) {
    return self->base + ((size_t)(entry - self->segments) << SEGMENT_SHIFT);
}

static inline space *segment_space(const segment *entry) {
    return atomic_load_explicit(&entry->space, memory_order_acquire);
}

static inline space *space_of(const arena *self, word pointer) {
    /* Few objects lie past the first segment of a span, and the others need only one load. */
    space *const home = segment_space(&self->segments[segment_index(self, pointer)]);
    return TANDEM_DETAIL_LIKELY(home) ? home : segment_space(segment_of(self, pointer));
}

static inline size_t offset_in_span(const arena *self, word pointer) {
    return pointer - segment_start(self, segment_of(self, pointer));
}

static inline segment_traits *traits_of(const arena *self, word pointer) {
    return (segment_traits *)(self->traits_origin +
                              (pointer >> SEGMENT_SHIFT) * sizeof(segment_traits));
}

static inline uint16_t load_traits(const arena *self, word pointer) {
    return atomic_load_explicit(traits_of(self, pointer), memory_order_relaxed);
}

static inline void add_trait(const arena *self, word pointer, uint16_t trait) {
    atomic_fetch_or_explicit(traits_of(self, pointer), trait, memory_order_relaxed);
}

static inline void remove_trait(const arena *self, word pointer, uint16_t trait) {
    if (load_traits(self, pointer) & trait)
        atomic_fetch_and_explicit(traits_of(self, pointer), (uint16_t)~trait, memory_order_relaxed);
}

static inline bool is_condemned(const arena *self, word pointer) {
    return load_traits(self, pointer) & TRAIT_CONDEMNED;
}

static inline bool segment_is_condemned(const arena *self, const segment *entry) {
    return is_condemned(self, segment_start(self, entry));
}

static inline bool is_pure(const arena *self, word pointer) {
    return load_traits(self, pointer) & TRAIT_PURE;
}

static inline form form_of(const arena *self, word pointer) {
    return (form)(load_traits(self, pointer) >> TRAIT_FORM_SHIFT & TANDEM_DETAIL_FORM_MASK);
}

/* The value need not be a pointer. */
static inline bool has_word_form(const arena *self, word value, form wanted) {
    return tag_of(value) == TAG_WORD && form_of(self, value) == wanted;
}

static inline size_t offset_in_segment(word pointer) {
    return pointer % SEGMENT_SIZE;
}

static inline mark_byte *granule_mark_of(const arena *self, word pointer) {
    return (mark_byte *)(self->marks_origin + (pointer >> GRANULE_SHIFT));
}

static inline mark_byte *word_mark_of(word pointer) {
    return (mark_byte *)(pointer - offset_in_segment(pointer) + WORD_MARKS_OFFSET +
                         offset_in_segment(pointer) / sizeof(word));
}

/* The pointer must have its tag. */
static inline mark_byte *mark_of(const arena *self, word pointer) {
    return tag_of(pointer) == TAG_WORD ? word_mark_of(pointer) : granule_mark_of(self, pointer);
}

#endif
