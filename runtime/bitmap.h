#ifndef RUNTIME_BITMAP_H
#define RUNTIME_BITMAP_H

#include "runtime/value.h"

static inline bool bitmap_test(const uint64_t *bits, size_t index) {
    return bits[index / 64] >> index % 64 & 1;
}

static inline void bitmap_put(uint64_t *bits, size_t index, bool value) {
    const uint64_t bit = UINT64_C(1) << index % 64;
    bits[index / 64] = value ? bits[index / 64] | bit : bits[index / 64] & ~bit;
}

/* The first index in [from, end) whose bit is `value`, or `end`. */
static inline size_t bitmap_find(const uint64_t *bits, size_t from, size_t end, bool value) {
    while (from < end) {
        const uint64_t matches = (value ? bits[from / 64] : ~bits[from / 64]) >> from % 64;
        if (matches)
            return smaller(from + (size_t)__builtin_ctzll(matches), end);
        from = (from | 63) + 1;
    }
    return end;
}

/* One past the last set bit below `end`, or 0. */
static inline size_t bitmap_end_of_set(const uint64_t *bits, size_t end) {
    while (end > 0 && !bitmap_test(bits, end - 1))
        end -= end % 64 == 0 && bits[end / 64 - 1] == 0 ? 64 : 1;
    return end;
}

#endif
