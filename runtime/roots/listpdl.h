/* A list processor's stack of values, which the gc processor reads and updates while it changes.
 * It grows by chunks, so that a slot never moves. The first few double, and the rest are of one
 * size. The chunks are found through shelves, which double and never move either. */
#ifndef RUNTIME_ROOTS_LISTPDL_H
#define RUNTIME_ROOTS_LISTPDL_H

#include "runtime/memory/pool.h"

#include <pthread.h>

enum {
    LISTPDL_FIRST_CHUNK = 512, /* This and the next are in slots. */
    LISTPDL_LARGEST_CHUNK = SEGMENT_SIZE / sizeof(slot),
    LISTPDL_SMALL_CHUNKS = 5, /* Together they are as large as one of the rest. */
    LISTPDL_FIRST_SHELF = 8,  /* This is in chunks. */
    LISTPDL_SHELVES = 24,
    /* A listpdl shrinks below one value in so many slots. Raising this frees chunks later. */
    LISTPDL_MOST_SLOTS_PER_VALUE = 8
};

/* The owner wrote a slot with this bit in its open section: see mutator/lifetimes/listpdl.h. */
#define LOOSE TANDEM_DETAIL_LOOSE

typedef struct {
    _Atomic size_t length; /* its release publishes the slots and chunks below it */
    size_t capacity;       /* the owner's alone */
    /* The gc processor holds this while it looks at slots, and the owner only to free chunks. */
    pthread_mutex_t pdlsem;
    slot **shelves[LISTPDL_SHELVES];
} listpdl;

bool listpdl_grow(listpdl *self, pool *budget, size_t *promise);
/* Frees chunks far above the top, unless the gc processor is looking. It leaves room for so many
 * pushes. */
void listpdl_shrink(listpdl *self, pool *budget, size_t pushes);
void listpdl_clear(listpdl *self, pool *budget);

static inline size_t listpdl_length(const listpdl *self) {
    return atomic_load_explicit(&self->length, memory_order_acquire);
}

static inline void listpdl_set_length(listpdl *self, size_t length) {
    INVARIANT(slot_before_length, length <= self->capacity);
    atomic_store_explicit(&self->length, length, memory_order_release);
}

/* Returns what a slot holds, or nil if it is loose, since that may be a private object. Its owner
 * will run the barrier over it. */
static inline word settled_value(const slot *source) {
    const word contents = load_slot(source);
    return contents & LOOSE ? NIL : contents;
}

static inline size_t bit_width(size_t n) {
    return n ? 64 - (size_t)__builtin_clzll(n) : 0;
}

static inline size_t listpdl_chunk_of(size_t index) {
    return index < LISTPDL_LARGEST_CHUNK ? bit_width(index / LISTPDL_FIRST_CHUNK)
                                         : LISTPDL_SMALL_CHUNKS - 1 + index / LISTPDL_LARGEST_CHUNK;
}

static inline size_t listpdl_chunk_start(size_t chunk) {
    if (chunk >= LISTPDL_SMALL_CHUNKS)
        return (chunk - LISTPDL_SMALL_CHUNKS + 1) * LISTPDL_LARGEST_CHUNK;
    return chunk ? (size_t)LISTPDL_FIRST_CHUNK << (chunk - 1) : 0;
}

static inline size_t listpdl_shelf_of(size_t chunk) {
    return bit_width((chunk / LISTPDL_FIRST_SHELF + 1) / 2);
}

static inline size_t listpdl_shelf_start(size_t shelf) {
    return ((size_t)LISTPDL_FIRST_SHELF << shelf) - LISTPDL_FIRST_SHELF;
}

static inline slot **listpdl_chunk(const listpdl *self, size_t chunk) {
    const size_t shelf = listpdl_shelf_of(chunk);
    return &self->shelves[shelf][chunk - listpdl_shelf_start(shelf)];
}

static inline slot *listpdl_slot(const listpdl *self, size_t index) {
    const size_t chunk = listpdl_chunk_of(index);
    return *listpdl_chunk(self, chunk) + (index - listpdl_chunk_start(chunk));
}

static inline bool listpdl_is_oversized(const listpdl *self) {
    return self->capacity / LISTPDL_MOST_SLOTS_PER_VALUE >
           listpdl_length(self) + LISTPDL_FIRST_CHUNK;
}

#endif
