#include "runtime/pool.h"

#include "runtime/bitmap.h"
#include "runtime/poison.h"
#include "runtime/system.h"

enum {
    /* The heap grows by chunks of one huge page once it is large and far from its limit. */
    CHUNK = HUGE_PAGE_SIZE / SEGMENT_SIZE,
    CHUNKS_FROM_USED = 4 * CHUNK,
    CHUNKS_WHILE_ROOM = 8 * CHUNK,
    DRY_BELOW_SPARE = 2 * CHUNK
};

#define NOT_FOUND SIZE_MAX

static size_t spare(const pool *self) {
    return atomic_load_explicit(&self->spare, memory_order_relaxed);
}

static void set_spare(pool *self, size_t count) {
    atomic_store_explicit(&self->spare, count, memory_order_relaxed);
}

static void mark_taken(pool *self, size_t first, size_t count) {
    for (size_t i = first; i < first + count; i++) {
        set_spare(self, spare(self) - bitmap_test(self->backed, i));
        bitmap_put(self->backed, i, false);
        bitmap_put(self->taken, i, true);
    }
    if (first + count > pool_frontier(self))
        arena_advance(self->memory, &self->frontier, first + count);
}

static void mark_free(pool *self, size_t first, size_t count, bool backed) {
    for (size_t i = first; i < first + count; i++) {
        bitmap_put(self->taken, i, false);
        bitmap_put(self->backed, i, backed);
    }
    self->untaken_from = smaller(self->untaken_from, first);
    if (backed) {
        self->backed_from = smaller(self->backed_from, first);
        set_spare(self, spare(self) + count);
    }
}

/* Takes the highest run of spare segments below `end`, at most `most` and within one chunk. */
static size_t take_last_spare(pool *self, size_t *end, size_t most) {
    size_t first = bitmap_end_of_set(self->backed, *end);
    size_t count = 0;
    while (count < most && first > 0 && bitmap_test(self->backed, first - 1) &&
           (count == 0 || first % CHUNK != 0)) {
        first--;
        count++;
    }
    mark_taken(self, first, count);
    *end = first;
    return count;
}

/* Releases pages until those that are held fit the capacity, and publishes the figures. */
static void settle_and_unlock(pool *self) {
    const size_t capacity = smaller((self->limit_bytes - self->metadata_bytes) / SEGMENT_COST,
                                    self->memory->segment_count);
    if (self->trimming > 0 && self->used + spare(self) + self->trimming > capacity) {
        arena_release(self->memory, self->first_trimming, self->trimming);
        self->trimming = 0;
    }
    size_t first = pool_frontier(self);
    while (self->used + spare(self) > capacity) {
        const size_t count = take_last_spare(self, &first, self->used + spare(self) - capacity);
        arena_release(self->memory, first, count);
        mark_free(self, first, count, false);
    }
    atomic_store_explicit(&self->capacity, capacity, memory_order_relaxed);
    atomic_store_explicit(&self->room, capacity - self->used - self->promised,
                          memory_order_relaxed);
    atomic_store_explicit(&self->committed_bytes,
                          (self->used + spare(self) + self->trimming) * SEGMENT_COST +
                              self->metadata_bytes,
                          memory_order_relaxed);
    pthread_mutex_unlock(&self->lock);
}

void pool_init(pool *self, const arena *memory, size_t limit_bytes) {
    *self = (pool){.memory = memory,
                   .limit_bytes = limit_bytes,
                   .taken = memory->bitmaps[0],
                   .backed = memory->bitmaps[1]};
    pthread_mutex_init(&self->lock, NULL);
    pthread_mutex_lock(&self->lock);
    settle_and_unlock(self);
}

void pool_destroy(pool *self) {
    pthread_mutex_destroy(&self->lock);
}

static size_t first_untaken(pool *self) {
    self->untaken_from =
        bitmap_find(self->taken, self->untaken_from, self->memory->segment_count, false);
    return self->untaken_from;
}

/* The lowest fit, so that the top of the heap empties. */
static size_t find_free(pool *self, size_t count) {
    const size_t end = self->memory->segment_count;
    if (count == 1 && spare(self) > 0)
        return self->backed_from = bitmap_find(self->backed, self->backed_from, end, true);
    for (size_t first = first_untaken(self); first + count <= end;) {
        const size_t obstacle = bitmap_find(self->taken, first, first + count, true);
        if (obstacle == first + count)
            return first;
        first = bitmap_find(self->taken, obstacle, end, false);
    }
    return NOT_FOUND;
}

static size_t find_untouched_chunk(pool *self) {
    const size_t end = self->memory->segment_count;
    for (size_t first = first_untaken(self) / CHUNK * CHUNK; first < end; first += CHUNK) {
        const uint64_t present = self->taken[first / 64] | self->backed[first / 64];
        if ((present >> first % 64 & ((UINT64_C(1) << CHUNK) - 1)) == 0)
            return first;
    }
    return NOT_FOUND;
}

