/* Under layout=bibop a pair is MacLISP's list cell: one word, with a half for each side. */
#include "mutator/bibop/boxes.h"
#include "mutator/lists/quick_select.h"
#include "mutator/objects/quick_pairs.h"
#include "runtime/layouts/halves/halves.h"

static inline void fill_halves(word *cell, uint32_t car, uint32_t cdr) {
    uint32_t *const halves = (uint32_t *)cell;
    halves[SIDE_CAR] = car;
    halves[SIDE_CDR] = cdr;
}

static inline word fit_to_half(tandem_mutator *m, word value) {
    return fits_half(value) ? value : allocate_raw_word(m, BOX_SPACE, value);
}

static word make_halves(tandem_mutator *m, word car, word cdr) {
    if ((car = fit_to_half(m, car)) == NONE || (cdr = fit_to_half(m, cdr)) == NONE)
        return NONE;
    const word pair = allocate_cell(m, &m->heap->spaces[HALVES_SPACE]);
    if (pair != NONE)
        fill_halves(words_of(pair), half_from(&m->heap->memory, prepare_field(m, pair, car)),
                    half_from(&m->heap->memory, prepare_field(m, pair, cdr)));
    return pair;
}

static void fill_pure_halves(const tandem_mutator *m, word cell, const pair_contents *contents) {
    const arena *const memory = &m->heap->memory;
    fill_halves(words_of(cell), half_from(memory, contents->car), half_from(memory, contents->cdr));
}

static bool half_needs_box(word value, uint16_t tags) {
    (void)tags;
    return !fits_half(value);
}

static word select_half(tandem_mutator *m, word pair, size_t side) {
    const word value = load_half(&m->heap->memory, grasp(m, pair), side);
    let_go(m);
    return unboxed(m, value);
}

static tandem_status clobber_half(tandem_mutator *m, word pair, size_t side, word value) {
    if ((value = fit_to_half(m, value)) == NONE)
        return TANDEM_NO_MEMORY;
    const word holder = grasp(m, pair);
    atomic_store_explicit(&halves_of(holder)[side],
                          half_from(&m->heap->memory, prepare_component(m, holder, value)),
                          memory_order_release);
    let_go(m);
    return TANDEM_OK;
}

static const char *refuse_halves(const heap *owner) {
    return halves_reach_all(&owner->memory)
               ? NULL
               : "a bibop pair needs layout=bibop, or a max-heap of 4 GiB at most";
}

/* This does the work of fits_half and half_from, with no branch between a pointer and nil. */
static inline bool narrow(const arena *memory, word value, uint32_t *half) {
    if (!TANDEM_DETAIL_LIKELY(is_pointer(value) | (value == NIL))) {
        *half = half_from(memory, value);
        return fits_half(value);
    }
    *half = half_from_pointer(memory, value) & -(uint32_t)(value != NIL);
    return true;
}

static tandem_value cons_halves(tandem_mutator *m, tandem_value car, tandem_value cdr) {
    const arena *const memory = &m->heap->memory;
    uint32_t first = 0;
    uint32_t second = 0;
    word *const cell =
        TANDEM_DETAIL_LIKELY(narrow(memory, car.bits, &first) && narrow(memory, cdr.bits, &second))
            ? allocate_quickly(m, HALVES_SPACE, sizeof(word))
            : NULL;
    if (!TANDEM_DETAIL_LIKELY(cell))
        return cons_checked(m, car, cdr);
    fill_halves(cell, first, second);
    return (tandem_value){(word)cell + TAG_WORD};
}

static inline bool try_select_halves(tandem_mutator *m, word pair, size_t side, word *value) {
    if (!TANDEM_DETAIL_LIKELY(tag_of(pair) == TAG_WORD && needs_no_grasp(m, pair)) ||
        !has_form(m, pair, TAG_WORD, FORM_HALVES))
        return try_select_list_word(m, pair, side, value);
    const arena memory = {.base = m->heap->memory.base, .traits_origin = m->gates.traits_origin};
    const uint32_t bits = atomic_load_explicit(&halves_of(pair)[side], memory_order_acquire);
    if (!half_is_pointer(bits)) {
        *value = value_from_half(&memory, bits);
        return true;
    }
    /* Within one segment the tag is known, so the next load need not wait for the table. */
    const uintptr_t address = address_from_half(&memory, bits);
    *value = address + TAG_WORD;
    if (TANDEM_DETAIL_LIKELY((address ^ pair) < SEGMENT_SIZE))
        return true;
    *value = value_from_half(&memory, bits);
    return form_of(&memory, address) != FORM_BOX;
}

DEFINE_CAR_AND_CDR(halves)

static tandem_detail_pairs quick_halves(const heap *owner) {
    return (tandem_detail_pairs){cons_halves,
                                 car_of_halves,
                                 cdr_of_halves,
                                 TAG_WORD,
                                 FORM_HALVES << TRAIT_FORM_SHIFT,
                                 .half_origin = address_from_half(&owner->memory, 0) + TAG_WORD};
}

const pair_operations bibop_pair_operations = {
    .make = make_halves,
    .select = select_half,
    .clobber = clobber_half,
    .quick_paths = quick_halves,
    .fill_pure = fill_pure_halves,
    .refusal = refuse_halves,
    .needs_box = half_needs_box,
};
