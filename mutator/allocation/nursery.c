/* The nursery's stretches, its rewind and tenure, and how it adapts: see nursery.h. */
#include "mutator/allocation/nursery.h"

#include "mutator/allocation/allocate.h"
#include "runtime/layouts/uniform.h"
#include "runtime/memory/strips.h"
#include "runtime/os/poison.h"
#include "runtime/os/system.h"
#include "runtime/support/bitmap.h"

/* nursery=auto allows this much, which a walk and a tenure make public within 100 microseconds. */
#define AUTOMATIC_LIMIT (6 * MIB)
/* A section's end rewinds after this much. Less would spend more of the time on finding cells. */
#define REWIND_BYTES (8 * KIB)
/* A yield ends its section after this much. More would leave the cache, and less would publish
 * more of what passes over the listpdl, so the interval grows while that is much. */
#define SHORTEST_YIELD_INTERVAL (256 * KIB)
#define LONGEST_YIELD_INTERVAL (2 * MIB)
/* Survival is judged over this much. */
#define SAMPLE_BYTES (128 * KIB)
/* A bypass doubles up to this. More would make the samples cheaper, and notice a change later. */
#define LONGEST_BYPASS (4 * MIB)

enum {
    /* Under nursery=auto, one thread keeps at most this part of max-heap private. */
    HEAP_PER_NURSERY = 8,
    /* The table has entries for whole segments up to the limit, and these for smaller stretches. */
    SMALL_STRETCHES = 192,
    /* A strip is dropped once under one cell in so many is free. More would pack survivors closer,
     * and supply fewer cells for each search. */
    CELLS_PER_FREE_CELL = 4,
    /* The yield interval grows while the listpdl publishes over one byte in so many. */
    BYTES_PER_LISTPDL_SURVIVOR = 16
};

static size_t limit_for(const heap *owner) {
    const tandem_config *const config = &owner->config;
    if (config->nursery == TANDEM_NURSERY_OFF)
        return 0;
    if (config->nursery != 0)
        return config->nursery;
    return config->sync == TANDEM_SYNC_RCU
               ? smaller(AUTOMATIC_LIMIT, owner->pool.limit_bytes / HEAP_PER_NURSERY)
               : 0;
}

size_t nursery_table_length(const heap *owner) {
    const size_t limit = limit_for(owner);
    return limit ? SMALL_STRETCHES + limit / SEGMENT_SIZE : 0;
}

static void open_nursery(tandem_mutator *m) {
    nursery *const self = &m->nursery;
    const uint64_t now = m->gates.allocated_bytes;
    self->is_open = true;
    self->rewound_at = now;
    self->published_bytes = self->surcharge_bytes = 0;
    /* Poison must follow every section, or it would miss some stale values. */
    self->review_at = now + (self->poisons ? 1 : REWIND_BYTES);
    self->yield_at = now + smaller(self->yield_interval, self->limit / 4);
}

static void close_nursery(tandem_mutator *m, size_t for_bytes) {
    m->nursery.is_open = false;
    m->nursery.review_at = m->nursery.yield_at = m->gates.allocated_bytes + for_bytes;
}

void nursery_init(tandem_mutator *m) {
    m->nursery = (nursery){.limit = limit_for(m->heap),
                           .poisons = m->heap->config.torture || UNDER_ADDRESS_SANITIZER,
                           .review_at = UINT64_MAX,
                           .yield_at = UINT64_MAX,
                           .yield_interval = SHORTEST_YIELD_INTERVAL,
                           .bypass_bytes = SAMPLE_BYTES,
                           .stretch_count = (stretch_number)nursery_table_length(m->heap)};
    if (m->nursery.limit > 0)
        open_nursery(m);
}

/* ---- The table of stretches ---- */

static bool table_is_full(const nursery *self) {
    return !self->first_spare && self->stretches_used + 1 == self->stretch_count;
}

static stretch_number new_entry(tandem_mutator *m, extent cells) {
    nursery *const self = &m->nursery;
    stretch_number number = self->first_spare;
    if (number)
        self->first_spare = m->stretches[number].next;
    else
        number = ++self->stretches_used;
    m->stretches[number] = (listed_stretch){cells, 0};
    return number;
}

/* The cells that are still free in it wait for the sweep. */
static void drop_stretch(tandem_mutator *m, stretch_number *link) {
    const stretch_number dropped = *link;
    *link = m->stretches[dropped].next;
    m->stretches[dropped].next = m->nursery.first_spare;
    m->nursery.first_spare = dropped;
}

static stretch_number *link_past_current(tandem_mutator *m, allocator *from) {
    return from->current ? &m->stretches[from->current].next : &from->first;
}

