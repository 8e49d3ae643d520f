/* All threads intern the same names. Each name has an owner, who gives its symbol a value and
 * properties and takes them away again. Little else points to a symbol, so the obarray alone must
 * keep one that has either, and one that has neither dies and is made anew, at times while another
 * thread is looking it up. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/atom.h"
#include "stress/harness/oracle/seal.h"
#include "stress/harness/workloads/workload.h"

#include <tandem/bibop.h>

#include <stdlib.h>

enum {
    OPS_PER_STEP = 8,
    STEPS_PER_PAUSE = 4096
};

/* What the owner knows. */
typedef struct {
    uint64_t value; /* stamps; 0 for none */
    uint64_t plist;
    uint32_t hash; /* or 0 */
} deed;

static size_t name_count;
static tandem_root *held;    /* for each name, its symbol or nil, as any thread likes */
static tandem_root *watched; /* for each name, the owner's weak reference or nil */

static tandem_value value_of(const worker *w, tandem_value symbol) {
    tandem_value value = TANDEM_NIL;
    tandem_symbol_value(w->m, symbol, &value);
    return value;
}

/* `earlier` is the symbol as it was found before the call, or nil. */
static tandem_value intern(const worker *w, size_t name, tandem_value earlier) {
    const tandem_value kept = table_get(w, held, name);
    const tandem_value symbol = atom_of(w, TANDEM_TYPE_SYMBOL, name);
    if (tandem_is_none(symbol))
        return symbol;
    expect_atom(w, symbol, TANDEM_TYPE_SYMBOL, name, "an interned symbol");
    if (!(tandem_is_nil(kept) || tandem_eq(w->m, kept, symbol)) ||
        !(tandem_is_nil(earlier) || tandem_eq(w->m, earlier, symbol)))
        worker_fault(w, "name %zu has two symbols", name);
    return symbol;
}

static bool visit(worker *w, size_t name) {
    const tandem_value symbol = intern(w, name, TANDEM_NIL);
    if (tandem_is_none(symbol))
        return false;
    seal_stamp(w, value_of(w, symbol), "a symbol's value");
    seal_stamp(w, tandem_symbol_plist(w->m, symbol), "a symbol's properties");
    return table_set(w, held, name, dice_one_in(&w->dice, 4) ? symbol : TANDEM_NIL);
}

static tandem_value checked_own_symbol(worker *w, size_t name, deed *known) {
    const bool is_kept = known->value != 0 || known->plist != 0;
    const tandem_value weak = table_get(w, watched, name);
    /* A weak read would save a dying symbol, which tandem_intern must also be able to do. */
    const bool looks_first = !tandem_is_nil(weak) && dice_one_in(&w->dice, 2);
    const tandem_value earlier = looks_first ? tandem_weak_get(w->m, weak) : TANDEM_NIL;
    if (looks_first && tandem_is_nil(earlier)) {
        if (is_kept)
            worker_fault(w, "symbol %zu has died, though it has a value or properties", name);
        worker_count_milestone(w);
    }
    const tandem_value symbol = intern(w, name, earlier);
    if (tandem_is_none(symbol))
        return symbol;
    seal_expect(w, value_of(w, symbol), known->value, "a symbol's value");
    seal_expect(w, tandem_symbol_plist(w->m, symbol), known->plist, "a symbol's properties");
    if (!is_kept && tandem_is_nil(earlier))
        known->hash = 0;
    if (dice_one_in(&w->dice, 8))
        expect_hash(w, symbol, &known->hash, "a symbol");
    return symbol;
}

static bool tend(worker *w, size_t name, deed *known) {
    const tandem_value symbol = checked_own_symbol(w, name, known);
    if (!table_set(w, watched, name, tandem_weak(w->m, symbol)))
        return false;
    const uint64_t stamp = dice_one_in(&w->dice, 3) ? seal_new_stamp(w) : 0;
    const tandem_value parcel = seal_make(w, stamp);
    if (dice_one_in(&w->dice, 2)) {
        if (!worker_had_memory(w, tandem_symbol_set_plist(w->m, symbol, parcel)))
            return false;
        known->plist = stamp;
        return true;
    }
    if (stamp == 0)
        tandem_symbol_unbind(w->m, symbol);
    else if (!worker_had_memory(w, tandem_symbol_set_value(w->m, symbol, parcel)))
        return false;
    known->value = stamp;
    return true;
}

static size_t own_name(const worker *w, size_t i) {
    return i * w->crew->threads + w->index;
}

static bool step(worker *w, deed *deeds, size_t own_count) {
    for (size_t op = 0; op < OPS_PER_STEP; op++) {
        const size_t i = dice_skewed(&w->dice, own_count);
        if (!(dice_one_in(&w->dice, 2) ? visit(w, dice_skewed(&w->dice, name_count))
                                       : tend(w, own_name(w, i), &deeds[i])))
            return false;
        worker_count_op(w);
    }
    return true;
}

static void prepare(worker *w) {
    name_count = w->crew->budget / 512 * w->crew->threads;
    held = worker_new_table(w, name_count);
    watched = worker_new_table(w, name_count);
}

static void work(worker *w) {
    const size_t own_count = name_count / w->crew->threads;
    deed *const deeds = must_have(calloc(own_count, sizeof *deeds));
    while (worker_continue(w)) {
        if (!step(w, deeds, own_count))
            worker_wait_for_memory(w);
        else if (dice_one_in(&w->dice, STEPS_PER_PAUSE))
            worker_collect(w, TANDEM_COLLECT);
    }
    worker_collect(w, TANDEM_COLLECT);
    for (size_t i = 0; i < own_count; i++)
        if (deeds[i].value != 0 || deeds[i].plist != 0)
            checked_own_symbol(w, own_name(w, i), &deeds[i]);
    free(deeds);
}

static void conclude(worker *w) {
    for (size_t name = 0; name < name_count; name++) {
        const tandem_value weak = table_get(w, watched, name);
        const tandem_value symbol = tandem_is_nil(weak) ? weak : tandem_weak_get(w->m, weak);
        if (!tandem_is_nil(symbol)) {
            tandem_symbol_unbind(w->m, symbol);
            worker_expect_ok(w, tandem_symbol_set_plist(w->m, symbol, TANDEM_NIL), "set_plist");
        }
    }
    tandem_root_destroy(w->m, held);
    worker_collect(w, TANDEM_COLLECT);
    for (size_t name = 0; name < name_count; name++) {
        const tandem_value weak = table_get(w, watched, name);
        if (!tandem_is_nil(weak) && !tandem_is_nil(tandem_weak_get(w->m, weak)))
            worker_fault(w, "symbol %zu is unused, and has outlived a whole cycle", name);
    }
}

const workload symbols_workload = {
    .name = "symbols",
    .description = "threads intern the same names while their symbols are bound, die and return",
    .milestone = "symbols that died and returned",
    .prepare = prepare,
    .work = work,
    .conclude = conclude};
