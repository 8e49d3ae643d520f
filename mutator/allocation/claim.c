/* Claiming stretches from a space's freelist, and segments from the pool. */
#include "mutator/allocation/claim.h"

#include "mutator/allocation/allocate.h"
#include "mutator/checks.h"
#include "mutator/waiting/reserve.h"
#include "runtime/os/system.h"
#include "runtime/support/bitmap.h"

#define LONG_SECTION_BYTES (2 * MIB)

enum {
    /* A first claim is this small, so that many threads and sizes fit a small heap. */
    LEAST_APPETITE = 512,
    /* A new epoch divides the appetite by this, so that a size that has gone out of use fades. */
    APPETITE_DECAY = 4,
    /* A span may be left nearly empty, so it takes at most these parts of the limit and of the
     * room. Lowering them packs a small or a full heap closer, unless it has many sizes. */
    LIMIT_PER_SPAN = 64,
    ROOM_PER_SPAN = 4
};

void heed_room(tandem_mutator *m) {
    pacer *const pace_setter = &m->collector->pacer;
    if (pacer_says_stop(pace_setter, &m->heap->pool))
        pacer_set_bar(pace_setter, BAR_SHORTAGE, true);
    if (pacer_wants_cycle(pace_setter, &m->heap->pool) || pool_is_running_dry(&m->heap->pool))
        collector_rouse(m->collector);
}

void tell_pacer(tandem_mutator *m, size_t claimed_bytes) {
    pacer *const pace_setter = &m->collector->pacer;
    const pool *const budget = &m->heap->pool;
    report_counts(m);
    atomic_fetch_add_explicit(&pace_setter->claimed_bytes, claimed_bytes, memory_order_relaxed);
    m->section_bytes += claimed_bytes;
    if (m->section_bytes >= LONG_SECTION_BYTES && m->state == GCSTATE_IDLE &&
        pacer_wants_cycle(pace_setter, budget)) {
        m->is_long_section = true;
        atomic_store(&m->collector->long_section_ns, system_now_ns());
    }
    heed_room(m);
    const uint64_t position = pacer_position(pace_setter, budget);
    if (position > pacer_allowance(pace_setter)) {
        m->debt_bytes += claimed_bytes;
        m->debt_position = position;
    }
    if (m->debt_bytes > 0 || pacer_bars(pace_setter))
        owe_pacing(m);
}

void heed_large_section(tandem_mutator *m) {
    /* Twice makes a habit, and the next such section would not fit beside the garbage of these. */
    if (smaller(m->section_bytes, m->last_section_bytes) / SEGMENT_SIZE >
        pool_room(&m->heap->pool)) {
        m->is_starved = true;
        owe_pacing(m);
    }
}

void tandem_declare_external(tandem_mutator *m, size_t bytes) {
    /* More than the limit can ask for no more than a cycle, and could overflow the count. */
    if (in_section(m, __func__))
        tell_pacer(m, smaller(bytes, m->heap->pool.limit_bytes));
}

/* A rare size gets no span. One pin can keep a whole span, so it must be able to become hollow. */
static bool deserves_span(const pool *budget, const space *home) {
    if (home->best_span == 1 || RELAXED(&home->held_segments) < home->best_span)
        return false;
    const size_t limit = smaller(pool_capacity(budget), RELAXED(&home->quota->most));
    const size_t room = smaller(pool_room(budget), quota_room(home->quota));
    return home->best_span <= smaller(limit / LIMIT_PER_SPAN, room / ROOM_PER_SPAN) &&
           pool_could_hollow_all(budget);
}

/* Claims the first cells of segments that have just been adopted, and offers the rest to all. */
static extent share_fresh(tandem_mutator *m, space *home, segment *fresh, uint32_t cells) {
    freelist_add(home, epoch_of(m->stamp), fresh, cells);
    const uintptr_t start = segment_start(&m->heap->memory, fresh);
    return (extent){start, start + (size_t)cells * home->cell_size};
}

static extent claim_new_segment(tandem_mutator *m, space *home, uint32_t cells) {
    segment *const span =
        deserves_span(&m->heap->pool, home) ? take_segments(m, home, home->best_span, NULL) : NULL;
    if (span) {
        space_adopt(home, &m->heap->memory, span, home->best_span, epoch_of(m->stamp));
        return share_fresh(m, home, span, cells);
    }
    /* A segment that others may claim from is not paid for out of this thread's promise. */
    segment *fresh = cells < home->cells_per_segment ? take_segments(m, home, 1, NULL) : NULL;
    const bool is_shared = fresh != NULL;
    /* No promise lifts a space's maximum, and its handler has just refused to. */
    const bool promise_helps = m->promise > 0 && quota_room(home->quota) > 0;
    uint32_t count = is_shared ? 1 : promised_span(m, home);
    if (count > 1 && !(fresh = take_segments(m, home, count, &m->promise)))
        count = 1;
    if (!fresh && (promise_helps || cells >= home->cells_per_segment))
        fresh = take_segments(m, home, 1, &m->promise);
    if (!fresh)
        return (extent){0, 0};
    space_adopt(home, &m->heap->memory, fresh, count, epoch_of(m->stamp));
    if (!is_shared && m->reservation.is_open)
        keep_segment(m, home, fresh);
    if (!is_shared && fresh->is_blank)
        arena_populate(&m->heap->memory, fresh);
    return is_shared ? share_fresh(m, home, fresh, cells) : cells_of(&m->heap->memory, fresh);
}

static bool begin_stretch(tandem_mutator *m, space *home, extent cells, bool is_fresh) {
    allocator *const self = &m->allocators[home->id];
    self->unsearched = cells;
    self->is_fresh = is_fresh;
    bitmap_put(m->claimed.bits, home->id, true);
    const size_t bytes = cells.end ? nursery_adopt_stretch(m, home) : 0;
    atomic_fetch_add_explicit(&home->claimed_bytes, bytes, memory_order_relaxed);
    tell_pacer(m, bytes);
    return cells.end != 0;
}

/* A reservation uses up what it has paid for before it pays again. */
static bool claim_kept_segment(tandem_mutator *m, space *home) {
    const segment *const kept = reuse_kept_segment(m, home);
    return kept && begin_stretch(m, home, cells_of(&m->heap->memory, kept), false);
}

bool claim_stretch(tandem_mutator *m, space *home) {
    allocator *const self = &m->allocators[home->id];
    const size_t bytes = larger(self->appetite, LEAST_APPETITE);
    const uint32_t cells = (uint32_t)larger(bytes / home->cell_size, 1);
    self->appetite = (uint32_t)smaller(2 * bytes, SEGMENT_SIZE);
    if (claim_kept_segment(m, home))
        return true;
    const extent listed = freelist_claim(home, &m->heap->memory, epoch_of(m->stamp), cells);
    return listed.end ? begin_stretch(m, home, listed, false)
                      : begin_stretch(m, home, claim_new_segment(m, home, cells), true);
}

bool claim_segment(tandem_mutator *m, space *home) {
    m->allocators[home->id].appetite = SEGMENT_SIZE;
    if (claim_kept_segment(m, home))
        return true;
    const extent cells = claim_new_segment(m, home, home->cells_per_segment);
    return cells.end && begin_stretch(m, home, cells, true);
}

void forget_claims(tandem_mutator *m, bool is_next_epoch) {
    nursery_forget(m, is_next_epoch);
    for (uint32_t id = 0; take_space(&m->claimed, &id);) {
        allocator *const own = &m->allocators[id];
        *own = (allocator){.appetite = own->appetite / APPETITE_DECAY, .kept = own->kept};
        m->supplies[id] = (supply){0};
    }
}
