/* Identity hashes. A segment gets a table of them, with an entry for each cell, when the first of
 * its objects is hashed. An entry is 0 until then, and travels with its object.
 *
 * A segment that has no table may instead be *hashed by address*, until it is given up. That needs
 * no memory, so a reservation can count on it. Each object there has a hash that its address
 * decides, unless it moved in with another, which a table then holds. */
#ifndef RUNTIME_MEMORY_HASHES_H
#define RUNTIME_MEMORY_HASHES_H

#include "runtime/memory/pool.h"

/* A segment's `hashes` is the address of its table, or 0, with perhaps this bit. The bit never
 * changes once there is a table, so all threads agree on what an entry of 0 means. */
#define HASHED_BY_ADDRESS ((uintptr_t)1)

static inline bool is_hashed_by_address(const arena *memory, word object) {
    return (atomic_load(&segment_of(memory, object)->hashes) & HASHED_BY_ADDRESS) != 0;
}

/* Has the object's segment hashed by address, unless it has a table. */
void hash_by_address(const arena *memory, word object);
uint32_t hash_of_address(const arena *memory, word object);
/* Returns what the object's entry holds, or 0 if there is no table. */
uint32_t hash_in_table(const arena *memory, word object);
/* Returns a hash of any bits, which is never 0. */
uint32_t nonzero_hash(uint64_t bits);

/* Returns the object's entry, or NULL if there is no memory for the table. */
_Atomic uint32_t *hash_entry(pool *budget, word object, size_t *promise);
bool hash_carry_slowly(pool *budget, word from, word to, size_t *promise);
/* Clears the entries of the cells that a sweep has freed. */
void hashes_sweep(const arena *memory, segment *swept);
void hashes_free(segment *entry, pool *budget);

/* Gives `to` the hash of `from`, if it has one. Returns false if there is no memory. */
static inline bool hash_carry(pool *budget, word from, word to, size_t *promise) {
    return !atomic_load(&segment_of(budget->memory, from)->hashes) ||
           hash_carry_slowly(budget, from, to, promise);
}

#endif
