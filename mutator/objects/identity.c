/* An identity hash stays the same when its object moves: see runtime/memory/hashes.h. */
#include "mutator/objects/identity.h"

#include "mutator/barrier.h"
#include "mutator/checks.h"
#include "runtime/memory/hashes.h"
#include "runtime/support/mix.h"

static uint32_t nonzero_hash(uint64_t bits) {
    const uint32_t hash = (uint32_t)mix(bits);
    return hash ? hash : 1;
}

static uint32_t assign_hash(tandem_mutator *m, _Atomic uint32_t *entry) {
    uint32_t hash = atomic_load(entry);
    if (hash != 0)
        return hash;
    const uint32_t fresh = nonzero_hash(mix((uintptr_t)entry) + ++m->hashes_made);
    return atomic_compare_exchange_strong(entry, &hash, fresh) ? fresh : hash;
}

uint32_t assigned_hash(tandem_mutator *m, word object) {
    const word current = hold_still(m, object);
    return atomic_load(&segment_of(&m->heap->memory, current)->hashes)
               ? atomic_load(hash_entry(&m->heap->pool, current, NULL))
               : 0;
}

tandem_status starve_for_hashes(tandem_mutator *m, const space *home) {
    return starve(m, "table of hashes", home->cells_per_segment * sizeof(uint32_t));
}

uint32_t tandem_identity_hash(tandem_mutator *m, tandem_value v) {
    if (admit_to_store(m, __func__, v) != TANDEM_OK)
        return 0;
    if (!is_pointer(v.bits))
        return nonzero_hash(v.bits);
    uint32_t hash = 0;
    while (hash == 0) {
        const word object = made_public(m, hold_still(m, stored_form(v)));
        _Atomic uint32_t *const entry = hash_entry(&m->heap->pool, object, &m->promise);
        if (!entry) {
            starve_for_hashes(m, space_of(&m->heap->memory, object));
            break;
        }
        const alias_operations *const aliases = aliases_of(m, object);
        if (!aliases || atomic_load(entry) != 0)
            return assign_hash(m, entry);
        /* A replacement that has found no hash to carry over would lose one assigned now. */
        if (aliases->bar_replacement(m, object))
            hash = assign_hash(m, entry);
        let_go(m);
    }
    return hash;
}
