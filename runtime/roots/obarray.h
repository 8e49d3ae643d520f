/* The interned symbols, by the hash of their names. The table keeps a symbol alive only if it has
 * a value or properties. It is cut into shards, so that no lock is held for long. */
#ifndef RUNTIME_ROOTS_OBARRAY_H
#define RUNTIME_ROOTS_OBARRAY_H

#include "runtime/marking/gcpdl.h"

#include <pthread.h>

enum {
    SYMBOL_NAME, /* a byte string, with a NUL after the name */
    SYMBOL_PLIST,
    SYMBOL_VALUE_CELL, /* nil until first use */
    SYMBOL_IS_PINNED,  /* nil, or a fixnum once pure space points to it */
    SYMBOL_SLOTS
};

enum {
    /* More shards shorten each hold of a lock, and enlarge the heap's own tables. */
    OBARRAY_SHARDS = 128
};

typedef struct {
    uint64_t hash;
    word symbol; /* nil in an empty entry */
} obarray_entry;

/* A shard uses open addressing, and keeps at least one entry empty. */
typedef struct {
    pthread_mutex_t lock;
    obarray_entry *entries;
    size_t capacity; /* 0 or a power of two */
    _Atomic size_t count;
} obarray_shard;

typedef struct {
    uint64_t secret[2];
    obarray_shard shards[OBARRAY_SHARDS];
} obarray;

void obarray_init(obarray *self);
void obarray_destroy(obarray *self, pool *budget);
uint64_t obarray_hash(const obarray *self, const char *name, size_t length);

static inline obarray_shard *obarray_shard_for(obarray *self, uint64_t hash) {
    return &self->shards[(hash >> 32) % OBARRAY_SHARDS];
}

/* These two are called under the shard's lock. */

/* Returns the next entry with this hash, or NULL. Start *probes at 0. */
const obarray_entry *obarray_probe(const obarray_shard *shard, uint64_t hash, size_t *probes);
/* Returns false if there is no memory. */
bool obarray_add(obarray_shard *shard, pool *budget, obarray_entry added, size_t *promise);

/* ---- For the gc processor ---- */

void obarray_visit_kept(obarray *self, tracer *gcpdl);
void obarray_forget_dead(obarray *self, pool *budget, uint8_t colour);
void obarray_update(obarray *self, const arena *memory);

#endif
