/* The budget that max-heap sets for segments and metadata together. Nothing here takes a lock.
 *
 * Bytes are "spoken for" while they are in use or promised, and "committed" while they have pages.
 * Neither total ever passes the limit. Bytes are spoken for before they are committed. */
#ifndef RUNTIME_MEMORY_POOL_H
#define RUNTIME_MEMORY_POOL_H

#include "runtime/memory/annex.h"
#include "runtime/memory/arena.h"
#include "runtime/memory/vacancies.h"

/* Segments that are held short of `least` count as promised, so the two change as one word. */
typedef struct {
    alignas(uint64_t) uint32_t held;
    uint32_t least;
} holding;

/* A quota is one type's share of the segments. */
typedef struct {
    _Atomic holding holding;
    _Atomic size_t most;
    _Atomic size_t pure;
    _Atomic size_t held_after_cycle;
    _Atomic uint64_t live_bytes, live_cells;
} quota;

typedef struct {
    const arena *memory;
    size_t limit_bytes;
    vacancies vacant;
    _Atomic size_t spoken_for_bytes, committed_bytes;
    /* These two only guide the pacer, and may lag behind the totals. */
    _Atomic size_t metadata_bytes;
    _Atomic size_t promised; /* bytes */
    _Atomic size_t hollow_count;
    /* This serves error messages: the latest request to fail was within the limit, but the system
     * refused it. */
    atomic_bool was_refused;
    annex annex;
    vacancies vacant_pages;
    _Atomic size_t annex_bytes; /* in use */
} pool;

/* This is how far a trim has got. It may be dropped between any two slices. */
typedef struct {
    size_t keep;
    size_t pages_end, segments_end;
} trimming;

void pool_init(pool *self, const arena *memory, size_t limit_bytes);
/* All the metadata must have been freed. */
void pool_finish(pool *self);

/* Returns adjacent segments, or NULL. They come first out of the share's minimum, then out of
 * *promise, which may be NULL, at SEGMENT_COST bytes each. */
segment *pool_take(pool *self, size_t count, quota *share, size_t *promise);
void pool_give(pool *self, const segment *first, size_t count, quota *share);
/* Returns false, with nothing changed, if there is no room for the minimum. */
bool pool_set_quota(pool *self, quota *share, size_t least, size_t most);

/* Sets aside `least` bytes, `better` if the remaining room is ample, and `best` if it is far
 * more so. Returns how many, or 0. */
size_t pool_promise(pool *self, size_t least, size_t better, size_t best);
void pool_unpromise(pool *self, size_t bytes);

/* Returns zeroed memory outside the segments that counts toward the limit, or NULL. It is paid for
 * first out of *promise, which may be NULL. A whole number of pages comes from the annex, if that
 * has a place, and anything else from malloc. */
void *pool_redeem_metadata(pool *self, size_t alignment, size_t bytes, size_t *promise);
void pool_free_metadata(pool *self, void *metadata, size_t bytes);
/* Returns the size to ask for, for a kind of block that may be numerous: whole pages, unless the
 * heap is too small to waste the difference. */
size_t pool_padded(const pool *self, size_t bytes);
/* Counts metadata that was allocated before the pool was there. */
bool pool_charge(pool *self, size_t bytes);

/* Says whether there are addresses enough for every segment that could be in use to become hollow.
 */
bool pool_could_hollow_all(const pool *self);

/* These three are for the gc processor: see phases/hollows.h. */

/* Releases a segment's unused pages. Returns whether it is hollow now. */
bool pool_hollow(pool *self, segment *entry, quota *share, page_set unused);
/* Makes a hollow segment whole, and part of its share again. Returns false if there is no room. */
bool pool_restore(pool *self, segment *hollow, quota *share);
void pool_give_hollow(pool *self, segment *hollow);

/* The pool runs dry when allocators are about to meet untouched pages. Backing them ahead
 * is for the collector's threads, since the first touch of a huge page can take milliseconds. */
bool pool_is_running_dry(const pool *self);
bool pool_back_ahead(pool *self);
/* Gives pages back to the system until at most `keep` free segments are backed. */
void pool_trim(pool *self, size_t keep);
/* Does a slice of a trim, which releases one chunk at most. Returns whether more may be left. */
bool pool_trim_slice(pool *self, trimming *progress);

static inline trimming trimming_to(size_t keep) {
    return (trimming){.keep = keep, .pages_end = SIZE_MAX, .segments_end = SIZE_MAX};
}

static inline void *pool_allocate_metadata(pool *self, size_t alignment, size_t bytes) {
    return pool_redeem_metadata(self, alignment, bytes, NULL);
}

static inline holding quota_holding(const quota *share) {
    return atomic_load_explicit(&share->holding, memory_order_relaxed);
}

static inline size_t quota_room(const quota *share) {
    return excess(atomic_load_explicit(&share->most, memory_order_relaxed),
                  quota_holding(share).held);
}

static inline size_t pool_segments_beside(const pool *self, const _Atomic size_t *bytes) {
    return (self->limit_bytes - atomic_load_explicit(bytes, memory_order_relaxed)) / SEGMENT_COST;
}

/* The room is the segments that are neither used nor promised. */
static inline size_t pool_room(const pool *self) {
    return pool_segments_beside(self, &self->spoken_for_bytes);
}

static inline size_t pool_room_bytes(const pool *self) {
    return self->limit_bytes - atomic_load_explicit(&self->spoken_for_bytes, memory_order_relaxed);
}

static inline size_t pool_capacity(const pool *self) {
    return pool_segments_beside(self, &self->metadata_bytes);
}

static inline size_t pool_frontier(const pool *self) {
    return atomic_load_explicit(&self->vacant.frontier, memory_order_relaxed);
}

#endif
