/* An identity hash stays the same when its object moves: see runtime/memory/hashes.h. */
#include "mutator/objects/identity.h"

#include "mutator/barrier.h"
#include "mutator/checks.h"
#include "runtime/memory/hashes.h"
#include "runtime/support/mix.h"

static uint32_t assign_hash(tandem_mutator *m, _Atomic uint32_t *entry) {
    uint32_t hash = atomic_load(entry);
    if (hash != 0)
        return hash;
    const uint32_t fresh = nonzero_hash(mix((uintptr_t)entry) + ++m->hashes_made);
    return atomic_compare_exchange_strong(entry, &hash, fresh) ? fresh : hash;
}

/* Returns false if the object has been replaced. A later replacement will see its hash. */
static bool outwait_replacement(tandem_mutator *m, word object) {
    const alias_operations *const aliases = aliases_of(m, object);
    if (!aliases)
        return true;
    const bool is_current = aliases->bar_replacement(m, object);
    let_go(m);
    return is_current;
}

uint32_t assigned_hash(tandem_mutator *m, word object) {
    const arena *const memory = &m->heap->memory;
    for (;;) {
        const word current = hold_still(m, object);
        const uint32_t hash = hash_in_table(memory, current);
        if (hash != 0 || !is_hashed_by_address(memory, current))
            return hash;
        if (outwait_replacement(m, current))
            return hash_of_address(memory, current);
    }
}

/* Returns 0 if the object has been replaced. */
static uint32_t hash_by_entry(tandem_mutator *m, word object, _Atomic uint32_t *entry) {
    const alias_operations *const aliases = aliases_of(m, object);
    if (!aliases || atomic_load(entry) != 0)
        return assign_hash(m, entry);
    /* A replacement that has found no hash to carry over would lose one assigned now. */
    const uint32_t hash = aliases->bar_replacement(m, object) ? assign_hash(m, entry) : 0;
    let_go(m);
    return hash;
}

tandem_status starve_for_hashes(tandem_mutator *m, const space *home) {
    return starve(m, "table of hashes", home->cells_per_segment * sizeof(uint32_t));
}

uint32_t tandem_identity_hash(tandem_mutator *m, tandem_value v) {
    if (admit_to_store(m, __func__, v) != TANDEM_OK)
        return 0;
    if (!is_pointer(v.bits))
        return nonzero_hash(v.bits);
    const arena *const memory = &m->heap->memory;
    uint32_t hash = 0;
    while (hash == 0) {
        const word object = made_public(m, hold_still(m, stored_form(v)));
        _Atomic uint32_t *const entry =
            is_hashed_by_address(memory, object) ? NULL : hash_entry(&m->heap->pool, object, NULL);
        if (!entry && m->reservation.is_open)
            hash_by_address(memory, object);
        /* Another thread may have chosen that before the table was made. */
        if (is_hashed_by_address(memory, object)) {
            hash = assigned_hash(m, object);
        } else if (entry) {
            hash = hash_by_entry(m, object, entry);
        } else if (!m->reservation.is_open) {
            starve_for_hashes(m, space_of(memory, object));
            break;
        }
    }
    return hash;
}
