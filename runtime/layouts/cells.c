/* Steele's cells: a fixed number of pointers and no header. A pair is a cell of two. */
#include "runtime/gcpdl.h"
#include "runtime/layouts/uniform.h"

static slot_range slots_in_cell(const space *home, word cell) {
    return (slot_range){slots_of(cell), home->pointers};
}

/* The collector's hottest loop, with its state in registers. */
static void trace_pairs(tracer *gcpdl) {
    const arena tables = {.marks_origin = gcpdl->memory->marks_origin};
    const uint8_t colour = gcpdl->colour;
    word *const entries = gcpdl->entries;
    word pair = gcpop(gcpdl);
    size_t depth = gcpdl->depth;

    for (size_t budget = TRACE_BATCH; budget > 0 && tag_of(pair) == TAG_PAIR; budget--) {
        mark_byte *const mark = mark_of(&tables, pair);
        if (load_mark(mark) != colour) {
            store_mark(mark, colour);
            const slot *const halves = (const slot *)(pair - TAG_PAIR);
            const word car = load_slot(&halves[0]);
            const word cdr = load_slot(&halves[1]);
            if (is_pointer(car) && is_pointer(cdr)) {
                /* The later one was usually made just before this pair: following it first reads
                 * memory in order. */
                pair = larger(car, cdr);
                if (depth < TRACER_CAPACITY)
                    entries[depth++] = smaller(car, cdr);
                else
                    spill(gcpdl->spills, smaller(car, cdr));
                continue;
            }
            if (is_pointer(car | cdr)) {
                pair = is_pointer(car) ? car : cdr;
                continue;
            }
        }
        pair = depth > 0 ? entries[--depth] : NIL;
    }
    gcpdl->depth = depth;
    tracer_visit(gcpdl, pair);
}

static void trace_cells(tracer *gcpdl) {
    if (tag_of(gcpdl->entries[gcpdl->depth - 1]) == TAG_PAIR && !gcpdl->munches) {
        trace_pairs(gcpdl);
        return;
    }
    const word cell = gcpop(gcpdl);
    if (gcpdl->munches)
        munch(gcpdl->gc, cell);
    if (tracer_mark(gcpdl, cell))
        tracer_visit_slots(gcpdl, slots_in_cell(space_of(gcpdl->memory, cell), cell));
    if (gcpdl->munches)
        unmunch(gcpdl->gc);
}

static void update_cells(const arena *memory, segment *updated, uint8_t colour) {
    uniform_update(memory, updated, colour, slots_in_cell);
}

static void each_cell_reference(const space *home, word cell, reference_visitor *visit,
                                void *context) {
    visit_references(slots_in_cell(home, cell), visit, context);
}

const layout cells_layout = {
    .next_run = uniform_next_run,
    .trace = trace_cells,
    .sweep = uniform_sweep,
    .relocate = uniform_relocate,
    .update = update_cells,
    .each_reference = each_cell_reference,
};
