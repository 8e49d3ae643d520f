/* The inline paths of sections, of any value, and of pairs. Nothing here is promised to stay. */
#ifndef TANDEM_DETAIL_FAST_PATHS_H
#define TANDEM_DETAIL_FAST_PATHS_H

#include <tandem/detail/gates.h>

TANDEM_DETAIL_API void tandem_detail_yield(tandem_mutator *m);
TANDEM_DETAIL_API __attribute__((cold)) tandem_value tandem_detail_fixnum_overflow(int64_t n);
TANDEM_DETAIL_API __attribute__((cold)) int64_t tandem_detail_not_a_fixnum(tandem_value v);
TANDEM_DETAIL_API bool tandem_detail_eq(tandem_mutator *m, tandem_value a, tandem_value b);
TANDEM_DETAIL_API tandem_status tandem_detail_clobber(tandem_mutator *m, tandem_value pair,
                                                      size_t side, tandem_value v);

/* A one-word cell may have been replaced, and so have two addresses, in any phase. */
TANDEM_DETAIL_INLINE bool tandem_detail_may_be_alias(tandem_value v) {
    return (v.bits & TANDEM_DETAIL_TAG_MASK) == TANDEM_DETAIL_TAG_WORD;
}

TANDEM_DETAIL_INLINE bool tandem_detail_is_asked_to_yield(tandem_mutator *m) {
    const tandem_detail_yield_gate *const gate = &tandem_detail_gates_of(m)->yield;
    const uint64_t requests = __atomic_load_n(gate->requests, __ATOMIC_RELAXED);
    return !TANDEM_DETAIL_LIKELY(TANDEM_DETAIL_CONVERT(uint32_t, requests) == 0) &&
           (requests >> 32 != gate->requests_seen ||
            __atomic_load_n(gate->parity, __ATOMIC_RELAXED) != gate->parity_seen);
}

TANDEM_DETAIL_INLINE void tandem_yield(tandem_mutator *m) {
    if (tandem_detail_is_asked_to_yield(m))
        tandem_detail_yield(m);
}

TANDEM_DETAIL_INLINE bool tandem_yield_wanted(tandem_mutator *m) {
    const tandem_detail_gates *const gates = tandem_detail_gates_of(m);
    return tandem_detail_is_asked_to_yield(m) &&
           (*gates->nesting == 1 ||
            __atomic_load_n(gates->yield.requests, __ATOMIC_RELAXED) == TANDEM_DETAIL_EVERY_YIELD);
}

TANDEM_DETAIL_INLINE bool tandem_is_nil(tandem_value v) {
    return v.bits == TANDEM_DETAIL_NIL;
}

TANDEM_DETAIL_INLINE bool tandem_is_none(tandem_value v) {
    return v.bits == TANDEM_DETAIL_NONE;
}

TANDEM_DETAIL_INLINE bool tandem_is_fixnum(tandem_value v) {
    return (v.bits & TANDEM_DETAIL_TAG_MASK) == TANDEM_DETAIL_TAG_FIXNUM;
}

TANDEM_DETAIL_INLINE tandem_value tandem_fixnum(int64_t n) {
    if (TANDEM_DETAIL_LIKELY(n >= TANDEM_FIXNUM_MIN && n <= TANDEM_FIXNUM_MAX))
        return TANDEM_DETAIL_VALUE(TANDEM_DETAIL_CONVERT(uintptr_t, n)
                                           << TANDEM_DETAIL_SIGN_SHIFT >>
                                       TANDEM_DETAIL_SPARE_BITS |
                                   TANDEM_DETAIL_TAG_FIXNUM);
    return tandem_detail_fixnum_overflow(n);
}

TANDEM_DETAIL_INLINE int64_t tandem_fixnum_value(tandem_value v) {
    if (TANDEM_DETAIL_LIKELY(tandem_is_fixnum(v)))
        return TANDEM_DETAIL_CONVERT(int64_t, v.bits << TANDEM_DETAIL_SPARE_BITS) >>
               TANDEM_DETAIL_SIGN_SHIFT;
    return tandem_detail_not_a_fixnum(v);
}

TANDEM_DETAIL_INLINE bool tandem_detail_stays(tandem_mutator *m, tandem_value v) {
    return (v.bits & TANDEM_DETAIL_TAG_MASK) <= TANDEM_DETAIL_TAG_FIXNUM ||
           !(tandem_detail_traits(m, v) & TANDEM_DETAIL_TRAIT_CONDEMNED);
}

TANDEM_DETAIL_INLINE bool tandem_eq(tandem_mutator *m, tandem_value a, tandem_value b) {
    const tandem_detail_gates *const gates = tandem_detail_gates_of(m);
    if (TANDEM_DETAIL_LIKELY((TANDEM_DETAIL_LIKELY(gates->read_pair == TANDEM_DETAIL_TAG_PAIR) ||
                              (gates->reads_uncondemned && tandem_detail_stays(m, a) &&
                               tandem_detail_stays(m, b))) &&
                             !tandem_detail_may_be_alias(TANDEM_DETAIL_VALUE(a.bits & b.bits))))
        return a.bits == b.bits;
    return tandem_detail_eq(m, a, b);
}

