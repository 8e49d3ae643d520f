/* This makes, sweeps and frees the segments' tables of identity hashes. */
#include "runtime/memory/hashes.h"

#include "runtime/memory/space.h"
#include "runtime/support/mix.h"

static size_t table_bytes(const pool *budget, const segment *entry) {
    return pool_padded(budget, entry->cell_count * sizeof(uint32_t));
}

static _Atomic uint32_t *table_in(uintptr_t hashes) {
    return (_Atomic uint32_t *)(hashes & ~HASHED_BY_ADDRESS);
}

static size_t index_of_cell(const arena *memory, word object) {
    return offset_in_span(memory, object) / space_of(memory, object)->cell_size;
}

uint32_t nonzero_hash(uint64_t bits) {
    const uint32_t hash = (uint32_t)mix(bits);
    return hash ? hash : 1;
}

void hash_by_address(const arena *memory, word object) {
    uintptr_t none = 0;
    atomic_compare_exchange_strong(&segment_of(memory, object)->hashes, &none, HASHED_BY_ADDRESS);
}

uint32_t hash_of_address(const arena *memory, word object) {
    /* The epoch sets these apart from the objects that have moved out of the same addresses. */
    return nonzero_hash(mix(object) + segment_of(memory, object)->epoch);
}

uint32_t hash_in_table(const arena *memory, word object) {
    const segment *const entry = segment_of(memory, object);
    const _Atomic uint32_t *const table = table_in(atomic_load(&entry->hashes));
    return table ? atomic_load(&table[index_of_cell(memory, object)]) : 0;
}

_Atomic uint32_t *hash_entry(pool *budget, word object, size_t *promise) {
    segment *const entry = segment_of(budget->memory, object);
    uintptr_t seen = atomic_load(&entry->hashes);
    if (table_in(seen))
        return &table_in(seen)[index_of_cell(budget->memory, object)];
    _Atomic uint32_t *const fresh =
        pool_redeem_metadata(budget, CACHE_LINE, table_bytes(budget, entry), promise);
    if (!fresh)
        return NULL;
    while (!table_in(seen))
        if (atomic_compare_exchange_strong(&entry->hashes, &seen, seen | (uintptr_t)fresh))
            return &fresh[index_of_cell(budget->memory, object)];
    pool_free_metadata(budget, (void *)fresh, table_bytes(budget, entry));
    return &table_in(seen)[index_of_cell(budget->memory, object)];
}

bool hash_carry_slowly(pool *budget, word from, word to, size_t *promise) {
    uint32_t hash = hash_in_table(budget->memory, from);
    if (hash == 0 && is_hashed_by_address(budget->memory, from))
        hash = hash_of_address(budget->memory, from);
    if (hash == 0)
        return true;
    _Atomic uint32_t *const target = hash_entry(budget, to, promise);
    if (target)
        atomic_store(target, hash);
    return target != NULL;
}

void hashes_sweep(const arena *memory, segment *swept) {
    _Atomic uint32_t *const table = table_in(atomic_load(&swept->hashes));
    if (!table)
        return;
    const space *const home = segment_space(swept);
    const word first = segment_start(memory, swept) + home->tag;
    for (size_t i = 0; i < swept->cell_count; i++)
        if (!load_mark(mark_of(memory, first + i * home->cell_size)))
            atomic_store_explicit(&table[i], 0, memory_order_relaxed);
}

void hashes_free(segment *entry, pool *budget) {
    _Atomic uint32_t *const table = table_in(atomic_exchange(&entry->hashes, 0));
    if (table)
        pool_free_metadata(budget, (void *)table, table_bytes(budget, entry));
}
