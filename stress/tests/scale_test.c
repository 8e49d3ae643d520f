/* Structures that would overflow a recursive collector, or take a quadratic one for ever. They are
 * built on a remote thread, whose stack is small. */
#include "stress/tests/support/remote.h"
#include "stress/tests/support/shapes.h"

#define HUGE_COUNT ((size_t)(SANITIZED ? 100000 : 10000000))

static void keep_a_chain(remote *self) {
    tandem_mutator *const m = self->m;
    const bool through_car = *(const bool *)self->context;
    tandem_enter(m);
    assert_ok(tandem_push(m, TANDEM_NIL));
    for (size_t i = 0; i < HUGE_COUNT; tandem_yield(m)) {
        tandem_value chain = tandem_peek(m, 0);
        for (const size_t end = i + 1000; i < end; i++)
            chain =
                through_car ? tandem_cons(m, chain, number(i)) : tandem_cons(m, number(i), chain);
        assert_ok(tandem_poke(m, 0, chain));
    }
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_int_equal(tandem_heap_stats(self->heap).live_bytes, HUGE_COUNT * PAIR_BYTES);

    tandem_value chain = tandem_pop(m);
    for (size_t i = HUGE_COUNT; i-- > 0;) {
        const tandem_value car = tandem_car(m, chain);
        const tandem_value cdr = tandem_cdr(m, chain);
        assert_fixnum(through_car ? cdr : car, i);
        chain = through_car ? car : cdr;
    }
    assert_nil(chain);
}

static void a_chain_through_car_is_collected(void **state) {
    const fixture *const f = *state;
    open_heap(*state, "");
    run_on_new_thread(f->heap, keep_a_chain, &(bool){true});
}

static void a_chain_through_cdr_is_collected(void **state) {
    const fixture *const f = *state;
    open_heap(*state, "");
    run_on_new_thread(f->heap, keep_a_chain, &(bool){false});
}

/* Swaps slot i with its mirror, so that pointers cross the marker in both directions. */
static void swap_with_mirror(tandem_mutator *m, size_t i) {
    const tandem_value vector = tandem_peek(m, 0);
    const size_t mirror = HUGE_COUNT - 1 - i;
    const tandem_value low = tandem_vector_ref(m, vector, i);
    assert_ok(tandem_vector_set(m, vector, i, tandem_vector_ref(m, vector, mirror)));
    assert_ok(tandem_vector_set(m, vector, mirror, low));
}

static void compact(remote *self) {
    assert_ok(tandem_collect(self->m, TANDEM_COMPACT));
}

static void mutate_a_vector(remote *self) {
    tandem_mutator *const m = self->m;
    const size_t stride = 8;
    tandem_enter(m);
    assert_ok(tandem_push(m, tandem_vector(m, HUGE_COUNT, box(m, HUGE_COUNT))));
    for (size_t i = 0; i < HUGE_COUNT; i += stride) {
        assert_ok(tandem_vector_set(m, tandem_peek(m, 0), i, box(m, i)));
        box(m, i);
    }

    remote requester;
    remote_start(&requester, self->heap, NULL);
    remote_post(&requester, compact);
    dice random = seeded_dice();
    size_t swaps_by_phase[TANDEM_PHASE_RECLAIM + 1] = {0};
    for (bool is_done = false; !is_done; tandem_yield(m)) {
        for (int swaps = 0; swaps < 64; swaps++)
            swap_with_mirror(m, dice_below(&random, HUGE_COUNT / stride) * stride);
        swaps_by_phase[tandem_section_phase(m)]++;
        is_done = remote_poll(&requester);
    }
    remote_stop(&requester);
    assert_true(swaps_by_phase[TANDEM_PHASE_MARK] > 0 && swaps_by_phase[TANDEM_PHASE_UPDATE] > 0);

    make_garbage(m, MIB);
    const tandem_value vector = tandem_pop(m);
    for (size_t i = 0; i < HUGE_COUNT; i += stride) {
        const tandem_value own = tandem_car(m, tandem_vector_ref(m, vector, i));
        const tandem_value mirrored =
            tandem_car(m, tandem_vector_ref(m, vector, HUGE_COUNT - 1 - i));
        assert_int_equal(tandem_fixnum_value(own) + tandem_fixnum_value(mirrored), HUGE_COUNT + i);
    }
}

static void a_huge_vector_is_collected_under_mutation(void **state) {
    const fixture *const f = *state;
    open_heap(*state, "compact=never");
    run_on_new_thread(f->heap, mutate_a_vector, NULL);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_BOTH_SYNCS(a_chain_through_car_is_collected),
        IN_BOTH_SYNCS(a_chain_through_cdr_is_collected),
        IN_BOTH_SYNCS(a_huge_vector_is_collected_under_mutation),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
