/* MacLISP's list cell is one word of two halves. A half has no room for a tag, so a pointer's
 * comes from the traits of its segment.
 *
 *    31                                        1   0
 *   |                     0                     | 0 |   nil
 *   |              a signed fixnum              | 1 |
 *   |  1 + the words before it in the arena     | 0 |   an object */
#ifndef RUNTIME_LAYOUTS_HALVES_HALVES_H
#define RUNTIME_LAYOUTS_HALVES_HALVES_H

#include "runtime/memory/arena.h"

#include <tandem/bibop.h>

enum {
    HALF_TAG_BITS = 1,
    HALF_FIXNUM_BITS = 32 - HALF_TAG_BITS
};

typedef _Atomic uint32_t half_slot;

static inline half_slot *halves_of(word pair) {
    return (half_slot *)address_of(pair);
}

static inline bool halves_reach_all(const arena *memory) {
    return memory->segment_count <= TANDEM_BIBOP_MAX_HEAP / SEGMENT_SIZE;
}

static inline bool is_fixnum_within(word value, int bits) {
    const int64_t n = integer_in(value);
    return tag_of(value) == TAG_FIXNUM && n >> (bits - 1) == n >> 63;
}

/* A value that does not fit goes in a box. */
static inline bool fits_half(word value) {
    return value == NIL || is_pointer(value) || is_fixnum_within(value, HALF_FIXNUM_BITS);
}

static inline uint32_t half_from_pointer(const arena *memory, word pointer) {
    return (uint32_t)((pointer - memory->base) / sizeof(word) + 1) << HALF_TAG_BITS;
}

static inline uint32_t half_from(const arena *memory, word value) {
    if (is_pointer(value))
        return half_from_pointer(memory, value);
    return (uint32_t)(value >> TAG_BITS) << HALF_TAG_BITS | (uint32_t)(value & TAG_FIXNUM);
}

static inline bool half_is_pointer(uint32_t half) {
    return half != 0 && half % 2 == 0;
}

static inline uintptr_t address_from_half(const arena *memory, uint32_t half) {
    return memory->base - sizeof(word) + (uintptr_t)half * (sizeof(word) / 2);
}

static inline word value_from_half(const arena *memory, uint32_t half) {
    if (!half_is_pointer(half))
        return ((word)((int64_t)(int32_t)half >> HALF_TAG_BITS) << TAG_BITS & VALUE_MASK) |
               (half & TAG_FIXNUM);
    const uintptr_t address = address_from_half(memory, half);
    return address + (load_traits(memory, address) & TANDEM_DETAIL_TAG_MASK);
}

static inline word load_half(const arena *memory, word pair, size_t index) {
    return value_from_half(memory,
                           atomic_load_explicit(&halves_of(pair)[index], memory_order_acquire));
}

#endif