static bool grows_by_chunks(const pool *self) {
    const size_t room = pool_room(self);
    return room >= CHUNKS_WHILE_ROOM && excess(pool_capacity(self), room) >= CHUNKS_FROM_USED;
}

bool pool_is_running_dry(const pool *self) {
    return spare(self) < DRY_BELOW_SPARE && grows_by_chunks(self);
}

void pool_back_ahead(pool *self) {
    pthread_mutex_lock(&self->lock);
    const size_t first = pool_is_running_dry(self) ? find_untouched_chunk(self) : NOT_FOUND;
    if (first != NOT_FOUND) {
        mark_taken(self, first, CHUNK);
        self->used += CHUNK;
    }
    settle_and_unlock(self);
    if (first != NOT_FOUND) {
        arena_touch_huge(self->memory, first, CHUNK);
        pthread_mutex_lock(&self->lock);
        mark_free(self, first, CHUNK, true);
        self->used -= CHUNK;
        settle_and_unlock(self);
    }
}

static size_t shortfall(const quota *share) {
    return excess(share->least, share->held);
}

segment *pool_take(pool *self, size_t count, quota *share, size_t *promise) {
    pthread_mutex_lock(&self->lock);
    const size_t guaranteed = smaller(shortfall(share), count);
    const size_t redeemed = promise ? smaller(*promise, count - guaranteed) : 0;
    const bool fits =
        count <= quota_room(share) && count - guaranteed - redeemed <= pool_room(self);
    const size_t first = fits ? find_free(self, count) : NOT_FOUND;
    if (first != NOT_FOUND) {
        mark_taken(self, first, count);
        self->used += count;
        self->promised -= guaranteed + redeemed;
        atomic_store_explicit(&share->held, share->held + count, memory_order_relaxed);
        if (promise)
            *promise -= redeemed;
    }
    settle_and_unlock(self);
    return first == NOT_FOUND ? NULL : &self->memory->segments[first];
}

void pool_give(pool *self, const segment *first, size_t count, quota *share) {
    poison_memory(segment_start(self->memory, first), count * SEGMENT_SIZE);
    pthread_mutex_lock(&self->lock);
    mark_free(self, (size_t)(first - self->memory->segments), count, true);
    self->used -= count;
    atomic_store_explicit(&share->held, share->held - count, memory_order_relaxed);
    self->promised += smaller(shortfall(share), count);
    settle_and_unlock(self);
}

bool pool_set_quota(pool *self, quota *share, size_t least, size_t most) {
    pthread_mutex_lock(&self->lock);
    const size_t before = shortfall(share);
    const size_t after = excess(least, share->held);
    const bool fits = excess(after, before) <= pool_room(self);
    if (fits) {
        self->promised += after - before;
        share->least = least;
        share->most = most;
    }
    settle_and_unlock(self);
    return fits;
}

size_t pool_promise(pool *self, size_t least, size_t better, size_t best) {
    pthread_mutex_lock(&self->lock);
    const size_t room = pool_room(self);
    const size_t left = excess(room, least);
    const size_t granted =
        least <= room ? larger(smaller(better, least + left / 2), smaller(best, least + left / 8))
                      : 0;
    self->promised += granted;
    settle_and_unlock(self);
    return granted;
}

void pool_unpromise(pool *self, size_t count) {
    pthread_mutex_lock(&self->lock);
    self->promised -= count;
    settle_and_unlock(self);
}

bool pool_charge(pool *self, size_t bytes) {
    pthread_mutex_lock(&self->lock);
    const size_t spoken_for = (self->used + self->promised) * SEGMENT_COST + self->metadata_bytes;
    const bool fits = bytes <= self->limit_bytes - spoken_for;
    if (fits)
        self->metadata_bytes += bytes;
    settle_and_unlock(self);
    return fits;
}

void *pool_allocate_metadata(pool *self, size_t alignment, size_t bytes) {
    if (!pool_charge(self, bytes))
        return NULL;
    void *const metadata = system_allocate(alignment, bytes);
    if (!metadata)
        pool_free_metadata(self, NULL, bytes);
    return metadata;
}

void pool_free_metadata(pool *self, void *metadata, size_t bytes) {
    system_free(metadata);
    pthread_mutex_lock(&self->lock);
    self->metadata_bytes -= bytes;
    settle_and_unlock(self);
}

void pool_trim(pool *self, size_t keep) {
    size_t first = pool_frontier(self);
    for (;;) {
        pthread_mutex_lock(&self->lock);
        const size_t count = take_last_spare(self, &first, excess(spare(self), keep));
        self->first_trimming = first;
        self->trimming = count;
        settle_and_unlock(self);
        if (count == 0)
            return;
        /* Unlocked, so that no allocator waits on the kernel. */
        arena_release(self->memory, first, count);
        pthread_mutex_lock(&self->lock);
        self->trimming = 0;
        mark_free(self, first, count, false);
        settle_and_unlock(self);
    }
}
