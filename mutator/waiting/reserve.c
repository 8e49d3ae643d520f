/* Granting reservations in order, and keeping their segments: see reserve.h and wait.h. */
#include "mutator/waiting/reserve.h"

#include "mutator/allocation/allocate.h"
#include "mutator/waiting/shortage.h"
#include "mutator/waiting/wait.h"
#include "runtime/os/system.h"

enum {
    /* A reservation that would fit gives up after so many, in which open sections took the room. */
    CYCLES_BEFORE_GIVING_UP = 8,
    /* Where room is ample, a promise also covers so many sizes that the caller did not count. */
    SPARE_SIZES = 4,
    /* Callers of release 1.0 count these cells at their own size, though a lone segment holds only
     * two. So a promise has a third more than was asked for, or else it buys them spans. */
    LOOSEST_CELL = 24576,
    /* Records, vectors and strings may each leave two segments of their last span unused. */
    SPAN_MARGIN = 3 * 2
};

/* ---- Kept segments ---- */

uint32_t promised_span(const tandem_mutator *m, const space *home) {
    const bool buys_span = m->reservation.buys_spans && home->cell_size == LOOSEST_CELL &&
                           m->promise >= home->best_span * SEGMENT_COST &&
                           quota_room(home->quota) >= home->best_span &&
                           pool_could_hollow_all(&m->heap->pool);
    return buys_span ? home->best_span : 1;
}

static void set_kept(segment *entry, bool is_kept) {
    /* Release lets a sweep that finds it no longer kept reuse what its owner has written. */
    atomic_store_explicit(&entry->is_kept, is_kept, memory_order_release);
}

void keep_segment(tandem_mutator *m, const space *home, segment *paid) {
    allocator *const own = &m->allocators[home->id];
    if (bitmap_test(m->reservation.keeping.bits, home->id))
        set_kept(own->kept, false);
    bitmap_put(m->reservation.keeping.bits, home->id, true);
    own->kept = paid;
    own->has_used_kept = true;
    set_kept(paid, true);
}

segment *reuse_kept_segment(tandem_mutator *m, const space *home) {
    allocator *const own = &m->allocators[home->id];
    if (!bitmap_test(m->reservation.keeping.bits, home->id) || own->has_used_kept || !has_swept(m))
        return NULL;
    INVARIANT(a_kept_segment_stays_its_owners,
              segment_space(own->kept) == home &&
                  !segment_is_condemned(&m->heap->memory, own->kept));
    own->has_used_kept = true;
    return own->kept;
}

static void release_kept_segments(tandem_mutator *m) {
    for (uint32_t id = 0; take_space(&m->reservation.keeping, &id);)
        set_kept(m->allocators[id].kept, false);
}

bool reservation_awaits_sweep(tandem_mutator *m) {
    size_t bytes = 0;
    space_set keeping = m->reservation.keeping;
    for (uint32_t id = 0; take_space(&keeping, &id);)
        bytes += m->allocators[id].has_used_kept ? 0 : m->allocators[id].kept->span * SEGMENT_COST;
    if (bytes == 0 || has_swept(m))
        return false;
    if (!pool_promise(&m->heap->pool, bytes, bytes, bytes))
        return true;
    m->promise += bytes;
    m->reservation.granted_bytes += bytes;
    atomic_fetch_add(&m->collector->reserved_bytes, bytes);
    keeping = m->reservation.keeping;
    for (uint32_t id = 0; take_space(&keeping, &id);) {
        if (!m->allocators[id].has_used_kept) {
            set_kept(m->allocators[id].kept, false);
            bitmap_put(m->reservation.keeping.bits, id, false);
        }
    }
    return false;
}

void close_reservation(tandem_mutator *m) {
    release_kept_segments(m);
    rootspace_release(&m->heap->roots, &m->reservation.kept_roots);
    rootspace_release(&m->heap->pins, &m->reservation.kept_pins);
    pool_unpromise(&m->heap->pool, m->promise);
    atomic_fetch_sub(&m->collector->reserved_bytes, m->reservation.granted_bytes);
    m->promise = 0;
    m->reservation.is_open = false;
}

/* ---- Granting ---- */

/* These are amounts of promise. */
typedef struct {
    size_t least, better, best; /* See pool_promise. */
    size_t without_spans;
} request;

/* Returns how many spaces so many bytes could reach, with one cell of each. */
static size_t most_spaces_used(const heap *used, size_t bytes) {
    size_t spaces = 0;
    for (uint32_t size_class = 0; size_class < LARGE_CLASS; size_class++) {
        const size_t least_bytes = size_class ? size_of_class(size_class - 1) : sizeof(word);
        const size_t reached = smaller(used->spaces_of_class[size_class], bytes / least_bytes);
        bytes -= reached * least_bytes;
        spaces += reached;
    }
    return spaces;
}

static request request_for(const heap *used, size_t bytes) {
    const size_t with_spans = divide_up(bytes + sizeof(word), RESERVED_PER_SEGMENT) + SPAN_MARGIN;
    const size_t without_spans = divide_up(bytes + bytes / 3 + sizeof(word), SEGMENT_SIZE);
    /* Small cells round up by as much as double, and each size starts a segment of its own. */
    const size_t doubled = 2 * divide_up(bytes + sizeof(word), SEGMENT_SIZE);
    const size_t least =
        pool_could_hollow_all(&used->pool) ? smaller(with_spans, without_spans) : without_spans;
    return (request){(least + 1) * SEGMENT_COST, (doubled + SPARE_SIZES) * SEGMENT_COST,
                     (doubled + most_spaces_used(used, bytes)) * SEGMENT_COST,
                     (without_spans + 1) * SEGMENT_COST};
}

