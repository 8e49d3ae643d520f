/* These are the public calls for weak references and ephemerons. The model is weak.pml. */
#include "mutator/allocation/allocate.h"
#include "mutator/barrier.h"
#include "mutator/checks.h"

static tandem_value make_ephemeron(tandem_mutator *m, const char *function, tandem_value key,
                                   tandem_value value) {
    if (!admit_items(m, function, 2, (tandem_value[]){key, value}))
        return TANDEM_NONE;
    const word ephemeron = allocate_public_cell(m, &m->heap->spaces[WEAK_SPACE]);
    if (ephemeron == NONE)
        return TANDEM_NONE;
    fill_field(m, ephemeron, EPHEMERON_KEY, stored_form(key));
    fill_field(m, ephemeron, EPHEMERON_VALUE, stored_form(value));
    store_slot(weak_link_of(&m->heap->memory, ephemeron), 0);
    return loose(m, ephemeron);
}

tandem_value tandem_weak(tandem_mutator *m, tandem_value target) {
    return make_ephemeron(m, __func__, target, TANDEM_NIL);
}

tandem_value tandem_ephemeron(tandem_mutator *m, tandem_value key, tandem_value value) {
    return make_ephemeron(m, __func__, key, value);
}

tandem_value tandem_weak_get(tandem_mutator *m, tandem_value weak) {
    if (!admit_as(m, __func__, weak, TANDEM_TYPE_WEAK))
        return TANDEM_NONE;
    return loose(m, read_weakly(m, select_component(m, stored_form(weak), EPHEMERON_KEY)));
}

bool tandem_weak_refers_to(tandem_mutator *m, tandem_value weak, tandem_value v) {
    if (!admit_as(m, __func__, weak, TANDEM_TYPE_WEAK) || !admit(m, __func__, v))
        return false;
    word target = select_component(m, stored_form(weak), EPHEMERON_KEY);
    if (marks_are_final(m))
        target = survivor(&m->heap->memory, target, m->colour);
    return identical(m, target, stored_form(v));
}

tandem_value tandem_ephemeron_value(tandem_mutator *m, tandem_value ephemeron) {
    if (!admit_as(m, __func__, ephemeron, TANDEM_TYPE_WEAK))
        return TANDEM_NONE;
    const word key = select_component(m, stored_form(ephemeron), EPHEMERON_KEY);
    if (key != NIL && read_weakly(m, key) == NIL)
        return TANDEM_NIL;
    return loose(m, read_weakly(m, select_component(m, stored_form(ephemeron), EPHEMERON_VALUE)));
}
