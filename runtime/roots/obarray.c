/* This keeps the shards of interned symbols, and marks, prunes and updates them in a cycle. */
#include "runtime/roots/obarray.h"

#include "runtime/os/system.h"
#include "runtime/support/mix.h"

enum {
    LEAST_CAPACITY = 8,
    /* A shard grows when it is so full. Raising this saves memory and lengthens probes. */
    FULLEST_QUARTERS = 3,
    /* It shrinks below one symbol in so many entries. Raising this saves resizes, not memory. */
    MOST_ENTRIES_PER_SYMBOL = 8
};

void obarray_init(obarray *self) {
    /* The secret is unforeseeable, so that names from outside cannot be chosen to collide. */
    system_make_secret(self->secret);
    for (size_t i = 0; i < OBARRAY_SHARDS; i++)
        pthread_mutex_init(&self->shards[i].lock, NULL);
}

static void free_entries(obarray_shard *shard, pool *budget) {
    if (shard->entries)
        pool_free_metadata(budget, shard->entries, shard->capacity * sizeof *shard->entries);
    shard->entries = NULL;
    shard->capacity = 0;
}

void obarray_destroy(obarray *self, pool *budget) {
    for (size_t i = 0; i < OBARRAY_SHARDS; i++) {
        free_entries(&self->shards[i], budget);
        pthread_mutex_destroy(&self->shards[i].lock);
    }
}

uint64_t obarray_hash(const obarray *self, const char *name, size_t length) {
    return hash_text(self->secret[0] ^ self->secret[1], name, length);
}

const obarray_entry *obarray_probe(const obarray_shard *shard, uint64_t hash, size_t *probes) {
    while (*probes < shard->capacity) {
        const obarray_entry *const entry =
            &shard->entries[(hash + (*probes)++) & (shard->capacity - 1)];
        if (entry->symbol == NIL)
            break;
        if (entry->hash == hash)
            return entry;
    }
    return NULL;
}

static void place(obarray_entry *entries, size_t capacity, obarray_entry placed) {
    size_t i = placed.hash;
    while (entries[i & (capacity - 1)].symbol != NIL)
        i++;
    entries[i & (capacity - 1)] = placed;
}

static bool resize(obarray_shard *shard, pool *budget, size_t capacity, size_t *promise) {
    obarray_entry *const entries =
        pool_redeem_metadata(budget, CACHE_LINE, capacity * sizeof *entries, promise);
    if (!entries)
        return false;
    for (size_t i = 0; i < shard->capacity; i++)
        if (shard->entries[i].symbol != NIL)
            place(entries, capacity, shard->entries[i]);
    free_entries(shard, budget);
    shard->entries = entries;
    shard->capacity = capacity;
    return true;
}

bool obarray_add(obarray_shard *shard, pool *budget, obarray_entry added, size_t *promise) {
    if (shard->count >= shard->capacity / 4 * FULLEST_QUARTERS &&
        !resize(shard, budget, larger(2 * shard->capacity, LEAST_CAPACITY), promise))
        return false;
    place(shard->entries, shard->capacity, added);
    shard->count++;
    INVARIANT(a_shard_keeps_an_empty_entry, RELAXED(&shard->count) < shard->capacity);
    return true;
}

/* A symbol that is added after this test is new, and needs nothing of this pass. */
static bool lock_unless_empty(obarray_shard *shard) {
    if (atomic_load(&shard->count) == 0)
        return false;
    pthread_mutex_lock(&shard->lock);
    return true;
}

static bool is_kept(word symbol) {
    const word value_cell = load_slot(&slots_of(symbol)[SYMBOL_VALUE_CELL]);
    return load_slot(&slots_of(symbol)[SYMBOL_PLIST]) != NIL ||
           (value_cell != NIL && load_slot(slots_of(value_cell)) != UNUSED);
}

void obarray_visit_kept(obarray *self, tracer *gcpdl) {
    for (obarray_shard *shard = self->shards; shard < self->shards + OBARRAY_SHARDS; shard++) {
        if (!lock_unless_empty(shard))
            continue;
        for (size_t i = 0; i < shard->capacity; i++)
            if (shard->entries[i].symbol != NIL && is_kept(shard->entries[i].symbol))
                tracer_visit(gcpdl, shard->entries[i].symbol);
        pthread_mutex_unlock(&shard->lock);
    }
}

/* Begins at an empty entry, so that each survivor is placed again behind those that it probed. */
static void drop_unmarked(obarray_shard *shard, const arena *memory, uint8_t colour) {
    size_t start = 0;
    while (shard->entries[start].symbol != NIL)
        start++;
    for (size_t i = start; i < start + shard->capacity; i++) {
        obarray_entry *const entry = &shard->entries[i & (shard->capacity - 1)];
        const obarray_entry lifted = *entry;
        if (lifted.symbol == NIL)
            continue;
        entry->symbol = NIL;
        if (is_marked(memory, lifted.symbol, colour))
            place(shard->entries, shard->capacity, lifted);
        else
            shard->count--;
    }
}

static void shrink(obarray_shard *shard, pool *budget) {
    size_t capacity = shard->capacity;
    while (capacity > LEAST_CAPACITY && shard->count < capacity / MOST_ENTRIES_PER_SYMBOL)
        capacity /= 2;
    if (shard->count == 0)
        free_entries(shard, budget);
    else if (capacity < shard->capacity)
        resize(shard, budget, capacity, NULL);
}

void obarray_forget_dead(obarray *self, pool *budget, uint8_t colour) {
    for (obarray_shard *shard = self->shards; shard < self->shards + OBARRAY_SHARDS; shard++) {
        if (!lock_unless_empty(shard))
            continue;
        drop_unmarked(shard, budget->memory, colour);
        shrink(shard, budget);
        pthread_mutex_unlock(&shard->lock);
    }
}

void obarray_update(obarray *self, const arena *memory) {
    for (obarray_shard *shard = self->shards; shard < self->shards + OBARRAY_SHARDS; shard++) {
        if (!lock_unless_empty(shard))
            continue;
        for (size_t i = 0; i < shard->capacity; i++)
            shard->entries[i].symbol = normalize(memory, shard->entries[i].symbol);
        pthread_mutex_unlock(&shard->lock);
    }
}
