/* A MacLISP symbol has a name, a property list and a value cell. The obarray finds it by name. */
#include "mutator/allocation/allocate.h"
#include "mutator/barrier.h"
#include "mutator/checks.h"

#include <string.h>

static const char *name_of(tandem_mutator *m, word symbol, size_t *length) {
    const word *const name = words_of(hold_still(m, select_component(m, symbol, SYMBOL_NAME)));
    *length = name[0] - 1;
    return (const char *)(name + 1);
}

static bool has_name(tandem_mutator *m, word symbol, const char *name, size_t length) {
    const word *const own = words_of(grasp(m, select_component(m, symbol, SYMBOL_NAME)));
    const bool is_equal = own[0] == length + 1 && memcmp(own + 1, name, length) == 0;
    let_go(m);
    return is_equal;
}

/* Too late for the marker, a symbol is saved by hand: being dead, it has no value or properties to
 * trace. The shard's lock puts this before the obarray forgets it. */
static word revive(tandem_mutator *m, word symbol) {
    if (read_weakly(m, symbol) != NIL)
        return symbol;
    const word parts[] = {load_slot(&slots_of(symbol)[SYMBOL_NAME]),
                          load_slot(&slots_of(symbol)[SYMBOL_VALUE_CELL]), symbol};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        if (parts[i] != NIL)
            store_mark(mark_of(&m->heap->memory, parts[i]), m->colour);
    return symbol;
}

/* Returns the symbol of this name. If there is none it returns the candidate, which it adds unless
 * that is nil, or NONE if the obarray cannot grow. */
static word find_or_add(tandem_mutator *m, uint64_t hash, const char *name, size_t length,
                        word candidate) {
    obarray_shard *const shard = obarray_shard_for(&m->heap->obarray, hash);
    pthread_mutex_lock(&shard->lock);
    size_t probes = 0;
    const obarray_entry *entry = obarray_probe(shard, hash, &probes);
    while (entry && !has_name(m, entry->symbol, name, length))
        entry = obarray_probe(shard, hash, &probes);
    word symbol = entry ? revive(m, entry->symbol) : candidate;
    if (!entry && candidate != NIL &&
        !obarray_add(shard, &m->heap->pool, (obarray_entry){hash, candidate}, &m->promise))
        symbol = NONE;
    pthread_mutex_unlock(&shard->lock);
    return symbol;
}

static word make_symbol(tandem_mutator *m, const char *name, size_t length) {
    const word bytes = allocate_with_length(m, FIRST_BYTES_SPACE, length + 1, 1);
    const word symbol =
        bytes == NONE ? NONE : allocate_public_cell(m, &m->heap->spaces[SYMBOL_SPACE]);
    if (symbol == NONE)
        return NONE;
    char *const text = (char *)(words_of(bytes) + 1);
    memcpy(text, name, length);
    text[length] = '\0';
    memset(words_of(symbol), 0, SYMBOL_SLOTS * sizeof(word));
    fill_field(m, symbol, SYMBOL_NAME, bytes);
    return symbol;
}

tandem_value tandem_intern(tandem_mutator *m, const char *name, size_t length) {
    if (!in_section(m, __func__) || !could_ever_fit(m, length, 1))
        return TANDEM_NONE;
    if (!name) {
        MISUSE(m, __func__, "the name is NULL");
        return TANDEM_NONE;
    }
    const uint64_t hash = obarray_hash(&m->heap->obarray, name, length);
    word symbol = find_or_add(m, hash, name, length, NIL);
    /* The symbol is made with no lock held, since a space's handler may run. */
    if (symbol == NIL && (symbol = make_symbol(m, name, length)) != NONE &&
        (symbol = find_or_add(m, hash, name, length, symbol)) == NONE)
        starve(m, "symbol", sizeof(obarray_entry));
    /* A symbol that has been purified outlives the section, but an old address of it would not. */
    return loose(m, normalized(m, symbol));
}

const char *tandem_symbol_name(tandem_mutator *m, tandem_value symbol, size_t *length) {
    size_t found = 0;
    const char *const name = admit_as(m, __func__, symbol, TANDEM_TYPE_SYMBOL)
                                 ? name_of(m, stored_form(symbol), &found)
                                 : NULL;
    if (length)
        *length = found;
    return name;
}

tandem_value tandem_symbol_plist(tandem_mutator *m, tandem_value symbol) {
    return admit_as(m, __func__, symbol, TANDEM_TYPE_SYMBOL)
               ? loose(m, select_component(m, stored_form(symbol), SYMBOL_PLIST))
               : TANDEM_NONE;
}

/* The obarray now keeps the symbol, which the marker may have passed over. */
static void store_in_symbol(tandem_mutator *m, word symbol, word holder, size_t index, word value) {
    store_component(m, holder, index, value);
    shade(m, symbol);
}

tandem_status tandem_symbol_set_plist(tandem_mutator *m, tandem_value symbol, tandem_value plist) {
    const tandem_status status = admit_to_set(m, __func__, symbol, TANDEM_TYPE_SYMBOL, plist);
    if (status == TANDEM_OK)
        store_in_symbol(m, stored_form(symbol), stored_form(symbol), SYMBOL_PLIST,
                        stored_form(plist));
    return status;
}

static word value_cell_of(tandem_mutator *m, tandem_value symbol) {
    return select_component(m, stored_form(symbol), SYMBOL_VALUE_CELL);
}

bool tandem_symbol_value(tandem_mutator *m, tandem_value symbol, tandem_value *value) {
    if (!admit_as(m, __func__, symbol, TANDEM_TYPE_SYMBOL))
        return false;
    const word cell = value_cell_of(m, symbol);
    const word found = cell == NIL ? UNUSED : select_component(m, cell, 0);
    if (found != UNUSED && value)
        *value = loose(m, found);
    return found != UNUSED;
}

tandem_status tandem_symbol_set_value(tandem_mutator *m, tandem_value symbol, tandem_value value) {
    const tandem_status status = admit_to_set(m, __func__, symbol, TANDEM_TYPE_SYMBOL, value);
    if (status != TANDEM_OK)
        return status;
    if (value_cell_of(m, symbol) == NIL) {
        const word fresh = allocate_raw_word(m, VALUE_CELL_SPACE, UNUSED);
        if (fresh == NONE)
            return TANDEM_NO_MEMORY;
        swap_component(m, stored_form(symbol), SYMBOL_VALUE_CELL, NIL, fresh);
    }
    store_in_symbol(m, stored_form(symbol), value_cell_of(m, symbol), 0, stored_form(value));
    return TANDEM_OK;
}

void tandem_symbol_unbind(tandem_mutator *m, tandem_value symbol) {
    if (admit_as(m, __func__, symbol, TANDEM_TYPE_SYMBOL) && value_cell_of(m, symbol) != NIL)
        store_component(m, value_cell_of(m, symbol), 0, UNUSED);
}
