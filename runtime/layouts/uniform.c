#include "runtime/layouts/uniform.h"

#include <string.h>

enum {
    GROUP_BYTES = MARKS_PER_GROUP * GRANULE_SIZE
};

/* Marks lie only beside a cell's first granule, so the first mark found ends the run. */
static uintptr_t first_marked(const arena *memory, extent cells, size_t cell_size) {
    uintptr_t cell = cells.next;
    while (cell < cells.end && !load_mark(mark_of(memory, cell))) {
        cell += cell_size;
        if (cell_size == GRANULE_SIZE && cell % GROUP_BYTES == 0)
            while (cell + GROUP_BYTES <= cells.end && !load_mark_group(mark_of(memory, cell)))
                cell += GROUP_BYTES;
    }
    return cell;
}

extent uniform_next_run(const arena *memory, const space *home, extent *stretch) {
    const arena tables = *memory;
    const size_t cell_size = home->cell_size;
    extent run = *stretch;
    while (run.next < run.end && load_mark(mark_of(&tables, run.next)))
        run.next += cell_size;
    run.end = first_marked(&tables, run, cell_size);
    stretch->next = run.end;
    return run;
}

static void poison_free_cells(const arena *memory, const segment *swept) {
    extent unsearched = cells_of(memory, swept);
    while (unsearched.next < unsearched.end) {
        const extent run = uniform_next_run(memory, segment_space(swept), &unsearched);
        word *const words = words_of(run.next);
        const size_t count = (run.end - run.next) * swept->span / sizeof(word);
        for (size_t i = 0; i < count; i++)
            words[i] = POISON;
    }
}

uint32_t uniform_sweep(const arena *memory, segment *swept, uint8_t colour, bool poison) {
    mark_byte *const marks = mark_of(memory, segment_start(memory, swept));
    uint32_t live = 0;
    for (size_t i = 0; i < GRANULES_PER_SEGMENT; i += MARKS_PER_GROUP) {
        const uint64_t group = load_mark_group(&marks[i]);
        if (!group)
            continue;
        const uint64_t survivors = (group >> (colour - 1) | group / MARK_HELD) & EACH_MARK_OF_GROUP;
        live += (uint32_t)(survivors * EACH_MARK_OF_GROUP >> 56);
        if (group != survivors * colour)
            atomic_store_explicit((mark_group *)&marks[i], survivors * colour,
                                  memory_order_relaxed);
    }
    if (poison)
        poison_free_cells(memory, swept);
    return live;
}

/* The plan has left a free cell for every condemned object. */
static uintptr_t next_free_cell(relocation *targets, const space *home) {
    while (targets->run.next == targets->run.end) {
        if (targets->unsearched.next == targets->unsearched.end)
            targets->unsearched = cells_of(targets->memory, *targets->next_target++);
        targets->run = uniform_next_run(targets->memory, home, &targets->unsearched);
    }
    targets->run.next += home->cell_size;
    return targets->run.next - home->cell_size;
}

static void move_cell(relocation *targets, const space *home, uintptr_t from) {
    const uintptr_t to = next_free_cell(targets, home);
    memcpy(words_of(to), words_of(from), home->cell_size);
    store_mark(mark_of(targets->memory, to), targets->colour);
    atomic_store_explicit(slots_of(from), to + home->tag, memory_order_relaxed);
    /* Pairs with has_moved. */
    atomic_store_explicit(mark_of(targets->memory, from), MARK_MOVED, memory_order_release);
}

size_t uniform_relocate(relocation *targets, segment *condemned) {
    const arena *const memory = targets->memory;
    const space *const home = segment_space(condemned);
    const extent cells = cells_of(memory, condemned);
    size_t moved = 0;
    for (uintptr_t cell = cells.next; cell < cells.end;) {
        if (!load_mark(mark_of(memory, cell))) {
            cell += home->cell_size;
            continue;
        }
        /* Munch before the copy, or a store that lands between the two is lost. */
        const uintptr_t block = munch_block(cell);
        munch(targets->gc, cell);
        for (; cell < cells.end && munch_block(cell) == block; cell += home->cell_size) {
            if (load_mark(mark_of(memory, cell)) == targets->colour) {
                move_cell(targets, home, cell);
                moved += home->cell_size;
            }
        }
        unmunch(targets->gc);
    }
    return moved;
}
