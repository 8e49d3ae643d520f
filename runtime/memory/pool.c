/* The pool pays for segments and metadata out of max-heap. The model is pool.pml. */
#include "runtime/memory/pool.h"

#include "runtime/marking/marks.h"
#include "runtime/os/poison.h"
#include "runtime/os/system.h"
#include "sync/sync.h"

enum {
    /* The heap grows by chunks once it is large and far from its limit. To begin sooner would spare
     * a small heap some faults, and add up to three chunks to its peak. */
    CHUNKS_FROM_USED = 8 * CHUNK_SEGMENTS,
    CHUNKS_WHILE_ROOM = 8 * CHUNK_SEGMENTS,
    DRY_BELOW_SPARE = 2 * CHUNK_SEGMENTS,
    /* A trim borrows only a little of the room at a time, since allocators may want the rest. */
    ROOM_PER_TRIMMED = 16,
    /* A trim keeps so many pages of the annex for each segment: enough for its pairs' hashes. */
    PAGES_KEPT_PER_SEGMENT = 4,
    /* Padding may waste one in so many bytes of the limit, so that small heaps lose next to
     * nothing. */
    LIMIT_PER_PADDED_BYTE = 4096,
    /* A promise may take one in so many of the bytes that are left. Raising these leaves more
     * for other threads, and grants a thread less than it would like more often. */
    ROOM_PER_BETTER_PROMISE = 2,
    ROOM_PER_BEST_PROMISE = 8
};

_Static_assert(HUGE_PAGE_SIZE == (size_t)CHUNK_SEGMENTS * SEGMENT_SIZE, "a chunk is a huge page");

void pool_init(pool *self, const arena *memory, size_t limit_bytes) {
    *self = (pool){.memory = memory, .limit_bytes = limit_bytes};
    annex_reserve(&self->annex, limit_bytes, memory->release_clears);
    vacancies_init(&self->vacant, &memory->addresses);
    vacancies_init(&self->vacant_pages, &self->annex.pages);
}

void pool_finish(pool *self) {
    INVARIANT(all_metadata_is_freed, RELAXED(&self->annex_bytes) == 0);
    tract_unreserve(&self->annex.pages, atomic_load(&self->vacant_pages.frontier));
}

static bool add_within_limit(const pool *self, _Atomic size_t *total, size_t bytes) {
    size_t seen = atomic_load(total);
    do {
        INVARIANT(the_limit_holds, seen <= self->limit_bytes);
        if (bytes > self->limit_bytes - seen)
            return false;
    } while (!atomic_compare_exchange_weak(total, &seen, seen + bytes));
    return true;
}

static void subtract(_Atomic size_t *total, size_t bytes) {
    if (atomic_fetch_sub(total, bytes) < bytes)
        INVARIANT(only_what_was_counted_is_given_back, false);
}

static bool debit(pool *self, size_t segments) {
    return segments <= pool_room(self) &&
           add_within_limit(self, &self->spoken_for_bytes, segments * SEGMENT_COST);
}

static void credit(pool *self, size_t segments) {
    subtract(&self->spoken_for_bytes, segments * SEGMENT_COST);
}

static size_t unit_cost(const pool *self, const vacancies *among) {
    return among == &self->vacant ? SEGMENT_COST : ANNEX_PAGE_SIZE;
}

/* Gives the system the memory of some spare segments, or pages of the annex, and returns them. */
static unit_run release_spare(pool *self, vacancies *among, size_t end, size_t most) {
    const unit_run run = vacancies_take_last_spare(among, end, most);
    if (run.count == 0)
        return run;
    if (among == &self->vacant)
        arena_release(self->memory, run.first, run.count);
    else
        annex_release(&self->annex, run.first, run.count);
    subtract(&self->committed_bytes, run.count * unit_cost(self, among));
    vacancies_give(among, run.first, run.count, false);
    return run;
}

static bool release_some(pool *self, vacancies *among, size_t bytes) {
    return vacancies_spare(among) > 0 && release_spare(self, among, atomic_load(&among->frontier),
                                                       divide_up(bytes, unit_cost(self, among)))
                                                 .count > 0;
}

/* The bytes are spoken for already, so only spare pages can be in the way. This waits only if all
 * of those are in the hands of threads that are about to use or release them. */
