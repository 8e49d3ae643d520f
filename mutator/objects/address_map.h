/* A walk over a structure remembers what it needs in scratch memory. A map or a stack starts from
 * zeros, and freeing it leaves it so. Whatever finds no memory sets the error, and returns false or
 * NULL. */
#ifndef MUTATOR_OBJECTS_ADDRESS_MAP_H
#define MUTATOR_OBJECTS_ADDRESS_MAP_H

#include "mutator/objects/scratch.h"

typedef struct {
    word key; /* It is nil in a vacant entry. */
    word value;
} address_entry;

/* The keys must be addresses that stay put. */
typedef struct {
    address_entry *entries;
    size_t capacity, count;
} address_map;

/* Returns the key's value, which stays in place until the next is added, or NULL. */
word *address_map_find(const address_map *self, word key);
/* The key must be absent. */
bool address_map_add(address_map *self, word key, word value);
void address_map_free(address_map *self);

typedef struct {
    word *words;
    size_t capacity, count;
} word_stack;

/* Makes room for so many more words. */
bool word_stack_grow(word_stack *self, size_t count);
void word_stack_free(word_stack *self);

/* Pushes all of the words, or none. */
static inline bool word_stack_push_all(word_stack *self, const word *pushed, size_t count) {
    if (self->capacity - self->count < count && !word_stack_grow(self, count))
        return false;
    word *const top = self->words + self->count;
    self->count += count;
    for (size_t i = 0; i < count; i++)
        top[i] = pushed[i];
    return true;
}

static inline bool word_stack_push(word_stack *self, word pushed) {
    return word_stack_push_all(self, &pushed, 1);
}

#endif
