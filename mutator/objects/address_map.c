#include "mutator/objects/address_map.h"

#include "runtime/support/mix.h"

#include <string.h>

enum {
    LEAST_CAPACITY = 64,
    /* Each copy of a stack touches new pages, while the unused end of a large one touches none. */
    STACK_GROWTH = 4,
    /* Keys within a block of this many bytes stay neighbours, which spares most cache misses. */
    NEIGHBOURHOOD_BYTES = 128
};

static address_entry *entry_for(const address_map *self, word key) {
    const size_t mask = self->capacity - 1;
    size_t i = mix(key / NEIGHBOURHOOD_BYTES) + key / sizeof(word);
    while (self->entries[i & mask].key != NIL && self->entries[i & mask].key != key)
        i++;
    return &self->entries[i & mask];
}

word *address_map_find(const address_map *self, word key) {
    address_entry *const entry = self->count > 0 ? entry_for(self, key) : NULL;
    return entry && entry->key == key ? &entry->value : NULL;
}

static void place(address_map *self, address_entry entry) {
    *entry_for(self, entry.key) = entry;
    self->count++;
}

bool address_map_add(address_map *self, word key, word value) {
    if (self->count >= self->capacity / 2) {
        address_map grown = {.capacity = larger(2 * self->capacity, LEAST_CAPACITY)};
        grown.entries = allocate_scratch(grown.capacity, sizeof *grown.entries);
        if (!grown.entries)
            return false;
        for (size_t i = 0; i < self->capacity; i++)
            if (self->entries[i].key != NIL)
                place(&grown, self->entries[i]);
        address_map_free(self);
        *self = grown;
    }
    place(self, (address_entry){key, value});
    return true;
}

void address_map_free(address_map *self) {
    system_free(self->entries);
    *self = (address_map){0};
}

bool word_stack_grow(word_stack *self, size_t count) {
    const size_t capacity =
        larger(STACK_GROWTH * self->capacity, larger(self->count + count, LEAST_CAPACITY));
    word *const words = allocate_scratch(capacity, sizeof(word));
    if (!words)
        return false;
    if (self->count > 0)
        memcpy(words, self->words, self->count * sizeof(word));
    system_free(self->words);
    *self = (word_stack){words, capacity, self->count};
    return true;
}

void word_stack_free(word_stack *self) {
    system_free(self->words);
    *self = (word_stack){0};
}
