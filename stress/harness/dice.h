/* Seeded random choices: SplitMix64 (Steele, Lea and Flood 2014). */
#ifndef STRESS_HARNESS_DICE_H
#define STRESS_HARNESS_DICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} dice;

static inline uint64_t dice_roll(dice *self) {
    uint64_t bits = self->state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

/* For a bound of at most 2^32. A bound of 0 gives 0. */
static inline size_t dice_below(dice *self, size_t bound) {
    return (dice_roll(self) >> 32) * bound >> 32;
}

static inline bool dice_one_in(dice *self, size_t odds) {
    return dice_below(self, odds) == 0;
}

/* Below the bound, with each doubling about as likely as the next. */
static inline size_t dice_skewed(dice *self, size_t bound) {
    const size_t doublings = 64 - (size_t)__builtin_clzll(bound);
    return dice_below(self, bound >> dice_below(self, doublings));
}

/* Any number that a fixnum holds. */
static inline int64_t dice_number(dice *self) {
    return (int64_t)dice_roll(self) / 256;
}

/* An object's size in bytes: mostly small, at times of any size class, rarely over 32 KiB. */
static inline size_t dice_size(dice *self) {
    if (dice_one_in(self, 1024))
        return 33000 + dice_below(self, 100000);
    if (dice_one_in(self, 16))
        return dice_below(self, (size_t)128 << dice_below(self, 9));
    return dice_below(self, 128);
}

#endif
