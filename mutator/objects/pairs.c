/* The slow paths for pairs check their arguments, and then call on the layout's row of the table.
 */
#include "mutator/objects/pairs.h"

#include "mutator/allocation/allocate.h"
#include "mutator/checks.h"

#define PAIR_TABLE_ROW(ID, name, ...) &name##_pair_operations,
const pair_operations *const pair_table[LAYOUT_COUNT] = {FOR_EACH_LAYOUT(PAIR_TABLE_ROW)};

tandem_detail_pairs pairs_of_layout(const heap *owner) {
    return pair_table[owner->config.layout]->quick_paths(owner);
}

word make_pair(tandem_mutator *m, tandem_layout pair_layout, word car, word cdr) {
    return car == NONE || cdr == NONE ? NONE : pair_table[pair_layout]->make(m, car, cdr);
}

word select_side(tandem_mutator *m, word pair, size_t side) {
    return operations_of(m, pair)->select(m, pair, side);
}

tandem_status clobber_side(tandem_mutator *m, word pair, size_t side, word value) {
    if (is_pure(&m->heap->memory, pair))
        return TANDEM_BAD_ARGUMENT;
    return operations_of(m, pair)->clobber(m, pair, side, value);
}

tandem_value cons_as_checked(tandem_mutator *m, const char *function, tandem_layout pair_layout,
                             tandem_value car, tandem_value cdr) {
    if (!admit(m, function, car) || !admit(m, function, cdr))
        return TANDEM_NONE;
    return loose(m, make_pair(m, pair_layout, stored_form(car), stored_form(cdr)));
}

tandem_value cons_checked(tandem_mutator *m, tandem_value car, tandem_value cdr) {
    return cons_as_checked(m, "tandem_cons", m->heap->config.layout, car, cdr);
}

tandem_value tandem_cons_as(tandem_mutator *m, tandem_layout layout, tandem_value car,
                            tandem_value cdr) {
    if (!is_layout(layout)) {
        MISUSE(m, __func__, "%u is no tandem_layout", (unsigned)layout);
        return TANDEM_NONE;
    }
    const pair_operations *const operations = pair_table[layout];
    const char *const refusal = operations->refusal ? operations->refusal(m->heap) : NULL;
    if (!refusal)
        return cons_as_checked(m, __func__, layout, car, cdr);
    MISUSE(m, __func__, "%s", refusal);
    return TANDEM_NONE;
}

tandem_value list_checked(tandem_mutator *m, const char *function, tandem_layout pair_layout,
                          size_t n, const tandem_value *items) {
    const space *const home = &m->heap->spaces[pair_layout];
    if (!in_section(m, function) || !could_ever_fit(m, n, home->cell_size) ||
        !admit_items(m, function, n, items))
        return TANDEM_NONE;
    if (pair_table[pair_layout]->make_list)
        return loose(m, pair_table[pair_layout]->make_list(m, n, items));
    const bool is_inline = m->has_pair_gate && pair_layout == m->heap->config.layout;
    word rest = NIL;
    while (n-- > 0 && rest != NONE)
        rest = is_inline ? tandem_cons(m, items[n], (tandem_value){rest}).bits
                         : make_pair(m, pair_layout, stored_form(items[n]), rest);
    return loose(m, rest);
}

tandem_value tandem_list(tandem_mutator *m, size_t n, const tandem_value *items) {
    return list_checked(m, __func__, m->heap->config.layout, n, items);
}

tandem_value select_checked(tandem_mutator *m, const char *function, tandem_value pair,
                            size_t side) {
    return admit_as(m, function, pair, TANDEM_TYPE_PAIR)
               ? loose(m, select_side(m, stored_form(pair), side))
               : TANDEM_NONE;
}

tandem_value car_or_cdr_checked(tandem_mutator *m, tandem_value pair, size_t side) {
    const char *const function = side == SIDE_CAR ? "tandem_car" : "tandem_cdr";
    if (tandem_is_nil(pair))
        return in_section(m, function) ? TANDEM_NIL : TANDEM_NONE;
    return select_checked(m, function, pair, side);
}

tandem_status clobber_checked(tandem_mutator *m, const char *function, tandem_value pair,
                              size_t side, tandem_value v) {
    tandem_status status = admit_to_set(m, function, pair, TANDEM_TYPE_PAIR, v);
    if (status != TANDEM_OK)
        return status;
    status = clobber_side(m, stored_form(pair), side, stored_form(v));
    return status == TANDEM_BAD_ARGUMENT ? refuse_pure(m, function, stored_form(pair)) : status;
}

tandem_status tandem_detail_clobber(tandem_mutator *m, tandem_value pair, size_t side,
                                    tandem_value v) {
    return clobber_checked(m, side == SIDE_CAR ? "tandem_set_car" : "tandem_set_cdr", pair, side,
                           v);
}
