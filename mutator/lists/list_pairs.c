/* Under layout=compact and layout=nql a pair is a list word. The two layouts read and write alike,
 * and differ in their space and in how a new list ends. */
#include "mutator/lists/quick_select.h"
#include "mutator/lists/sequential_lists.h"
#include "mutator/objects/quick_pairs.h"

static word select_list_word(tandem_mutator *m, word pair, size_t side) {
    const list_cell cell = find_cell(m, pair);
    return side == SIDE_CAR ? contents_of(m, cell.bits) : rest_of(cell);
}

static tandem_status clobber_list_word(tandem_mutator *m, word pair, size_t side, word value) {
    return side == SIDE_CAR ? rewrite_cell(m, pair, value, OBJECT_TAG_MASK, 0)
                            : set_rest(m, pair, value);
}

static word resolve_list_cell(tandem_mutator *m, word pair) {
    return find_cell(m, pair).address;
}

static bool same_list_cell(tandem_mutator *m, word a, word b) {
    for (;;) {
        a = find_cell(m, a).address;
        b = find_cell(m, b).address;
        /* If the first is still itself, they differed when the second was found. */
        if (a == b || find_cell(m, a).address == a)
            return a == b;
    }
}

static word hold_list_cell(tandem_mutator *m, word cell) {
    for (;;) {
        cell = find_cell(m, cell).address;
        if (!may_yet_move(m, cell))
            return cell;
        /* The linearizer freezes a cell and then reads its mark, so one of the two yields. */
        uint8_t marked = m->colour;
        atomic_compare_exchange_strong(word_mark_of(cell), &marked, MARK_HELD);
        if (find_cell(m, cell).address == cell)
            return cell;
    }
}

static bool bar_replacement(tandem_mutator *m, word cell) {
    munch_counting_stall(m, REPLACE_MUNCH);
    return is_cell(load_list_word(cell));
}

static const alias_operations list_word_aliases = {
    .resolve = resolve_list_cell,
    .are_same = same_list_cell,
    .hold_still = hold_list_cell,
    .bar_replacement = bar_replacement,
};

enum {
    LINKED_WORDS = 2 /* a cell and the link to its rest */
};

static inline tandem_value cons_linked(tandem_mutator *m, uint32_t space_id, tandem_value car,
                                       tandem_value cdr) {
    word *const words = allocate_for(m, car, cdr, space_id, LINKED_WORDS);
    if (!TANDEM_DETAIL_LIKELY(words))
        return cons_checked(m, car, cdr);
    words[0] = car.bits | with_kind(WORD_GLUED, NIL);
    words[1] = cdr.bits | with_kind(WORD_LINK, NIL);
    return (tandem_value){(word)words + TAG_WORD};
}

static tandem_value cons_compact(tandem_mutator *m, tandem_value car, tandem_value cdr) {
    return cons_linked(m, COMPACT_SPACE, car, cdr);
}

static tandem_value cons_nql(tandem_mutator *m, tandem_value car, tandem_value cdr) {
    if (cdr.bits != NIL)
        return cons_linked(m, NQL_SPACE, car, cdr);
    word *const cell = allocate_for(m, car, cdr, NQL_SPACE, 1);
    if (!TANDEM_DETAIL_LIKELY(cell))
        return cons_checked(m, car, cdr);
    *cell = car.bits | with_kind(WORD_LAST, NIL);
    return (tandem_value){(word)cell + TAG_WORD};
}

DEFINE_CAR_AND_CDR(list_word)

static tandem_detail_pairs
quick_list_words(tandem_value (*cons)(tandem_mutator *m, tandem_value car, tandem_value cdr)) {
    return (tandem_detail_pairs){.cons = cons,
                                 .car = car_of_list_word,
                                 .cdr = cdr_of_list_word,
                                 .tag = TAG_WORD,
                                 .form_trait = FORM_LIST_WORD << TRAIT_FORM_SHIFT,
                                 .car_offset = -(word)TAG_WORD};
}

static word make_compact(tandem_mutator *m, word car, word cdr) {
    return cons_list_words(m, &m->heap->spaces[COMPACT_SPACE], car, cdr);
}

static word make_compact_list(tandem_mutator *m, size_t n, const tandem_value *items) {
    return make_list_words(m, &m->heap->spaces[COMPACT_SPACE], n, items, NIL);
}

static tandem_detail_pairs quick_compact(const heap *owner) {
    (void)owner;
    return quick_list_words(cons_compact);
}

const pair_operations compact_pair_operations = {
    .make = make_compact,
    .select = select_list_word,
    .clobber = clobber_list_word,
    .quick_paths = quick_compact,
    .fill_pure = fill_pure_list_word,
    .make_list = make_compact_list,
    .needs_box = list_word_needs_box,
    .aliases = &list_word_aliases,
    .sequences = &list_word_sequences,
};

static word make_nql(tandem_mutator *m, word car, word cdr) {
    return cons_list_words(m, &m->heap->spaces[NQL_SPACE], car, cdr);
}

static word make_nql_list(tandem_mutator *m, size_t n, const tandem_value *items) {
    return make_list_words(m, &m->heap->spaces[NQL_SPACE], n, items, NIL);
}

static tandem_detail_pairs quick_nql(const heap *owner) {
    (void)owner;
    return quick_list_words(cons_nql);
}

const pair_operations nql_pair_operations = {
    .make = make_nql,
    .select = select_list_word,
    .clobber = clobber_list_word,
    .quick_paths = quick_nql,
    .fill_pure = fill_pure_list_word,
    .make_list = make_nql_list,
    .needs_box = list_word_needs_box,
    .aliases = &list_word_aliases,
    .sequences = &list_word_sequences,
};
