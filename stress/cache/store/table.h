/* The hash table: a root, to a vector of shards, each a vector of slots with linear probing.
 *
 * A writer holds its shard's lock, and a reader takes none. A slot goes from nil to an item, and
 * then between items and tombstones, so a probe never ends too soon. To resize a shard, a writer
 * publishes a new vector. Readers finish in the old one, and the collector frees it after them.
 *
 * Everything but table_close is called in a section. So the locks are always taken inside one, and
 * no thread waits for the collector while it holds one. */
#ifndef STRESS_CACHE_STORE_TABLE_H
#define STRESS_CACHE_STORE_TABLE_H

#include "stress/cache/store/item.h"

#include <pthread.h>
#include <stdatomic.h>

typedef struct {
    pthread_mutex_t lock;
    size_t items, tombstones;
    size_t bytes; /* of the items and the slots */
} shard;

typedef struct {
    tandem_root *directory;
    shard *shards;
    size_t shard_count;
    uint64_t secret[2];
    _Alignas(64) _Atomic size_t items, bytes; /* the shards' sums */
    _Atomic uint64_t clock;                   /* bytes ever put in */
} table;

typedef struct {
    uint64_t evicted, expired;
    uint64_t oldest_use; /* among the items that stayed, or UINT64_MAX */
} sweep_result;

/* False: no memory. The heap's part ends with the heap. */
bool table_open(table *self, tandem_mutator *m, size_t most_bytes);
void table_close(table *self);

hashed_key table_key(const table *self, text name);
/* The item, expired or not, or nil. */
tandem_value table_find(const table *self, tandem_mutator *m, hashed_key key);
void table_note_use(const table *self, tandem_mutator *m, tandem_value item);

void table_lock(table *self, hashed_key key);
void table_unlock(table *self, hashed_key key);
/* These two need the key's lock. False: no memory, and nothing has changed. */
bool table_put(table *self, tandem_mutator *m, hashed_key key, tandem_value item);
void table_remove(table *self, tandem_mutator *m, hashed_key key);

/* Drops one shard's items that have expired, or were last used by the horizon. */
sweep_result table_sweep(table *self, tandem_mutator *m, size_t index, uint64_t horizon,
                         int64_t now_ms);
void table_clear(table *self, tandem_mutator *m);

#endif