static void commit(pool *self, size_t bytes) {
    for (uint32_t failures = 0; !add_within_limit(self, &self->committed_bytes, bytes);) {
        const size_t over = excess(atomic_load(&self->committed_bytes) + bytes, self->limit_bytes);
        if (!release_some(self, &self->vacant_pages, over) &&
            !release_some(self, &self->vacant, over))
            give_way(failures++);
    }
}

bool pool_is_running_dry(const pool *self) {
    const size_t room = pool_room(self);
    return vacancies_spare(&self->vacant) < DRY_BELOW_SPARE && room >= CHUNKS_WHILE_ROOM &&
           excess(pool_capacity(self), room) >= CHUNKS_FROM_USED;
}

/* These two speak for the segments that they hold, so that commit never waits for them. */

bool pool_back_ahead(pool *self) {
    vacancies_open_ahead(&self->vacant);
    if (!debit(self, CHUNK_SEGMENTS))
        return false;
    const unit_run chunk = vacancies_take_blank_chunk(&self->vacant);
    if (chunk.count > 0) {
        commit(self, chunk.count * SEGMENT_COST);
        arena_touch_huge(self->memory, chunk.first, chunk.count);
        vacancies_give(&self->vacant, chunk.first, chunk.count, true);
    }
    credit(self, CHUNK_SEGMENTS);
    return chunk.count > 0;
}

/* Returns where the next slice should end, which is 0 if there need be none. */
static size_t trim_below(pool *self, vacancies *among, size_t end, size_t keep) {
    const size_t cost = unit_cost(self, among);
    const size_t most = smaller(smaller(excess(vacancies_spare(among), keep), UNITS_PER_CHUNK),
                                1 + pool_room_bytes(self) / cost / ROOM_PER_TRIMMED);
    if (!add_within_limit(self, &self->spoken_for_bytes, most * cost))
        return 0;
    end = release_spare(self, among, smaller(end, atomic_load(&among->frontier)), most).first;
    subtract(&self->spoken_for_bytes, most * cost);
    return end;
}

bool pool_trim_slice(pool *self, trimming *progress) {
    if (progress->pages_end > 0)
        progress->pages_end =
            trim_below(self, &self->vacant_pages, progress->pages_end,
                       smaller(progress->keep, pool_capacity(self)) * PAGES_KEPT_PER_SEGMENT);
    else
        progress->segments_end =
            trim_below(self, &self->vacant, progress->segments_end, progress->keep);
    return progress->segments_end > 0;
}

void pool_trim(pool *self, size_t keep) {
    for (trimming progress = trimming_to(keep); pool_trim_slice(self, &progress);) {
    }
}

static size_t shortfall(holding of) {
    return excess(of.least, of.held);
}

/* Pays for segments: out of the share's minimum, then out of the promise, then out of the room. */
static bool pay(pool *self, size_t count, quota *share, size_t *promise) {
    for (holding seen = atomic_load(&share->holding);;) {
        const size_t guaranteed = smaller(shortfall(seen), count);
        const size_t price = (count - guaranteed) * SEGMENT_COST;
        const size_t redeemed = smaller(*promise, price);
        if (count > excess(atomic_load(&share->most), seen.held) ||
            !add_within_limit(self, &self->spoken_for_bytes, price - redeemed))
            return false;
        const holding more = {seen.held + (uint32_t)count, seen.least};
        if (atomic_compare_exchange_strong(&share->holding, &seen, more)) {
            atomic_fetch_sub(&self->promised, guaranteed * SEGMENT_COST + redeemed);
            *promise -= redeemed;
            return true;
        }
        subtract(&self->spoken_for_bytes, price - redeemed);
    }
}

static bool could_pay(const pool *self, size_t count, const quota *share, size_t promise) {
    return count <= quota_room(share) &&
           count <= shortfall(atomic_load(&share->holding)) +
                        (promise + pool_room_bytes(self)) / SEGMENT_COST;
}

static bool has_no_marks(const arena *memory, const segment *entry) {
    const mark_byte *const marks = granule_mark_of(memory, segment_start(memory, entry));
    uint64_t present = 0;
    for (size_t i = 0; i < GRANULES_PER_SEGMENT; i += MARKS_PER_GROUP)
        present |= load_mark_group(&marks[i]);
    return present == 0;
}

