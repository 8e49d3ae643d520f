/* An item is a record in the heap. Once it is in the table only its expiry and its last use change,
 * so readers need no lock, and one that is replaced stays whole for whoever still holds it.
 *
 * A long value is a vector of chunks. Chunks fill their cells exactly and the collector can move
 * them, where one long byte string would be rounded up and, past 32 KiB, stay where it is. */
#ifndef STRESS_CACHE_STORE_ITEM_H
#define STRESS_CACHE_STORE_ITEM_H

#include "stress/cache/store/text.h"

#include <tandem/template.h>

typedef enum {
    ITEM_KEY,
    ITEM_VALUE,
    ITEM_HASH,
    ITEM_COST_AND_FLAGS, /* 32 bits each, which keeps the record to 64 bytes */
    ITEM_CAS,
    ITEM_EXPIRY,   /* Unix time in milliseconds */
    ITEM_LAST_USE, /* by the table's clock */
    ITEM_FIELDS
} item_field;

typedef struct {
    text name;
    uint64_t hash;
} hashed_key;

tandem_status item_define(tandem_heap *heap, const tandem_template **type);
/* The value is zeros, to be written before the item is shared. TANDEM_NONE: no memory. */
tandem_value item_create(tandem_mutator *m, const tandem_template *type, hashed_key key,
                         size_t length, uint32_t flags, int64_t expiry_ms);

static inline uint64_t item_get(tandem_mutator *m, tandem_value item, item_field field) {
    return (uint64_t)tandem_record_get_int(m, item, field);
}

static inline void item_set(tandem_mutator *m, tandem_value item, item_field field, uint64_t n) {
    tandem_record_set_int(m, item, field, (int64_t)n);
}

static inline uint32_t item_flags(tandem_mutator *m, tandem_value item) {
    return (uint32_t)item_get(m, item, ITEM_COST_AND_FLAGS);
}

static inline bool item_has_expired(tandem_mutator *m, tandem_value item, int64_t now_ms) {
    return tandem_record_get_int(m, item, ITEM_EXPIRY) <= now_ms;
}

bool item_has_key(tandem_mutator *m, tandem_value item, hashed_key key);
size_t item_length(tandem_mutator *m, tandem_value item);
/* The value from this offset to the end of its chunk, valid until the section ends. */
text item_piece(tandem_mutator *m, tandem_value item, size_t offset);
void item_write(tandem_mutator *m, tandem_value item, size_t offset, text source);
void item_write_value_of(tandem_mutator *m, tandem_value item, size_t offset, tandem_value source);

/* What these take of the heap, in bytes. */
size_t vector_cost(size_t length);
size_t item_cost(size_t key_length, size_t length);

static inline size_t item_cost_of(tandem_mutator *m, tandem_value item) {
    return item_get(m, item, ITEM_COST_AND_FLAGS) >> 32;
}

#endif
