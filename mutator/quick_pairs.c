/* Where tandem_cons, tandem_car and tandem_cdr land for the layouts that have no inline path. The
 * usual case calls nothing, and so needs no stack frame. */
#include "mutator/allocate.h"
#include "mutator/list_cells.h"
#include "mutator/pairs.h"
#include "runtime/halves.h"

static inline word cons_record(tandem_mutator *m, word car, word cdr) {
    const tandem_template *const type = m->heap->templates.pair;
    word *const words = allocate_quickly(m, RECORD_PAIR_SPACE, type->plain_bytes);
    if (!words)
        return NONE;
    words[0] = (word)type;
    words[1] = car;
    words[2] = cdr;
    return (word)words + TAG_RECORD;
}

static inline word cons_halves(tandem_mutator *m, word car, word cdr) {
    word *const cell =
        fits_half(car) && fits_half(cdr) ? allocate_quickly(m, HALVES_SPACE, sizeof(word)) : NULL;
    if (!cell)
        return NONE;
    uint32_t *const halves = (uint32_t *)cell;
    halves[0] = half_from(&m->heap->memory, car);
    halves[1] = half_from(&m->heap->memory, cdr);
    return (word)cell + TAG_WORD;
}

static inline word cons_linked(tandem_mutator *m, uint32_t space_id, word car, word cdr) {
    word *const words = allocate_quickly(m, space_id, 2 * sizeof(word));
    if (!words)
        return NONE;
    words[0] = car | with_kind(WORD_GLUED, NIL);
    words[1] = cdr | with_kind(WORD_LINK, NIL);
    finish_words(m, (word)words, 2);
    return (word)words + TAG_WORD;
}

static inline word cons_last(tandem_mutator *m, word car) {
    word *const cell = allocate_quickly(m, NQL_SPACE, sizeof(word));
    if (!cell)
        return NONE;
    *cell = car | with_kind(WORD_LAST, NIL);
    finish_words(m, (word)cell, 1);
    return (word)cell + TAG_WORD;
}

tandem_value tandem_detail_cons(tandem_mutator *m, tandem_value car, tandem_value cdr) {
    const tandem_layout pair_layout = m->heap->config.layout;
    word pair = NONE;
    if (pair_layout == TANDEM_LAYOUT_CELLS || car.bits == NONE || cdr.bits == NONE)
        return cons_checked(m, car, cdr);
    if (pair_layout == TANDEM_LAYOUT_TEMPLATE)
        pair = cons_record(m, car.bits, cdr.bits);
    else if (pair_layout == TANDEM_LAYOUT_BIBOP)
        pair = cons_halves(m, car.bits, cdr.bits);
    else if (pair_layout == TANDEM_LAYOUT_COMPACT)
        pair = cons_linked(m, COMPACT_SPACE, car.bits, cdr.bits);
    else if (cdr.bits == NIL)
        pair = cons_last(m, car.bits);
    else
        pair = cons_linked(m, NQL_SPACE, car.bits, cdr.bits);
    return pair == NONE ? cons_checked(m, car, cdr) : (tandem_value){pair};
}

/* NONE: go slowly. */
static inline word select_quickly(const tandem_mutator *m, word pair, size_t half) {
    /* The gates' copy of the table's address is one load nearer. */
    const form pair_form = form_of(&(arena){.traits_origin = m->gates.traits_origin}, pair);
    if (pair_form == FORM_LIST_WORD) {
        const word bits = load_list_word(pair);
        if (!is_cell(bits) || (bits & TAGGED))
            return NONE;
        return half == 0 ? bits & VALUE_MASK : rest_of((list_cell){pair, bits});
    }
    if (pair_form == FORM_RECORD_PAIR)
        return load_slot(field_of(pair, half));
    if (pair_form != FORM_HALVES)
        return NONE;
    const word value = load_half(&m->heap->memory, pair, half);
    return has_word_form(&m->heap->memory, value, FORM_BOX) ? NONE : value;
}

static inline tandem_value select_any(tandem_mutator *m, tandem_value pair, size_t half) {
    const word value =
        gates_are_open(m) && is_pointer(pair.bits) ? select_quickly(m, pair.bits, half) : NONE;
    return value == NONE ? car_or_cdr_checked(m, pair, half) : (tandem_value){value};
}

tandem_value tandem_detail_car(tandem_mutator *m, tandem_value pair) {
    return select_any(m, pair, 0);
}

tandem_value tandem_detail_cdr(tandem_mutator *m, tandem_value pair) {
    return select_any(m, pair, 1);
}