segment *pool_take(pool *self, size_t count, quota *share, size_t *promise) {
    size_t no_promise = 0;
    promise = promise ? promise : &no_promise;
    unit_run run = {0};
    /* One segment is there for whoever can pay, though in a tight arena another may have it now. */
    for (uint32_t failures = 0; could_pay(self, count, share, *promise); give_way(failures++))
        if ((run = vacancies_take(&self->vacant, count)).count > 0 || count > 1 || run.is_refused)
            break;
    if (run.count == 0 || !pay(self, count, share, promise)) {
        vacancies_undo(&self->vacant, run);
        atomic_store_explicit(&self->was_refused, run.is_refused, memory_order_relaxed);
        return NULL;
    }
    commit(self, run.blank * SEGMENT_COST);
    segment *const first = &self->memory->segments[run.first];
    INVARIANT(a_free_segment_has_no_marks, has_no_marks(self->memory, first));
    poison_memory(segment_start(self->memory, first), count * SEGMENT_SIZE);
    return first;
}

void pool_give(pool *self, const segment *first, size_t count, quota *share) {
    INVARIANT(a_free_segment_has_no_space, !RELAXED(&first->space));
    INVARIANT(a_quota_gives_back_what_it_holds, quota_holding(share).held >= count);
    poison_memory(segment_start(self->memory, first), count * SEGMENT_SIZE);
    /* The segments show before the room grows, so that whoever counts on the room finds them. */
    vacancies_give(&self->vacant, (size_t)(first - self->memory->segments), count, true);
    holding seen = atomic_load(&share->holding);
    holding less;
    do
        less = (holding){seen.held - (uint32_t)count, seen.least};
    while (!atomic_compare_exchange_weak(&share->holding, &seen, less));
    const size_t guaranteed = smaller(shortfall(less), count);
    atomic_fetch_add(&self->promised, guaranteed * SEGMENT_COST);
    credit(self, count - guaranteed);
}

bool pool_set_quota(pool *self, quota *share, size_t least, size_t most) {
    for (holding seen = atomic_load(&share->holding);;) {
        const size_t before = shortfall(seen);
        const size_t after = excess(least, seen.held);
        if (!debit(self, excess(after, before)))
            return false;
        const holding changed = {seen.held, (uint32_t)least};
        if (atomic_compare_exchange_strong(&share->holding, &seen, changed)) {
            atomic_store(&share->most, most);
            atomic_fetch_add(&self->promised, (after - before) * SEGMENT_COST);
            credit(self, excess(before, after));
            return true;
        }
        credit(self, excess(after, before));
    }
}

size_t pool_promise(pool *self, size_t least, size_t better, size_t best) {
    for (size_t room = 0; (room = pool_room_bytes(self)) >= least;) {
        const size_t left = room - least;
        const size_t granted = larger(smaller(better, least + left / ROOM_PER_BETTER_PROMISE),
                                      smaller(best, least + left / ROOM_PER_BEST_PROMISE));
        if (add_within_limit(self, &self->spoken_for_bytes, granted)) {
            atomic_fetch_add(&self->promised, granted);
            return granted;
        }
    }
    atomic_store_explicit(&self->was_refused, false, memory_order_relaxed);
    return 0;
}

void pool_unpromise(pool *self, size_t bytes) {
    atomic_fetch_sub(&self->promised, bytes);
    subtract(&self->spoken_for_bytes, bytes);
}

/* ---- Metadata ---- */

static bool speak_for_metadata(pool *self, size_t bytes, size_t *promise) {
    const size_t redeemed = promise ? smaller(*promise, bytes) : 0;
    if (!add_within_limit(self, &self->spoken_for_bytes, bytes - redeemed))
        return false;
    if (redeemed > 0) {
        atomic_fetch_sub(&self->promised, redeemed);
        *promise -= redeemed;
    }
    atomic_fetch_add(&self->metadata_bytes, bytes);
    return true;
}

static void credit_metadata(pool *self, size_t bytes) {
    subtract(&self->metadata_bytes, bytes);
    subtract(&self->spoken_for_bytes, bytes);
}

bool pool_charge(pool *self, size_t bytes) {
    if (!speak_for_metadata(self, bytes, NULL))
        return false;
    commit(self, bytes);
    return true;
}

size_t pool_padded(const pool *self, size_t bytes) {
    const size_t padding = -bytes % ANNEX_PAGE_SIZE;
    return padding <= self->limit_bytes / LIMIT_PER_PADDED_BYTE ? bytes + padding : bytes;
}