TANDEM_DETAIL_INLINE tandem_value tandem_cons(tandem_mutator *m, tandem_value car,
                                              tandem_value cdr) {
    tandem_detail_gates *const gates = tandem_detail_gates_of(m);
    const size_t bytes = sizeof car + sizeof cdr;
    uintptr_t address = 0;
    if (TANDEM_DETAIL_LIKELY(!tandem_is_none(car) && !tandem_is_none(cdr) &&
                             tandem_detail_take(&gates->pair_supply, bytes, &address))) {
        uintptr_t *const cell = TANDEM_DETAIL_REINTERPRET(uintptr_t *, address);
        cell[0] = car.bits;
        cell[1] = cdr.bits;
        return TANDEM_DETAIL_VALUE(address + TANDEM_DETAIL_TAG_PAIR);
    }
    return gates->pairs.cons(m, car, cdr);
}

/* The car of a bibop pair, if that is nil or lies in the same segment, and so has the same tag. */
TANDEM_DETAIL_INLINE bool tandem_detail_near_half(const tandem_detail_pairs *pairs,
                                                  tandem_value pair, uintptr_t *car) {
    const uint32_t half = __atomic_load_n(
        TANDEM_DETAIL_REINTERPRET(const uint32_t *, pair.bits - TANDEM_DETAIL_TAG_WORD),
        __ATOMIC_ACQUIRE);
    *car = TANDEM_DETAIL_NIL;
    if (half == 0)
        return true;
    *car = pairs->half_origin + TANDEM_DETAIL_CONVERT(uintptr_t, half) * (sizeof(uintptr_t) / 2);
    return !(half & 1) && (*car ^ pair.bits) >> TANDEM_DETAIL_SEGMENT_SHIFT == 0;
}

/* The car of a record, or of a list word that is a plain cell. */
TANDEM_DETAIL_INLINE bool tandem_detail_plain_word(const tandem_detail_pairs *pairs,
                                                   tandem_value pair, uintptr_t *car) {
    const uintptr_t bits =
        __atomic_load_n(TANDEM_DETAIL_REINTERPRET(const uintptr_t *, pair.bits + pairs->car_offset),
                        __ATOMIC_ACQUIRE);
    *car = bits << TANDEM_DETAIL_SPARE_BITS >> TANDEM_DETAIL_SPARE_BITS;
    return !(bits & TANDEM_DETAIL_UNUSUAL_WORD);
}

TANDEM_DETAIL_INLINE tandem_value tandem_car(tandem_mutator *m, tandem_value pair) {
    const tandem_detail_gates *const gates = tandem_detail_gates_of(m);
    if (TANDEM_DETAIL_LIKELY(
            tandem_detail_may_read(m, pair, gates->read_pair, TANDEM_DETAIL_TAG_PAIR)))
        return TANDEM_DETAIL_VALUE(
            __atomic_load_n(tandem_detail_words(pair, TANDEM_DETAIL_TAG_PAIR), __ATOMIC_ACQUIRE));
    const tandem_detail_pairs *const pairs = &gates->pairs;
    uintptr_t car = TANDEM_DETAIL_NIL;
    if (TANDEM_DETAIL_LIKELY(tandem_detail_passes(pair, gates->read_other_car) &&
                             (tandem_detail_traits(m, pair) &
                              (TANDEM_DETAIL_FORM_MASK << TANDEM_DETAIL_FORM_SHIFT |
                               TANDEM_DETAIL_TRAIT_CONDEMNED)) == pairs->form_trait &&
                             (TANDEM_DETAIL_LIKELY(!pairs->half_origin)
                                  ? tandem_detail_plain_word(pairs, pair, &car)
                                  : tandem_detail_near_half(pairs, pair, &car))))
        return TANDEM_DETAIL_VALUE(car);
    return pairs->car(m, pair);
}

TANDEM_DETAIL_INLINE tandem_value tandem_cdr(tandem_mutator *m, tandem_value pair) {
    const tandem_detail_gates *const gates = tandem_detail_gates_of(m);
    if (TANDEM_DETAIL_LIKELY(
            tandem_detail_may_read(m, pair, gates->read_pair, TANDEM_DETAIL_TAG_PAIR)))
        return TANDEM_DETAIL_VALUE(__atomic_load_n(
            tandem_detail_words(pair, TANDEM_DETAIL_TAG_PAIR) + 1, __ATOMIC_ACQUIRE));
    return gates->pairs.cdr(m, pair);
}

TANDEM_DETAIL_INLINE tandem_status tandem_detail_set_side(tandem_mutator *m, tandem_value pair,
                                                          size_t side, tandem_value v) {
    if (TANDEM_DETAIL_LIKELY(tandem_detail_passes(pair, tandem_detail_gates_of(m)->write_pair) &&
                             tandem_detail_may_store(m, pair, v))) {
        __atomic_store_n(tandem_detail_words(pair, TANDEM_DETAIL_TAG_PAIR) + side, v.bits,
                         __ATOMIC_RELEASE);
        return TANDEM_OK;
    }
    return tandem_detail_clobber(m, pair, side, v);
}

TANDEM_DETAIL_INLINE tandem_status tandem_set_car(tandem_mutator *m, tandem_value pair,
                                                  tandem_value v) {
    return tandem_detail_set_side(m, pair, 0, v);
}

TANDEM_DETAIL_INLINE tandem_status tandem_set_cdr(tandem_mutator *m, tandem_value pair,
                                                  tandem_value v) {
    return tandem_detail_set_side(m, pair, 1, v);
}

#endif
