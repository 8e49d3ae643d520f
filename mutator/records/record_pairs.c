/* Under layout=template a pair is a record of the built-in template, whose fields are its sides. */
#include "mutator/lists/quick_select.h"
#include "mutator/objects/quick_pairs.h"
#include "mutator/records/records.h"

static inline void fill_record_pair(const tandem_mutator *m, word *cell, word car, word cdr) {
    cell[TEMPLATE_WORD] = (word)m->heap->templates.pair;
    cell[FIRST_FIELD_WORD + SIDE_CAR] = car;
    cell[FIRST_FIELD_WORD + SIDE_CDR] = cdr;
}

static word make_record_pair(tandem_mutator *m, word car, word cdr) {
    const word pair = allocate_cell(m, &m->heap->spaces[RECORD_PAIR_SPACE]);
    if (pair != NONE)
        fill_record_pair(m, words_of(pair), prepare_field(m, pair, car),
                         prepare_field(m, pair, cdr));
    return pair;
}

static void fill_pure_record(const tandem_mutator *m, word cell, const pair_contents *contents) {
    fill_record_pair(m, words_of(cell), contents->car, contents->cdr);
}

static word select_record(tandem_mutator *m, word pair, size_t side) {
    return select_component(m, pair, FIRST_FIELD_WORD + side);
}

static tandem_status clobber_record(tandem_mutator *m, word pair, size_t side, word value) {
    store_component(m, pair, FIRST_FIELD_WORD + side, value);
    return TANDEM_OK;
}

static tandem_value cons_record(tandem_mutator *m, tandem_value car, tandem_value cdr) {
    word *const words = allocate_for(m, car, cdr, RECORD_PAIR_SPACE, RECORD_PAIR_WORDS);
    if (!TANDEM_DETAIL_LIKELY(words))
        return cons_checked(m, car, cdr);
    fill_record_pair(m, words, car.bits, cdr.bits);
    return (tandem_value){(word)words + TAG_RECORD};
}

static inline bool try_select_record(tandem_mutator *m, word pair, size_t side, word *value) {
    if (!TANDEM_DETAIL_LIKELY(tag_of(pair) == TAG_RECORD && needs_no_grasp(m, pair)) ||
        !has_form(m, pair, TAG_RECORD, FORM_RECORD_PAIR))
        return try_select_list_word(m, pair, side, value);
    *value = load_slot(field_of(pair, side));
    return true;
}

DEFINE_CAR_AND_CDR(record)

static tandem_detail_pairs quick_record(const heap *owner) {
    (void)owner;
    return (tandem_detail_pairs){cons_record,
                                 car_of_record,
                                 cdr_of_record,
                                 TAG_RECORD,
                                 FORM_RECORD_PAIR << TRAIT_FORM_SHIFT,
                                 .car_offset = FIRST_FIELD_WORD * sizeof(word) - TAG_RECORD};
}

const pair_operations template_pair_operations = {
    .make = make_record_pair,
    .select = select_record,
    .clobber = clobber_record,
    .quick_paths = quick_record,
    .fill_pure = fill_pure_record,
};
