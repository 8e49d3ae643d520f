/* Structures that would overflow a recursive collector, or take a quadratic one for ever. They are
 * worked on by remote threads, whose stacks are small. */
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

enum {
    STRIDE = 8,
    SWAPS_PER_SECTION = 2000
};

typedef struct {
    tandem_root *vector;
    dice random;
    bool swapped_in[TANDEM_PHASE_RECLAIM + 1];
} shuffle;

/* Slots are swapped with their mirrors, so that pointers cross the marker in both directions. */
static void enter_and_swap(remote *self) {
    tandem_mutator *const m = self->m;
    shuffle *const shared = self->context;
    tandem_enter(m);
    const tandem_value vector = tandem_root_get(m, shared->vector);
    for (int swaps = 0; swaps < SWAPS_PER_SECTION; swaps++) {
        const size_t i = dice_below(&shared->random, HUGE_COUNT / STRIDE) * STRIDE;
        const size_t mirror = HUGE_COUNT - 1 - i;
        const tandem_value own = tandem_vector_ref(m, vector, i);
        assert_ok(tandem_vector_set(m, vector, i, tandem_vector_ref(m, vector, mirror)));
        assert_ok(tandem_vector_set(m, vector, mirror, own));
    }
    shared->swapped_in[tandem_section_phase(m)] = true;
}

/* Two threads take turns in overlapping sections, so that no phase passes without swaps. */
static void swap_throughout_a_cycle(tandem_heap *heap, shuffle *shared) {
    remote requester;
    remote hands[2];
    remote_start(&requester, heap, NULL);
    remote_start(&hands[0], heap, shared);
    remote_start(&hands[1], heap, shared);
    remote_run(&hands[0], enter_and_swap);
    remote_post(&requester, task_compact);
    for (size_t holder = 0; !remote_poll(&requester); holder = 1 - holder) {
        remote_run(&hands[1 - holder], enter_and_swap);
        remote_leave(&hands[holder]);
    }
    remote_stop(&hands[0]);
    remote_stop(&hands[1]);
    remote_stop(&requester);
}

static void a_huge_vector_is_collected_under_mutation(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "compact=never");
    tandem_value vector = tandem_vector(m, HUGE_COUNT, box(m, HUGE_COUNT));
    for (size_t i = 0; i < HUGE_COUNT; i += STRIDE) {
        assert_ok(tandem_vector_set(m, vector, i, box(m, i)));
        box(m, i);
    }
    shuffle shared = {.vector = tandem_root_create(m, vector), .random = seeded_dice()};
    tandem_leave(m);

    swap_throughout_a_cycle(f->heap, &shared);
    for (tandem_phase phase = TANDEM_PHASE_MARK; phase <= TANDEM_PHASE_RECLAIM; phase++)
        assert_true(shared.swapped_in[phase]);

    tandem_enter(m);
    make_garbage(m, MIB);
    vector = tandem_root_get(m, shared.vector);
    for (size_t i = 0; i < HUGE_COUNT; i += STRIDE) {
        const tandem_value own = tandem_car(m, tandem_vector_ref(m, vector, i));
        const tandem_value mirrored =
            tandem_car(m, tandem_vector_ref(m, vector, HUGE_COUNT - 1 - i));
        assert_int_equal(tandem_fixnum_value(own) + tandem_fixnum_value(mirrored), HUGE_COUNT + i);
    }
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_BOTH_SYNCS(a_chain_through_car_is_collected),
        IN_BOTH_SYNCS(a_chain_through_cdr_is_collected),
        IN_BOTH_SYNCS(a_huge_vector_is_collected_under_mutation),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
