/* A queue of bytes that never grows, so that no client can make the server allocate. */
#ifndef STRESS_CACHE_PROTOCOL_BUFFER_H
#define STRESS_CACHE_PROTOCOL_BUFFER_H

#include "stress/cache/store/text.h"

#include <assert.h>

typedef struct {
    char *bytes;
    size_t start, end, capacity;
} buffer;

static inline text buffer_contents(const buffer *self) {
    return (text){self->bytes + self->start, self->end - self->start};
}

static inline bool buffer_is_empty(const buffer *self) {
    return self->start == self->end;
}

static inline bool buffer_is_full(const buffer *self) {
    return self->end - self->start == self->capacity;
}

static inline size_t buffer_room(const buffer *self) {
    return self->capacity - self->end;
}

/* The bytes stay where they are until the next buffer_pack. */
static inline void buffer_consume(buffer *self, size_t count) {
    self->start += count;
}

/* Moves the contents to the front, which turns what was consumed into room. */
static inline void buffer_pack(buffer *self) {
    memmove(self->bytes, self->bytes + self->start, self->end - self->start);
    self->end -= self->start;
    self->start = 0;
}

/* Returns the new bytes, for the caller to fill. */
static inline char *buffer_extend(buffer *self, size_t count) {
    assert(count <= buffer_room(self));
    self->end += count;
    return self->bytes + self->end - count;
}

static inline void buffer_add(buffer *self, text more) {
    memcpy(buffer_extend(self, more.length), more.start, more.length);
}

static inline void buffer_add_string(buffer *self, const char *string) {
    buffer_add(self, text_of(string));
}

static inline void buffer_add_number(buffer *self, uint64_t number) {
    char digits[MOST_DIGITS];
    buffer_add(self, text_from_unsigned(number, digits));
}

#endif