static void *take_pages(pool *self, size_t bytes) {
    if (bytes == 0 || bytes % ANNEX_PAGE_SIZE != 0 || self->annex.pages.count == 0)
        return NULL;
    const unit_run run = vacancies_take(&self->vacant_pages, bytes / ANNEX_PAGE_SIZE);
    if (run.count == 0)
        return NULL;
    commit(self, run.blank * ANNEX_PAGE_SIZE);
    atomic_fetch_add(&self->annex_bytes, bytes);
    return annex_clear(&self->annex, run.first, run.count);
}

void *pool_redeem_metadata(pool *self, size_t alignment, size_t bytes, size_t *promise) {
    INVARIANT(a_page_is_aligned_enough, alignment <= ANNEX_PAGE_SIZE);
    if (!speak_for_metadata(self, bytes, promise)) {
        atomic_store_explicit(&self->was_refused, false, memory_order_relaxed);
        return NULL;
    }
    void *metadata = take_pages(self, bytes);
    if (metadata)
        return metadata;
    commit(self, bytes);
    metadata = system_allocate(alignment, bytes);
    if (!metadata) {
        pool_free_metadata(self, NULL, bytes);
        atomic_store_explicit(&self->was_refused, true, memory_order_relaxed);
    }
    return metadata;
}

void pool_free_metadata(pool *self, void *metadata, size_t bytes) {
    const size_t page = annex_page_of(&self->annex, metadata);
    if (page < self->annex.pages.count) {
        subtract(&self->annex_bytes, bytes);
        vacancies_give(&self->vacant_pages, page, bytes / ANNEX_PAGE_SIZE, true);
    } else {
        system_free(metadata);
        subtract(&self->committed_bytes, bytes);
    }
    credit_metadata(self, bytes);
}

/* ---- Hollow segments ---- */

/* Whoever can pay for a segment must find one, so hollow ones may fill only addresses that the
 * limit could not. They leave half of those as gaps for large objects. */
static bool has_addresses_to_spare(const pool *self, size_t segments) {
    return atomic_load(&self->hollow_count) + segments <=
           excess(self->memory->segment_count, self->limit_bytes / SEGMENT_COST) / 2;
}

bool pool_could_hollow_all(const pool *self) {
    return has_addresses_to_spare(self, self->limit_bytes / SEGMENT_COST);
}

/* Moves a segment from its share to the metadata, unless the share's minimum needs it. */
static bool count_as_hollow(pool *self, quota *share) {
    holding seen = atomic_load(&share->holding);
    do {
        if (seen.held <= seen.least)
            return false;
    } while (!atomic_compare_exchange_weak(&share->holding, &seen,
                                           ((holding){seen.held - 1, seen.least})));
    atomic_fetch_add(&self->hollow_count, 1);
    atomic_fetch_add(&self->metadata_bytes, SEGMENT_COST);
    return true;
}

bool pool_hollow(pool *self, segment *entry, quota *share, page_set unused) {
    const bool was_hollow = segment_is_hollow(entry);
    INVARIANT(missing_pages_stay_unused, (entry->missing_pages & ~unused) == 0);
    if (!was_hollow && !has_addresses_to_spare(self, 1))
        return false;
    const page_set released =
        arena_release_pages(self->memory, entry, unused & (page_set)~entry->missing_pages);
    if (!was_hollow && (!released || !count_as_hollow(self, share)))
        return false;
    entry->missing_pages |= released;
    subtract(&self->committed_bytes, page_set_bytes(released));
    credit_metadata(self, page_set_bytes(released));
    return true;
}

bool pool_restore(pool *self, segment *hollow, quota *share) {
    if (!pay(self, 1, share, &(size_t){0}))
        return false;
    const size_t cost = segment_cost(hollow);
    hollow->missing_pages = 0;
    commit(self, SEGMENT_COST - cost);
    credit_metadata(self, cost);
    atomic_fetch_sub(&self->hollow_count, 1);
    return true;
}

void pool_give_hollow(pool *self, segment *hollow) {
    const size_t index = (size_t)(hollow - self->memory->segments);
    const size_t cost = segment_cost(hollow);
    hollow->missing_pages = 0;
    arena_release(self->memory, index, 1);
    subtract(&self->committed_bytes, cost);
    vacancies_give(&self->vacant, index, 1, false);
    credit_metadata(self, cost);
    atomic_fetch_sub(&self->hollow_count, 1);
}
