/* This finds free runs, sweeps and moves cells by their marks alone. The model of a move is
 * munch.pml. */
#include "runtime/layouts/uniform.h"

#include "runtime/memory/hashes.h"
#include "runtime/memory/strips.h"
#include "runtime/os/poison.h"

#include <string.h>

static bool has_zero_byte(uint64_t group) {
    return (group - EACH_MARK_OF_GROUP) & ~group & EACH_MARK_OF_GROUP << 7;
}

/* Returns the end of the run of cells that are free, or of those that are not. Marks lie only
 * beside a cell's first granule. Where each cell has the next mark, eight are tested at once. */
static inline uintptr_t end_of_run(const arena *memory, const space *home, extent cells,
                                   uint8_t free_mark, bool is_free) {
    const unsigned shift = mark_shift(home);
    const size_t cell_size = home->cell_size;
    const size_t group_bytes = MARKS_PER_GROUP * cell_size;
    const mark_byte *const marks = mark_of(memory, cells.next + home->tag);
    const size_t first = cells.next >> shift;
    uintptr_t cell = cells.next;
    while (cell < cells.end &&
           (load_mark(&marks[(cell >> shift) - first]) == free_mark) == is_free) {
        cell += cell_size;
        if (cell_size != (size_t)1 << shift || (cell >> shift) % MARKS_PER_GROUP != 0)
            continue;
        for (; cell + group_bytes <= cells.end; cell += group_bytes) {
            const uint64_t difference =
                load_mark_group(&marks[(cell >> shift) - first]) ^ free_mark * EACH_MARK_OF_GROUP;
            if (is_free ? difference != 0 : has_zero_byte(difference))
                break;
        }
    }
    return cell;
}

extent next_run(const arena *memory, const space *home, extent *stretch, uint8_t free_mark) {
    extent run = {end_of_run(memory, home, *stretch, free_mark, false), stretch->end};
    run.end = end_of_run(memory, home, run, free_mark, true);
    stretch->next = run.end;
    at_point(POINT_RUN_FOUND);
    return run;
}

static void overwrite_with_poison(uintptr_t start, size_t bytes) {
    unpoison_memory(start, bytes); /* some were free before this sweep */
    for (size_t i = 0; i < bytes / sizeof(word); i++)
        words_of(start)[i] = POISON;
}

void poison_free_cells(const arena *memory, const space *home, extent cells, uint8_t free_mark,
                       bool overwrites) {
    const size_t span = holds_large_objects(home) ? segment_of(memory, cells.next)->span : 1;
    while (cells.next < cells.end) {
        const extent run = next_run(memory, home, &cells, free_mark);
        const size_t bytes = (run.end - run.next) * span;
        if (overwrites)
            overwrite_with_poison(run.next, bytes);
        poison_memory(run.next, bytes);
    }
}

/* No other thread writes the marks of a segment that is being swept, so their loads are not atomic.
 * Their stores are, since a barrier reads a mark to learn whether its object is private. */
typedef uint8_t mark_vector __attribute__((vector_size(16), may_alias));
typedef uint64_t group_pair __attribute__((vector_size(16), may_alias));

enum {
    VECTORS_PER_BLOCK = 16,
    MARKS_PER_BLOCK = VECTORS_PER_BLOCK * sizeof(mark_vector)
};

static bool has_any(mark_vector marks) {
    return (((group_pair)marks)[0] | ((group_pair)marks)[1]) != 0;
}

static void store_marks(mark_vector *target, mark_vector marks) {
    mark_group *const groups = (mark_group *)target;
    atomic_store_explicit(&groups[0], ((group_pair)marks)[0], memory_order_relaxed);
    atomic_store_explicit(&groups[1], ((group_pair)marks)[1], memory_order_relaxed);
}

/* Returns the survivors. A block of zeros is left unwritten, as its page may be untouched. */
static uint32_t sweep_block(mark_vector *block, uint8_t colour) {
    mark_vector present = {0};
    for (size_t i = 0; i < VECTORS_PER_BLOCK; i++)
        present |= block[i];
    INVARIANT(all_that_is_pushed_is_traced, !has_any(present & MARK_GREY));
    if (!has_any(present))
        return 0;
    mark_vector counts = {0};
    for (size_t i = 0; i < VECTORS_PER_BLOCK; i++) {
        const mark_vector survives = (mark_vector)((block[i] & (uint8_t)(colour | MARK_HELD)) != 0);
        store_marks(&block[i], survives & colour);
        counts += survives & 1;
    }
    /* Each group sums to 128 at most, which the top byte of the product holds. */
    return (uint32_t)((((group_pair)counts)[0] * EACH_MARK_OF_GROUP >> 56) +
                      (((group_pair)counts)[1] * EACH_MARK_OF_GROUP >> 56));
}

void uniform_sweep(const arena *memory, segment *swept, uint8_t colour, bool poison) {
    const mark_range marks = marks_in(memory, swept);
    uint32_t live = 0;
    for (size_t i = 0; i < marks.count; i += MARKS_PER_BLOCK)
        live += sweep_block((mark_vector *)&marks.first[i], colour);
    at_point(POINT_SWEEPING);
    swept->live_cells = live;
    swept->spare_cells = 0;
    hashes_sweep(memory, swept);
    if (poison || UNDER_ADDRESS_SANITIZER)
        poison_free_cells(memory, segment_space(swept), cells_of(memory, swept), 0, poison);
}

bool advance_target(relocation *plan) {
    if (plan->unsearched.next == plan->unsearched.end) {
        if (plan->next_target == plan->end_of_targets)
            return false;
        plan->unsearched = cells_of(plan->memory, *plan->next_target++);
    }
    plan->run = next_run(plan->memory, plan->home, &plan->unsearched, 0);
    return true;
}

/* The plan has left a free cell for every condemned object. */
static void move_cell(relocation *plan, word from) {
    while (plan->run.next == plan->run.end)
        if (!advance_target(plan))
            INVARIANT(relocation_has_a_target, false);
    const word to = plan->run.next + tag_of(from);
    INVARIANT(an_object_moves_once, !is_condemned(plan->memory, to));
    if (!hash_carry(plan->budget, from, to, NULL))
        return;
    const size_t cell_size = plan->home->cell_size;
    plan->run.next += cell_size;
    plan->moved_bytes += cell_size;
    unpoison_memory(address_of(to), cell_size);
    INVARIANT(munch_before_copying, has_munched(plan->gc, from));
    memcpy(words_of(to), words_of(from), cell_size);
    at_point(POINT_COPIED);
    store_mark(mark_of(plan->memory, to), plan->colour);
    atomic_store_explicit(slots_of(from), to, memory_order_relaxed);
    at_point(POINT_FORWARDED);
    /* This release pairs with the acquire in has_moved. */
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
    for (size_t i = 0; i < plan->condemned_count && !*plan->stopping; i++) {
        relocate_segment(plan, plan->condemned[i]);
        atomic_fetch_add_explicit(plan->work_done, plan->condemned[i]->live_cells,
                                  memory_order_relaxed);
    }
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