static bool try_to_grant(tandem_mutator *m, request wanted) {
    m->promise = pool_promise(&m->heap->pool, wanted.least, wanted.better, wanted.best);
    if (m->promise == 0)
        return false;
    m->reservation.is_open = true;
    m->reservation.buys_spans = m->promise < wanted.without_spans;
    m->reservation.granted_bytes = m->promise;
    m->reservation.granted_at = m->gates.allocated_bytes;
    atomic_fetch_add(&m->collector->reserved_bytes, m->promise);
    heed_room(m);
    return true;
}

/* A newcomer may pass those who wait only if it leaves room for them all. */
static bool may_pass_queue(const tandem_mutator *m, request wanted) {
    const size_t queued = atomic_load(&m->collector->queued_bytes);
    return queued == 0 || (queued + wanted.best) / SEGMENT_COST < pool_room(&m->heap->pool);
}

/* Says whether it would fit beside what the last cycle found alive, and so many bytes more. */
static bool would_fit(const tandem_mutator *m, request wanted, size_t freed_bytes) {
    return wanted.least <= pacer_read(&m->collector->room_beside_live) * SEGMENT_COST + freed_bytes;
}

/* Waits until it is granted or another reservation ends. Returns false if neither comes in time. */
static bool outwait_reservations(tandem_mutator *m, const waiter *self, request wanted,
                                 size_t reserved) {
    const uint64_t deadline_ns = system_now_ns() + m->collector->patience_ns;
    while (atomic_load(&m->collector->reserved_bytes) >= reserved && !try_to_grant(m, wanted))
        if (system_now_ns() >= deadline_ns || !take_slice(self))
            return false;
    return true;
}

/* The caller is first in the queue. */
static shortage_cause serve(tandem_mutator *m, const waiter *self, request wanted) {
    collector *const awaited = m->collector;
    uint64_t number = collector_latest_cycle(awaited);
    for (int cycles = 0; !m->reservation.is_open && !try_to_grant(m, wanted); cycles++) {
        if (cycles > 0)
            number = collector_request_cycle(awaited, CAUSE_SHORTAGE);
        if (!await_cycle(self, number))
            return try_to_grant(m, wanted) ? NOT_SHORT : SHORT_FOR_HOLDUP;
        if (cycles == 0 || try_to_grant(m, wanted))
            continue;
        const size_t reserved = atomic_load(&awaited->reserved_bytes);
        const bool fits_beside_them = would_fit(m, (request){.least = wanted.least + reserved}, 0);
        /* Other threads would take each cycle's gain, so they must now wait until it is served. */
        pacer_set_bar(&awaited->pacer, BAR_RESERVATION, fits_beside_them);
        if (!fits_beside_them && reserved > 0 && would_fit(m, wanted, reserved)) {
            if (!outwait_reservations(m, self, wanted, reserved))
                return SHORT_FOR_RESERVATIONS;
            cycles = 0;
        } else if (cycles >= (fits_beside_them ? CYCLES_BEFORE_GIVING_UP : CYCLES_BEFORE_REFUSAL)) {
            return fits_beside_them ? SHORT_FOR_GARBAGE : cause_of_fullness(awaited, wanted.least);
        }
    }
    return NOT_SHORT;
}

static tandem_status reserve(tandem_mutator *m, size_t bytes) {
    drop_reservation(m);
    if (!could_ever_fit(m, bytes, 1))
        return TANDEM_NO_MEMORY;
    const request wanted = request_for(m->heap, bytes);
    if (wanted.least / SEGMENT_COST > m->heap->pool.limit_bytes / SEGMENT_COST)
        return fail(TANDEM_NO_MEMORY,
                    "tandem_reserve: %zu bytes may take %zu when packed into segments, and so can "
                    "never fit within max-heap=%zu",
                    bytes, wanted.least, m->heap->pool.limit_bytes);
    collector *const awaited = m->collector;
    if (m->owes_pacing || pacer_bars(&awaited->pacer))
        pace(m, "tandem_reserve");
    if (bytes == 0 || (may_pass_queue(m, wanted) && try_to_grant(m, wanted)))
        return TANDEM_OK;

    const waiter self = begin_wait(awaited, &m->processor->sync, "tandem_reserve");
    turnstile_place place;
    atomic_fetch_add(&awaited->queued_bytes, wanted.least);
    turnstile_enter(&awaited->reservations, &place);
    const shortage_cause cause = serve(m, &self, wanted);
    pacer_set_bar(&awaited->pacer, BAR_RESERVATION, false);
    atomic_fetch_sub(&awaited->queued_bytes, wanted.least);
    turnstile_leave(&awaited->reservations, &place);
    end_wait(&self, STALL_RESERVE);
    if (cause == NOT_SHORT)
        return TANDEM_OK;
    return fail(TANDEM_NO_MEMORY,
                "tandem_reserve: no memory for %zu bytes within max-heap=%zu, of which they may "
                "take %zu: %s",
                bytes, m->heap->pool.limit_bytes, wanted.least,
                describe_shortage(awaited, m, cause).text);
}

tandem_status tandem_reserve(tandem_mutator *m, size_t bytes) {
    bool was_open = false;
    tandem_status status = suspend(m, __func__, &was_open);
    if (status != TANDEM_OK)
        return status;
    status = reserve(m, bytes);
    if (was_open)
        open_paced_section(m);
    return status;
}
