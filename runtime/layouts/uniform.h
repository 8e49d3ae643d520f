/* What all layouts share whose cells are of one size and hold one object each. */
#ifndef RUNTIME_LAYOUTS_UNIFORM_H
#define RUNTIME_LAYOUTS_UNIFORM_H

#include "runtime/space.h"

extent uniform_next_run(const arena *memory, const space *home, extent *stretch);
uint32_t uniform_sweep(const arena *memory, segment *swept, uint8_t colour, bool poison);
size_t uniform_relocate(relocation *targets, segment *condemned);

typedef slot_range slot_finder(const space *home, word object);

/* A cell that was marked ahead of its allocation is all zeros, and must read as having no
 * pointers, or nil ones. */
static inline void uniform_update(const arena *memory, const segment *updated, uint8_t colour,
                                  slot_finder *slots_in) {
    const space *const home = segment_space(updated);
    const extent cells = cells_of(memory, updated);
    const size_t cell_size = home->cell_size;
    const arena tables = *memory; /* a copy that atomics do not force to be reloaded */
    for (uintptr_t cell = cells.next; cell < cells.end; cell += cell_size)
        if (load_mark(mark_of(&tables, cell)) & (colour | MARK_HELD))
            update_slots(&tables, slots_in(home, cell));
}

static inline void visit_references(slot_range slots, reference_visitor *visit, void *context) {
    for (size_t i = 0; i < slots.count; i++)
        visit(context, i, load_slot(&slots.first[i]));
}

#endif
