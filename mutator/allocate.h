#ifndef MUTATOR_ALLOCATE_H
#define MUTATOR_ALLOCATE_H

#include "mutator/mutator.h"

/* Claims are void once new objects must be marked differently, or the freelists start anew. */
uint64_t era_of(gcstamp stamp);

/* These return an object for the caller to fill, or NONE with the error set. None waits. */
word allocate_from_new_run(tandem_mutator *m, space *home);
/* A length word, filled in, and then that many elements, in one of a family of size classes. */
word allocate_with_length(tandem_mutator *m, uint32_t first_space, size_t length,
                          size_t element_size);
/* The same, with every element zero. */
word allocate_zeros(tandem_mutator *m, uint32_t first_space, size_t length, size_t element_size);
/* So many adjacent list words. The caller fills them, and then calls finish_words. */
word allocate_words(tandem_mutator *m, space *home, size_t count);
/* pool_take, minding the space's maximum. */
segment *take_segments(tandem_mutator *m, const space *home, size_t count, size_t *promise);
/* Starves the mutator, names the limit that was met, and returns NONE. */
word out_of_memory(tandem_mutator *m, const space *home, size_t bytes);
void tell_pacer(tandem_mutator *m, size_t claimed_bytes);
/* False, with the error set, if so many could never fit. */
bool could_ever_fit(const tandem_mutator *m, size_t count, size_t element_size);

static inline bool is_born_marked(const tandem_mutator *m) {
    return m->state >= GCSTATE_SEAL && m->state <= GCSTATE_RELOCATE;
}

static inline void finish_words(const tandem_mutator *m, word first, size_t count) {
    if (!TANDEM_DETAIL_LIKELY(!is_born_marked(m)))
        for (size_t i = 0; i < count; i++)
            store_mark(word_mark_of(first) + i, m->colour);
}

static inline void count_allocation(tandem_mutator *m, size_t bytes) {
    m->gates.allocated_bytes += bytes;
}

static inline void publish_allocation(const tandem_mutator *m) {
    atomic_store_explicit(&m->processor->allocated_bytes, m->gates.allocated_bytes,
                          memory_order_relaxed);
}

static inline word take_cell(tandem_mutator *m, const space *home, allocator *from) {
    const word cell = from->run.next + home->tag;
    from->run.next += home->cell_size;
    count_allocation(m, home->cell_size);
    return cell;
}

static inline word allocate_cell(tandem_mutator *m, space *home) {
    allocator *const from = &m->allocators[home->id];
    if (from->era != m->era || from->run.next == from->run.end)
        return allocate_from_new_run(m, home);
    return take_cell(m, home, from);
}

/* For the constructors' quick paths, which may then fill it with plain stores. NULL: go slowly. */
static inline word *allocate_quickly(tandem_mutator *m, uint32_t space_id, size_t bytes) {
    return (word *)tandem_detail_allocate(m, &m->allocators[space_id], bytes);
}

/* The inline cons borrows the pair allocator's run. This takes it back, counting what was used. */
static inline void shut_pair_gate(tandem_mutator *m) {
    if (!m->gates.pair_limit)
        return;
    extent *const run = &m->allocators[PAIR_SPACE].run;
    count_allocation(m, (uintptr_t)m->gates.next_pair - run->next);
    run->next = (uintptr_t)m->gates.next_pair;
    m->gates.pair_limit = NULL;
}

static inline void open_pair_gate(tandem_mutator *m) {
    const allocator *const pairs = &m->allocators[PAIR_SPACE];
    if (pairs->era == m->gates.quick_era && m->heap->config.layout == TANDEM_LAYOUT_CELLS) {
        m->gates.next_pair = (word *)pairs->run.next;
        m->gates.pair_limit = (word *)pairs->run.end;
    }
}

/* A cell of one word, filled with bits that need no barrier. */
static inline word allocate_raw_word(tandem_mutator *m, uint32_t space_id, word bits) {
    const word cell = allocate_cell(m, &m->heap->spaces[space_id]);
    if (cell != NONE)
        *words_of(cell) = bits;
    return cell;
}

/* For any space of fixed-size cells, the pairs' included. */
static inline word allocate_fixed(tandem_mutator *m, space *home) {
    shut_pair_gate(m);
    const word cell = allocate_cell(m, home);
    open_pair_gate(m);
    return cell;
}

#endif