/* Survivors gather at the front, where each pass begins. Returns false if nothing is left. */
static bool trim_front(const arena *memory, const space *home, extent *cells) {
    /* A reservation counts on every cell that it has paid for. */
    const bool is_kept = RELAXED(&segment_of(memory, cells->next)->is_kept);
    while (cells->next < cells->end) {
        extent rest = *cells;
        const strip front = take_strip(memory, home, &rest);
        const uint64_t free_cells = cells_marked(&front, MARK_PRIVATE);
        if (free_cells == front.cells || (free_cells && is_kept) ||
            count_bits(free_cells) * CELLS_PER_FREE_CELL >= count_bits(front.cells))
            return true;
        *cells = rest;
    }
    return false;
}

bool nursery_reuse_stretch(tandem_mutator *m, const space *home) {
    allocator *const from = &m->allocators[home->id];
    if (!m->nursery.is_open && from->current) {
        INVARIANT(a_closed_nursery_keeps_no_used_stretch, from->current == from->first);
        drop_stretch(m, &from->first);
        from->current = 0;
    }
    stretch_number *const link = link_past_current(m, from);
    while (*link && !trim_front(&m->heap->memory, home, &m->stretches[*link].cells))
        drop_stretch(m, link);
    if (!*link)
        return false;
    from->current = *link;
    from->unsearched = m->stretches[*link].cells;
    from->is_fresh = false;
    from->free_mark = MARK_PRIVATE;
    return true;
}

/* Puts a stretch on a list, with its free cells marked as private. Returns their bytes. */
static size_t list_stretch(tandem_mutator *m, const space *home, extent cells,
                           stretch_number *link) {
    const arena *const memory = &m->heap->memory;
    const size_t bytes = repaint_cells(memory, home, cells, 0, MARK_PRIVATE) * home->cell_size;
    if (bytes == 0)
        return 0;
    add_trait_to_cells(memory, cells, TRAIT_NURSERY);
    *link = new_entry(m, cells);
    return bytes;
}

size_t nursery_adopt_stretch(tandem_mutator *m, const space *home) {
    nursery *const self = &m->nursery;
    allocator *const from = &m->allocators[home->id];
    const extent cells = from->unsearched;
    from->free_mark = self->is_open ? MARK_PRIVATE : 0;
    if (!self->is_open)
        return from->is_fresh ? cells.end - cells.next
                              : count_cells(&m->heap->memory, home, cells, 0) * home->cell_size;
    INVARIANT(tenure_can_find_every_private_object, !table_is_full(self));
    stretch_number *const link = link_past_current(m, from);
    const size_t bytes = list_stretch(m, home, cells, link);
    if (bytes > 0)
        from->current = *link;
    else
        from->unsearched = (extent){0, 0};
    const size_t credited = smaller(bytes, self->credit_bytes);
    self->credit_bytes -= credited;
    return bytes - credited;
}

/* ---- Tenure and rewind ---- */

/* Changes the mark of the cells that were supplied and not allocated. */
static void repaint_supply(tandem_mutator *m, const space *home, uint8_t from, uint8_t to) {
    const arena *const memory = &m->heap->memory;
    const supply *const left = &m->supplies[home->id];
    repaint_cells(memory, home, (extent){left->next, left->end}, from, to);
    if (left->scattered)
        paint_cells(&(strip){.marks = mark_of(memory, left->origin + home->tag)}, left->scattered,
                    to);
}

static void tenure_space(tandem_mutator *m, const space *home) {
    allocator *const from = &m->allocators[home->id];
    if (!from->current)
        return;
    /* The supply stays in use. Its cells are unfilled, and so must not be born marked yet. */
    repaint_supply(m, home, MARK_PRIVATE, 0);
    for (;; drop_stretch(m, &from->first)) {
        extent used = m->stretches[from->first].cells;
        if (from->first == from->current && from->unsearched.next < from->unsearched.end)
            used.end = from->unsearched.next;
        repaint_cells(&m->heap->memory, home, used, MARK_PRIVATE, birth_mark(m));
        if (from->first == from->current)
            return;
    }
}

static size_t next_bypass(nursery *self) {
    return self->bypass_bytes = smaller(2 * self->bypass_bytes, LONGEST_BYPASS);
}

void tenure(tandem_mutator *m, bool has_survived) {
    nursery *const self = &m->nursery;
    INVARIANT(only_an_open_nursery_is_tenured, self->is_open && m->depth > 0);
    INVARIANT(rewind_before_births_are_marked,
              !is_born_marked(m) || self->rewound_at >= m->section_began_at);
    const bool had_pair_gate = shut_pair_gate(m);
    space_set touched = self->touched;
    for (uint32_t id = 0; take_space(&touched, &id);)
        tenure_space(m, &m->heap->spaces[id]);
    count_published(m, excess(bytes_since_rewind(m), self->published_bytes));
    /* Objects that were private from here on would be stored in tenured ones, and be published one
     * by one. So the nursery stays closed for the rest of the section at least. */
    close_nursery(m, has_survived ? next_bypass(self) : 0);
    set_birth_gates(m);
    if (had_pair_gate)
        open_pair_gate(m);
    at_point(POINT_TENURED);
}

