/* What jobs on Tandem share. A job's heap ends with its process. */
#ifndef STRESS_BENCH_SUBJECT_H
#define STRESS_BENCH_SUBJECT_H

#include "stress/bench/measure.h"

enum {
    STEPS_PER_YIELD = 1024
};

static inline void must(tandem_status status) {
    if (status != TANDEM_OK)
        fail("%s", tandem_last_error());
}

static inline tandem_heap *create_heap(const bench_settings *settings) {
    tandem_heap *heap;
    must(tandem_heap_create(&settings->config, &heap));
    return heap;
}

static inline tandem_mutator *attach_and_enter(tandem_heap *heap) {
    tandem_mutator *m;
    must(tandem_attach(heap, &m));
    tandem_enter(m);
    return m;
}

/* Yields now and then, and returns `held` as it is after that. */
static inline tandem_value hold_over_yield(tandem_mutator *m, size_t step, tandem_value held) {
    if (step % STEPS_PER_YIELD != 0)
        return held;
    must(tandem_push(m, held));
    tandem_yield(m);
    return tandem_pop(m);
}

/* Pushes a chain of pairs that are numbered from length - 1 at the head down to 0. */
static inline void push_chain(tandem_mutator *m, size_t length, bool through_car) {
    tandem_value chain = TANDEM_NIL;
    for (size_t i = 0; i < length; i++) {
        const tandem_value number = tandem_fixnum((int64_t)i);
        chain = through_car ? tandem_cons(m, chain, number) : tandem_cons(m, number, chain);
        chain = hold_over_yield(m, i, chain);
    }
    must(tandem_push(m, chain));
}

/* Marsaglia's xorshift; the state starts as anything but 0. */
static inline uint64_t next_random(uint64_t *state) {
    *state ^= *state << 13;
    *state ^= *state >> 7;
    return *state ^= *state << 17;
}

/* Of the numbers in such a chain, each plus 1 so that the loss of 0 shows. */
static inline uint64_t sum_chain(tandem_mutator *m, tandem_value chain, bool through_car) {
    uint64_t sum = 0;
    while (!tandem_is_nil(chain)) {
        const tandem_value car = tandem_car(m, chain);
        const tandem_value cdr = tandem_cdr(m, chain);
        sum += (uint64_t)tandem_fixnum_value(through_car ? cdr : car) + 1;
        chain = through_car ? car : cdr;
    }
    return sum;
}

#endif
