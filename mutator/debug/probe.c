/* These are the checked reads of probe.h. */
#include "mutator/debug/probe.h"

#include "mutator/lists/list_cells.h"
#include "mutator/records/records.h"
#include "runtime/layouts/halves/halves.h"
#include "runtime/os/poison.h"

enum {
    /* A longer trail of moves and replacements is taken for a loop of garbage. */
    MOST_HOPS = 1 << 16
};

static probed_cell cell_at(const probe *self, word value) {
    const probed_cell none = {.object = value};
    if (!self->heap || !is_pointer(value) || !arena_contains(&self->heap->memory, value))
        return none;
    const arena *const memory = &self->heap->memory;
    const segment *const entry = segment_of(memory, value);
    const space *const home = segment_space(entry);
    const size_t offset = address_of(value) - segment_start(memory, entry);
    if (!home || home->tag != tag_of(value) || offset % home->cell_size != 0 ||
        offset / home->cell_size >= entry->cell_count)
        return none;
    /* The segment may be freed meanwhile, so its space is not read again. */
    const size_t span = holds_large_objects(home) ? entry->span : 1;
    return (probed_cell){value, home, span * home->cell_size / sizeof(word)};
}

static word load_unless_poisoned(probed_cell cell, size_t index) {
    const slot *const source = &slots_of(cell.object)[index];
    return is_poisoned((uintptr_t)source) ? POISON : load_slot(source);
}

static bool has_gone(const arena *memory, probed_cell cell) {
    if (cell.home->form == FORM_LIST_WORD)
        return kind_of(load_unless_poisoned(cell, 0)) == WORD_SNAKE;
    return is_condemned(memory, cell.object) && has_moved(memory, cell.object);
}

probed_cell probe_cell(const probe *self, word value) {
    probed_cell cell = cell_at(self, value);
    for (size_t hops = 0; cell.home && has_gone(&self->heap->memory, cell); hops++)
        cell = cell_at(self, hops < MOST_HOPS ? load_unless_poisoned(cell, 0) & VALUE_MASK : NIL);
    return cell;
}

/* Returns whether the cell was grasped, so that the caller must let go of it. */
static bool grasp_if_condemned(const probe *self, probed_cell *cell) {
    if (!self->m || !is_condemned(&self->heap->memory, cell->object))
        return false;
    cell->object = grasp(self->m, cell->object);
    return true;
}

word probe_word(const probe *self, probed_cell cell, size_t index) {
    if (index >= cell.words)
        return POISON;
    const bool is_grasped = grasp_if_condemned(self, &cell);
    const word found = load_unless_poisoned(cell, index);
    if (is_grasped)
        let_go(self->m);
    return found;
}

static word side_of_list_word(const probe *self, probed_cell pair, size_t side) {
    word bits = POISON;
    /* The cell may have been replaced since it was probed. */
    while (pair.home && kind_of(bits = load_unless_poisoned(pair, 0)) == WORD_SNAKE)
        pair = probe_cell(self, pair.object);
    if (!pair.home || bits == POISON)
        return POISON;
    if (side == SIDE_CAR)
        return (bits & TAGGED) && tag_of(bits) == TAG_FIXNUM ? tagged_contents(NULL, bits)
                                                             : payload_of(bits);
    if (kind_of(bits) == WORD_LAST)
        return NIL;
    const probed_cell next = cell_at(self, next_word(pair.object));
    const word next_bits = next.home ? load_unless_poisoned(next, 0) : POISON;
    return kind_of(next_bits) == WORD_LINK ? next_bits & VALUE_MASK : next.object;
}

/* A half is stored alone, and only a load of that same half is ordered after the store. */
static word side_of_halves(const probe *self, probed_cell pair, size_t side) {
    const arena *const memory = &self->heap->memory;
    const bool is_grasped = grasp_if_condemned(self, &pair);
    word found = POISON;
    if (load_unless_poisoned(pair, 0) != POISON) {
        const uint32_t half =
            atomic_load_explicit(&halves_of(pair.object)[side], memory_order_acquire);
        if (!half_is_pointer(half) || arena_contains(memory, address_from_half(memory, half)))
            found = value_from_half(memory, half);
    }
    if (is_grasped)
        let_go(self->m);
    return found;
}

word probe_side(const probe *self, probed_cell pair, size_t side) {
    if (pair.home->form == FORM_LIST_WORD)
        return side_of_list_word(self, pair, side);
    if (pair.home->form == FORM_HALVES)
        return side_of_halves(self, pair, side);
    return probe_word(self, pair,
                      pair.home->form == FORM_RECORD_PAIR ? FIRST_FIELD_WORD + side : side);
}

const tandem_template *probe_template(const probe *self, probed_cell record) {
    const word header = probe_word(self, record, TEMPLATE_WORD);
    const tandem_template *type = atomic_load(&self->heap->templates.defined_last);
    while (type && (word)type != header)
        type = type->defined_before;
    return type;
}
