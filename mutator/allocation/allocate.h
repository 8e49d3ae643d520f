/* How the constructors get cells. Each function returns an object that the caller must fill, by way
 * of prepare_field, before it allocates again; or NONE, with the error set. None of them waits. */
#ifndef MUTATOR_ALLOCATION_ALLOCATE_H
#define MUTATOR_ALLOCATION_ALLOCATE_H

#include "mutator/allocation/claim.h"
#include "mutator/allocation/nursery.h"
#include "runtime/support/bitmap.h"

word allocate_from_new_supply(tandem_mutator *m, space *home);
/* Returns a length word, filled in, and that many elements, in one of a family of size classes. */
word allocate_with_length(tandem_mutator *m, uint32_t first_space, size_t length,
                          size_t element_size);
/* This does the same, and makes every element zero. */
word allocate_zeros(tandem_mutator *m, uint32_t first_space, size_t length, size_t element_size);
/* Returns the first of so many adjacent list words. */
word allocate_words(tandem_mutator *m, space *home, size_t count);

/* Starves the mutator, names the limit that was met, and returns NONE. */
word out_of_memory(tandem_mutator *m, const space *home, size_t bytes);
/* Returns false, with the error set, if so many could never fit. */
bool could_ever_fit(const tandem_mutator *m, size_t count, size_t element_size);

static inline void count_allocation(tandem_mutator *m, size_t bytes) {
    m->gates.allocated_bytes += bytes;
}

/* The inline paths write no mark, so they are shut while this holds. */
static inline bool must_mark_births(const tandem_mutator *m) {
    return is_born_marked(m) && !m->nursery.is_open;
}

/* The space's supply must not be empty. */
static inline word take_cell(tandem_mutator *m, const space *home) {
    word cell = 0;
    tandem_detail_take(&m->supplies[home->id], home->cell_size, &cell);
    cell += home->tag;
    count_allocation(m, home->cell_size);
    INVARIANT(a_cell_is_supplied_once, load_mark(mark_of(&m->heap->memory, cell)) ==
                                           (m->nursery.is_open ? MARK_PRIVATE : 0));
    if (must_mark_births(m))
        store_mark(mark_of(&m->heap->memory, cell), m->colour);
    return cell;
}

/* This serves any space but that of the two-word pairs, whose supply may be lent. */
static inline word allocate_cell(tandem_mutator *m, space *home) {
    const supply *const from = &m->supplies[home->id];
    INVARIANT(a_lent_supply_is_left_alone, home->id != PAIR_SPACE || !m->has_pair_gate);
    return from->next < from->end || from->scattered ? take_cell(m, home)
                                                     : allocate_from_new_supply(m, home);
}

/* This is for an object that the collector must know of from the start, as one with weak pointers.
 */
static inline word allocate_public_cell(tandem_mutator *m, space *home) {
    const word cell = allocate_cell(m, home);
    if (cell != NONE && m->nursery.is_open)
        publish_unfilled(m, cell, home->cell_size);
    return cell;
}

/* A constructor's quick path may fill these words with plain stores. NULL tells it to go slowly. */
static inline word *allocate_quickly(tandem_mutator *m, uint32_t space_id, size_t bytes) {
    word *words = NULL;
    if (!tandem_detail_allocate(m, space_id, bytes, &words))
        return NULL;
    /* Saying that no cell is at address 0 spares the caller a test. */
    if (!words)
        __builtin_unreachable();
    return words;
}

/* The inline cons borrows the supply of pairs. This takes it back and counts what was used. It
 * returns whether the gate was open. */
static inline bool shut_pair_gate(tandem_mutator *m) {
    if (!m->has_pair_gate)
        return false;
    supply *const lent = &m->supplies[PAIR_SPACE];
    const supply *const left = &m->gates.pair_supply;
    count_allocation(m, left->next - lent->next);
    if (lent->scattered)
        count_allocation(m, count_bits(lent->scattered ^ left->scattered) * 2 * sizeof(word));
    *lent = *left;
    m->gates.pair_supply = (supply){0};
    m->has_pair_gate = false;
    return true;
}

static inline void open_pair_gate(tandem_mutator *m) {
    m->has_pair_gate =
        m->gates.supplies == m->supplies && m->heap->config.layout == TANDEM_LAYOUT_CELLS;
    if (m->has_pair_gate)
        m->gates.pair_supply = m->supplies[PAIR_SPACE];
}

/* Returns a cell of one word, filled with bits that are no pointer. */
static inline word allocate_raw_word(tandem_mutator *m, uint32_t space_id, word bits) {
    const word cell = allocate_cell(m, &m->heap->spaces[space_id]);
    if (cell != NONE)
        *words_of(cell) = bits;
    return cell;
}

static inline word allocate_pair(tandem_mutator *m) {
    shut_pair_gate(m);
    const word cell = allocate_cell(m, &m->heap->spaces[PAIR_SPACE]);
    open_pair_gate(m);
    return cell;
}

#endif
