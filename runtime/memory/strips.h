/* A strip is 64 aligned marks, read as a word with one bit for each. Allocators find and change
 * their cells a strip at a time, so a free cell among survivors costs about what any other does.
 *
 * The markers may be changing the marks of the live cells nearby. So every access is atomic, and
 * eight marks are stored at once only where all the cells of the strip are the caller's. */
#ifndef RUNTIME_MEMORY_STRIPS_H
#define RUNTIME_MEMORY_STRIPS_H

#include "runtime/memory/space.h"

enum {
    MARKS_PER_STRIP = 64,
    /* A strip has at least eight cells of this size, which is one for each group of marks. */
    LARGEST_DENSE_CELL = MARKS_PER_GROUP * GRANULE_SIZE
};

typedef struct {
    mark_byte *marks;
    uintptr_t origin; /* This address has the first of those marks. */
    uint64_t cells;   /* A bit is set where a cell of the extent begins. */
    uint64_t inset;   /* A bit is set where a cell begins a word past its mark's address. */
    bool is_whole;    /* No cell outside the extent begins in the strip. */
    bool is_sparse;   /* It has so few cells that they are best taken one by one. */
} strip;

/* One mark stands for 1 << mark_shift bytes. */
static inline unsigned mark_shift(const space *home) {
    return home->tag == TAG_WORD ? GRANULE_SHIFT - 1 : GRANULE_SHIFT;
}

/* Returns the address of the cell with that bit, in a strip or in a supply that came from one. */
static inline uintptr_t cell_of_bit(const space *home, uintptr_t origin, uint64_t inset, int bit) {
    return origin + ((size_t)bit << mark_shift(home)) + (inset >> bit & 1) * sizeof(word);
}

/* Returns the first strip of an extent that is not empty, and takes its cells off the extent. */
static inline strip take_strip(const arena *memory, const space *home, extent *rest) {
    const unsigned shift = mark_shift(home);
    mark_byte *const first = mark_of(memory, rest->next + home->tag);
    const size_t skipped = (uintptr_t)first % MARKS_PER_STRIP;
    const uintptr_t origin = ((rest->next >> shift) - skipped) << shift;
    const size_t end = (rest->end - origin) >> shift;
    const cell_pattern *const pattern = &home->patterns[rest->next / sizeof(word) % 2];
    strip taken = {.marks = first - skipped,
                   .origin = origin,
                   .cells = pattern->cells << skipped,
                   .inset = pattern->inset << skipped,
                   .is_whole = rest->next - origin < home->cell_size && end >= MARKS_PER_STRIP,
                   .is_sparse = home->cell_size > LARGEST_DENSE_CELL};
    if (end < MARKS_PER_STRIP)
        taken.cells &= (UINT64_C(1) << end) - 1;
    const int last = MARKS_PER_STRIP - 1 - __builtin_clzll(taken.cells);
    rest->next = cell_of_bit(home, origin, taken.inset, last) + home->cell_size;
    return taken;
}

/* Returns the cells of the strip that have this mark. */
static inline uint64_t cells_marked(const strip *self, uint8_t mark) {
    /* The product gathers the top bit of each byte into its own top byte. */
    const uint64_t gather = UINT64_C(0x0002040810204081);
    const uint64_t top_bits = EACH_MARK_OF_GROUP << 7;
    uint64_t found = 0;
    if (self->is_sparse) {
        for (uint64_t rest = self->cells; rest; rest &= rest - 1)
            found |= load_mark(&self->marks[__builtin_ctzll(rest)]) == mark ? rest & -rest : 0;
        return found;
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < MARKS_PER_STRIP; i += MARKS_PER_GROUP) {
        /* No mark has its top bit set, so only a difference of zero leaves that bit standing. */
        const uint64_t difference = load_mark_group(&self->marks[i]) ^ mark * EACH_MARK_OF_GROUP;
        found |= ((top_bits - difference) & top_bits) * gather >> 56 << i;
    }
    return found & self->cells;
}

/* Gives a mark to some of the strip's cells, which no other thread can reach. */
void paint_cells(const strip *self, uint64_t cells, uint8_t mark);
/* Does that to each cell of the extent that has the mark `from`, and returns their number. */
size_t repaint_cells(const arena *memory, const space *home, extent cells, uint8_t from,
                     uint8_t to);
size_t count_cells(const arena *memory, const space *home, extent cells, uint8_t mark);

#endif
