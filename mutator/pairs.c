#include "mutator/allocate.h"
#include "mutator/barrier.h"
#include "mutator/checks.h"

static inline word cons(tandem_mutator *m, word car, word cdr) {
    if (car == NONE || cdr == NONE)
        return NONE;
    const word pair = allocate_fixed(m, &m->heap->spaces[PAIR_SPACE]);
    if (pair != NONE) {
        words_of(pair)[0] = prepare_field(m, car);
        words_of(pair)[1] = prepare_field(m, cdr);
    }
    return pair;
}

tandem_value tandem_detail_cons(tandem_mutator *m, tandem_value car, tandem_value cdr) {
    if (!admit(m, "tandem_cons", car) || !admit(m, "tandem_cons", cdr))
        return TANDEM_NONE;
    return loose(m, cons(m, stored_form(car), stored_form(cdr)));
}

tandem_value tandem_list(tandem_mutator *m, size_t n, const tandem_value *items) {
    if (!in_section(m, __func__) || !could_ever_fit(m, n, m->heap->spaces[PAIR_SPACE].cell_size))
        return TANDEM_NONE;
    if (n > 0 && !items) {
        MISUSE(m, __func__, "the items are NULL");
        return TANDEM_NONE;
    }
    word list = NIL;
    while (n-- > 0 && list != NONE)
        list = admit(m, __func__, items[n]) ? cons(m, stored_form(items[n]), list) : NONE;
    return loose(m, list);
}

tandem_value tandem_detail_select(tandem_mutator *m, tandem_value pair, size_t half) {
    const char *const function = half == 0 ? "tandem_car" : "tandem_cdr";
    if (tandem_is_nil(pair))
        return in_section(m, function) ? TANDEM_NIL : TANDEM_NONE;
    if (!admit_as(m, function, pair, TAG_PAIR))
        return TANDEM_NONE;
    return loose(m, select_component(m, stored_form(pair), half));
}

tandem_status tandem_detail_clobber(tandem_mutator *m, tandem_value pair, size_t half,
                                    tandem_value v) {
    const tandem_status status =
        admit_to_set(m, half == 0 ? "tandem_set_car" : "tandem_set_cdr", pair, TAG_PAIR, v);
    if (status == TANDEM_OK)
        clobber(m, stored_form(pair), half, stored_form(v));
    return status;
}
