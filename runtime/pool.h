/* The free segments, and the budget that max-heap sets for segments and metadata together.
 * A free segment is "backed" while it still has its pages. */
#ifndef RUNTIME_POOL_H
#define RUNTIME_POOL_H

#include "runtime/arena.h"

#include <pthread.h>

/* One type's share of the segments. What it holds short of `least` counts as promised. */
typedef struct {
    _Atomic size_t held, least, most; /* written under the pool's lock */
    _Atomic size_t pure;
    _Atomic size_t held_after_cycle;
    _Atomic uint64_t live_bytes, live_cells;
} quota;

typedef struct {
    const arena *memory;
    size_t limit_bytes;
    pthread_mutex_t lock; /* over all below; the atomics may also be read without it */
    uint64_t *taken;      /* a bit for each segment */
    uint64_t *backed;
    size_t untaken_from; /* no bit is clear in `taken` below this segment */
    size_t backed_from;  /* no bit is set in `backed` below this one */
    size_t used;         /* in segments, as are the next two */
    _Atomic size_t promised;
    _Atomic size_t spare;            /* free and backed */
    size_t first_trimming, trimming; /* a run that pool_trim is releasing with the lock open */
    size_t metadata_bytes;
    _Atomic size_t frontier; /* no segment from here up has ever been taken */
    _Atomic size_t capacity; /* segments that the limit allows beside the metadata */
    _Atomic size_t room;     /* capacity that is neither used nor promised */
    _Atomic size_t committed_bytes;
} pool;

void pool_init(pool *self, const arena *memory, size_t limit_bytes);
void pool_destroy(pool *self);

/* Adjacent segments, or NULL. They come first out of the share's minimum, and then out of
 * *promise, which may be NULL. */
segment *pool_take(pool *self, size_t count, quota *share, size_t *promise);
void pool_give(pool *self, const segment *first, size_t count, quota *share);
/* False, with nothing changed, if there is no room for the minimum. */
bool pool_set_quota(pool *self, quota *share, size_t least, size_t most);

/* Sets aside `least` segments, `better` if half of the remaining room allows, and `best` if an
 * eighth does. Returns how many, or 0. */
size_t pool_promise(pool *self, size_t least, size_t better, size_t best);
void pool_unpromise(pool *self, size_t count);

/* Zeroed memory outside the segments that counts toward the limit, or NULL. */
void *pool_allocate_metadata(pool *self, size_t alignment, size_t bytes);
void pool_free_metadata(pool *self, void *metadata, size_t bytes);
/* Counts metadata that was allocated before the pool was there. */
bool pool_charge(pool *self, size_t bytes);

/* Whether allocators are about to meet untouched pages, which pool_back_ahead would spare them.
 * That is for the gc processor alone: the first touch of one huge page can take milliseconds. */
bool pool_is_running_dry(const pool *self);
void pool_back_ahead(pool *self);
/* Gives pages back to the system until at most `keep` free segments are backed. */
void pool_trim(pool *self, size_t keep);

static inline size_t quota_room(const quota *share) {
    return excess(atomic_load_explicit(&share->most, memory_order_relaxed),
                  atomic_load_explicit(&share->held, memory_order_relaxed));
}

static inline size_t pool_room(const pool *self) {
    return atomic_load_explicit(&self->room, memory_order_relaxed);
}

static inline size_t pool_capacity(const pool *self) {
    return atomic_load_explicit(&self->capacity, memory_order_relaxed);
}

static inline size_t pool_frontier(const pool *self) {
    return atomic_load_explicit(&self->frontier, memory_order_relaxed);
}

#endif
