#include "runtime/layouts/uniform.h"

#include "runtime/hashes.h"
#include "runtime/poison.h"

#include <string.h>

/* Marks lie only beside a cell's first granule, so the first mark found ends the run. Where each
 * cell has the next mark, eight are tested at once. */
static size_t count_unmarked(const mark_byte *marks, size_t count, size_t step) {
    size_t i = 0;
    while (i < count && !load_mark(&marks[i])) {
        i += step;
        if (step == 1 && (uintptr_t)&marks[i] % MARKS_PER_GROUP == 0)
            while (i + MARKS_PER_GROUP <= count && !load_mark_group(&marks[i]))
                i += MARKS_PER_GROUP;
    }
    return i;
}

extent uniform_next_run(const arena *memory, const space *home, extent *stretch) {
    const unsigned shift = home->tag == TAG_WORD ? GRANULE_SHIFT - 1 : GRANULE_SHIFT;
    const mark_byte *const marks = mark_of(memory, stretch->next + home->tag);
    const size_t count = (stretch->end - stretch->next) >> shift;
    const size_t step = home->cell_size >> shift;
    size_t first = 0;
    while (first < count && load_mark(&marks[first]))
        first += step;
    const size_t end = first + count_unmarked(marks + first, count - first, step);
    const extent run = {stretch->next + (first << shift), stretch->next + (end << shift)};
    stretch->next = run.end;
    at_point(POINT_RUN_FOUND);
    return run;
}

static void overwrite_with_poison(uintptr_t start, size_t bytes) {
    unpoison_memory(start, bytes); /* some were free before this sweep */
    for (size_t i = 0; i < bytes / sizeof(word); i++)
        words_of(start)[i] = POISON;
}

static void poison_free_cells(const arena *memory, const segment *swept, bool overwrites) {
    extent unsearched = cells_of(memory, swept);
    while (unsearched.next < unsearched.end) {
        const extent run = uniform_next_run(memory, segment_space(swept), &unsearched);
        const size_t bytes = (run.end - run.next) * swept->span;
        if (overwrites)
            overwrite_with_poison(run.next, bytes);
        poison_memory(run.next, bytes);
    }
}

void uniform_sweep(const arena *memory, segment *swept, uint8_t colour, bool poison) {
    const mark_range marks = marks_in(memory, swept);
    uint32_t live = 0;
    for (size_t i = 0; i < marks.count; i += MARKS_PER_GROUP) {
        const uint64_t group = load_mark_group(&marks.first[i]);
        if (!group)
            continue;
        const uint64_t survivors = (group >> (colour - 1) | group / MARK_HELD) & EACH_MARK_OF_GROUP;
        live += (uint32_t)(survivors * EACH_MARK_OF_GROUP >> 56);
        if (group != survivors * colour)
            atomic_store_explicit((mark_group *)&marks.first[i], survivors * colour,
                                  memory_order_relaxed);
    }
    at_point(POINT_SWEEPING);
    swept->live_cells = live;
    swept->spare_cells = 0;
    hashes_sweep(memory, swept);
    if (poison || UNDER_ADDRESS_SANITIZER)
        poison_free_cells(memory, swept, poison);
}

bool advance_target(relocation *plan) {
    if (plan->unsearched.next == plan->unsearched.end) {
        if (plan->next_target == plan->end_of_targets)
            return false;
        plan->unsearched = cells_of(plan->memory, *plan->next_target++);
    }
    plan->run = uniform_next_run(plan->memory, plan->home, &plan->unsearched);
    return true;
}

/* The plan has left a free cell for every condemned object. */
static void move_cell(relocation *plan, word from) {
    while (plan->run.next == plan->run.end)
        advance_target(plan);
    const word to = plan->run.next + tag_of(from);
    if (!hash_carry(plan->budget, from, to))
        return;
    const size_t cell_size = plan->home->cell_size;
    plan->run.next += cell_size;
    plan->moved_bytes += cell_size;
    unpoison_memory(address_of(to), cell_size);
    memcpy(words_of(to), words_of(from), cell_size);
    at_point(POINT_COPIED);
    store_mark(mark_of(plan->memory, to), plan->colour);
    atomic_store_explicit(slots_of(from), to, memory_order_relaxed);
    at_point(POINT_FORWARDED);
    /* Pairs with has_moved. */
    atomic_store_explicit(mark_of(plan->memory, from), MARK_MOVED, memory_order_release);
}

static void relocate_segment(relocation *plan, const segment *condemned) {
    const arena *const memory = plan->memory;
    const size_t cell_size = plan->home->cell_size;
    const extent cells = cells_of(memory, condemned);
    for (word cell = cells.next + plan->home->tag; cell < cells.end;) {
        if (!load_mark(mark_of(memory, cell))) {
            cell += cell_size;
            continue;
        }
        /* Munch before the copy, or a store that lands between the two is lost. */
        const uintptr_t block = munch_block(cell);
        munch(plan->gc, cell);
        for (; cell < cells.end && munch_block(cell) == block; cell += cell_size)
            if (load_mark(mark_of(memory, cell)) == plan->colour)
                move_cell(plan, cell);
        unmunch(plan->gc);
    }
}

void uniform_relocate(relocation *plan) {
    for (size_t i = 0; i < plan->condemned_count && !*plan->stopping; i++)
        relocate_segment(plan, plan->condemned[i]);
}

static void update_cell(const arena *memory, const space *home, word cell) {
    update_slots(memory, slots_in_cell(home, cell));
}

void cells_update(const arena *memory, segment *updated, uint8_t colour) {
    if (segment_space(updated)->pointers > 0)
        uniform_update(memory, updated, colour, update_cell);
}

void cells_each_reference(const arena *memory, word cell, reference_visitor *visit, void *context) {
    visit_references(slots_in_cell(space_of(memory, cell), cell), visit, context);
}
