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

static inline word cons_words(tandem_mutator *m, uint32_t space_id, word car, word cdr) {
    const bool is_last = cdr == NIL && space_id == NQL_SPACE;
    word *const words = allocate_quickly(m, space_id, is_last ? sizeof(word) : 2 * sizeof(word));
    if (!words)
        return NONE;
    words[0] = with_kind(is_last ? WORD_LAST : WORD_GLUED, car);
    if (!is_last)
        words[1] = with_kind(WORD_LINK, cdr);
    finish_words(m, (word)words, is_last ? 1 : 2);
    return (word)words + TAG_WORD;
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
    else
        pair = cons_words(m, pair_layout, car.bits, cdr.bits);
    return pair == NONE ? cons_checked(m, car, cdr) : (tandem_value){pair};
}

/* NONE: go slowly. */
static inline word select_quickly(const arena *memory, word pair, size_t half) {
    switch (form_of(memory, pair)) {
    case FORM_RECORD_PAIR:
        return load_slot(field_of(pair, half));
    case FORM_HALVES: {
        const word value = load_half(memory, pair, half);
        return has_word_form(memory, value, FORM_BOX) ? NONE : value;
    }
    case FORM_LIST_WORD: {
        const word bits = load_list_word(pair);
        if (!is_cell(bits) || (bits & TAGGED))
            return NONE;
        return half == 0 ? bits & VALUE_MASK : rest_of((list_cell){pair, bits});
    }
    default:
        return NONE;
    }
}

tandem_value tandem_detail_select(tandem_mutator *m, tandem_value pair, size_t half) {
    const word value = gates_are_open(m) && is_pointer(pair.bits)
                           ? select_quickly(&m->heap->memory, pair.bits, half)
                           : NONE;
    return value == NONE ? car_or_cdr_checked(m, pair, half) : (tandem_value){value};
}