void nursery_mind_limit(tandem_mutator *m) {
    const nursery *const self = &m->nursery;
    if (self->is_open &&
        (bytes_since_rewind(m) + self->surcharge_bytes >= self->limit || table_is_full(self)))
        tenure(m, false);
    if (m->gates.allocated_bytes >= self->yield_at)
        want_yield(m);
}

static void poison_used_stretches(tandem_mutator *m, const space *home) {
    const allocator *const from = &m->allocators[home->id];
    for (stretch_number i = from->current ? from->first : 0; i;
         i = i == from->current ? 0 : m->stretches[i].next)
        poison_free_cells(&m->heap->memory, home, m->stretches[i].cells, MARK_PRIVATE,
                          m->heap->config.torture);
}

/* Takes into the nursery the rest of a stretch that was claimed while it was closed. If the table
 * is full it returns that instead, which the allocator can go on with, since it will tenure first.
 */
static extent list_remainder(tandem_mutator *m, const space *home) {
    allocator *const from = &m->allocators[home->id];
    const supply *const left = &m->supplies[home->id];
    extent rest = from->unsearched;
    if (left->next < left->end)
        rest.next = left->next;
    else if (left->scattered)
        rest.next = cell_of_bit(home, left->origin, left->inset, __builtin_ctzll(left->scattered));
    INVARIANT(a_closed_nursery_claims_last, !from->first || rest.next == rest.end);
    if (table_is_full(&m->nursery))
        return rest;
    list_stretch(m, home, rest, &from->first);
    return (extent){0, 0};
}

static void rewind_allocators(tandem_mutator *m) {
    space_set touched = m->nursery.touched;
    for (uint32_t id = 0; take_space(&touched, &id);) {
        const space *const home = &m->heap->spaces[id];
        extent unlisted = {0, 0};
        if (m->allocators[id].free_mark == 0)
            unlisted = list_remainder(m, home);
        else if (!m->nursery.is_open)
            repaint_supply(m, home, 0, MARK_PRIVATE);
        if (m->nursery.poisons)
            poison_used_stretches(m, home);
        m->supplies[id] = (supply){0};
        m->allocators[id].unsearched = unlisted;
        m->allocators[id].current = 0;
        bitmap_put(m->nursery.touched.bits, id, unlisted.next < unlisted.end);
    }
}

/* Counts what the nursery made since the last rewind, all of which is now public or dead. */
static void take_sample(tandem_mutator *m) {
    nursery *const self = &m->nursery;
    if (!self->is_open)
        return;
    m->reused_bytes += excess(bytes_since_rewind(m), self->published_bytes);
    self->sampled_bytes += bytes_since_rewind(m);
    self->sampled_published_bytes += self->published_bytes;
}

void nursery_finish(tandem_mutator *m) {
    take_sample(m);
    report_counts(m);
}

void nursery_rewind(tandem_mutator *m) {
    take_sample(m);
    rewind_allocators(m);
    open_nursery(m);
}

void nursery_review(tandem_mutator *m) {
    nursery *const self = &m->nursery;
    nursery_rewind(m);
    if (self->sampled_bytes < SAMPLE_BYTES)
        return;
    const bool listpdl_publishes =
        self->sampled_listpdl_bytes * BYTES_PER_LISTPDL_SURVIVOR > self->sampled_bytes;
    const bool can_wait_longer = listpdl_publishes && self->yield_interval < LONGEST_YIELD_INTERVAL;
    self->yield_interval = listpdl_publishes
                               ? smaller(2 * self->yield_interval, LONGEST_YIELD_INTERVAL)
                               : larger(self->yield_interval / 2, SHORTEST_YIELD_INTERVAL);
    if (2 * self->sampled_published_bytes <= self->sampled_bytes)
        self->bypass_bytes = SAMPLE_BYTES;
    else if (!can_wait_longer)
        close_nursery(m, next_bypass(self));
    self->sampled_bytes = self->sampled_published_bytes = self->sampled_listpdl_bytes = 0;
}

void nursery_forget(tandem_mutator *m, bool is_next_epoch) {
    nursery *const self = &m->nursery;
    size_t held_bytes = 0;
    space_set claimed = m->claimed;
    for (uint32_t id = 0; is_next_epoch && self->is_open && take_space(&claimed, &id);)
        for (stretch_number i = m->allocators[id].first; i; i = m->stretches[i].next)
            held_bytes += m->stretches[i].cells.end - m->stretches[i].cells.next;
    /* Without the credit, a few busy nurseries would start each cycle as the last one ended. */
    self->credit_bytes = smaller(held_bytes, self->limit);
    self->touched = (space_set){0};
    self->stretches_used = self->first_spare = 0;
    if (self->is_open)
        nursery_rewind(m);
}
