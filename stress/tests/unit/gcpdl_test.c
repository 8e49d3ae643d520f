#include "stress/tests/unit/fixture.h"

enum {
    PUSHES = 10 * RING_CAPACITY
};

static size_t mark_all(tracer *gcpdl) {
    size_t marked = 0;
    while (gcpdl->depth > 0)
        marked += tracer_mark(gcpdl, gcpop(gcpdl));
    return marked;
}

static void a_full_ring_spills_and_drops_nothing(void **unused) {
    (void)unused;
    static gcpdl_ring ring;
    static tracer gcpdl;
    const fixture f = open_fixture("", NULL);
    spill_list spills = {.memory = &f.m->heap->memory};
    gcpdl.memory = spills.memory;
    gcpdl.spills = &spills;

    tandem_enter(f.m);
    gcpdl.colour = f.m->colour;
    for (size_t i = 0; i < PUSHES; i++)
        gcpush(&ring, &spills, stored_form(tandem_cons(f.m, TANDEM_NIL, TANDEM_NIL)));

    assert_true(tracer_take_ring(&gcpdl, &ring));
    assert_int_equal(mark_all(&gcpdl), RING_CAPACITY);
    assert_false(tracer_take_ring(&gcpdl, &ring));
    size_t spilled = 0;
    while (tracer_take_spill(&gcpdl))
        spilled += mark_all(&gcpdl);
    assert_int_equal(spilled, PUSHES - RING_CAPACITY);
    close_fixture(f);
}

static void a_spill_finds_cells_that_begin_inside_a_granule(void **unused) {
    (void)unused;
    static tracer gcpdl;
    const fixture f = open_fixture("nursery=off", NULL);
    spill_list spills = {.memory = &f.m->heap->memory};
    gcpdl.memory = spills.memory;
    gcpdl.spills = &spills;

    tandem_enter(f.m);
    gcpdl.colour = f.m->colour;
    word vectors[4];
    for (size_t i = 0; i < 4; i++) {
        vectors[i] = stored_form(tandem_vector(f.m, 2, TANDEM_NIL));
        assert_int_equal(address_of(vectors[i]) % GRANULE_SIZE, i % 2 * sizeof(word));
        tracer_spill_unmarked(&gcpdl, vectors[i]);
    }
    assert_true(tracer_take_spill(&gcpdl));
    assert_int_equal(gcpdl.depth, 4);
    assert_memory_equal(gcpdl.entries, vectors, sizeof vectors);
    mark_all(&gcpdl);
    close_fixture(f);
}

/* Each tooth is older than the spine, so the marker stacks every one before it traces any. */
static void a_comb_deeper_than_the_stack_survives(void **unused) {
    (void)unused;
    const size_t teeth = (size_t)4 * TRACER_CAPACITY;
    const fixture f = open_fixture("verify=on", NULL);
    tandem_enter(f.m);
    for (size_t i = 0; i < teeth; i++)
        tandem_push(f.m, tandem_cons(f.m, tandem_fixnum((int64_t)i), TANDEM_NIL));
    tandem_value comb = TANDEM_NIL;
    for (size_t i = 0; i < teeth; i++)
        comb = tandem_cons(f.m, tandem_pop(f.m), comb);
    tandem_push(f.m, comb);
    tandem_collect(f.m, TANDEM_COLLECT);
    assert_int_equal(tandem_heap_stats(f.heap).live_bytes, teeth * 2 * 2 * sizeof(word));
    close_fixture(f);
}

static collector *outrun;
static size_t steps_before_seal;

/* Stands in for a program that lengthens a queue as fast as the marker follows it. */
static void trace_behind_a_producer(tracer *gcpdl) {
    if (gcstamp_state(current_gcstamp(&outrun->heap->sync)) == GCSTATE_MARK) {
        steps_before_seal++;
        outrun->pacer.claimed_bytes += SEGMENT_SIZE;
    } else {
        cell_methods.trace(gcpdl);
    }
}

static void marking_ends_though_the_program_outruns_it(void **unused) {
    (void)unused;
    const fixture f = open_fixture("verify=on", NULL);
    outrun = f.m->collector;
    space_methods endless = cell_methods;
    endless.trace = trace_behind_a_producer;
    f.m->heap->spaces[PAIR_SPACE].methods = &endless;
    tandem_enter(f.m);
    tandem_push(f.m, tandem_cons(f.m, TANDEM_NIL, TANDEM_NIL));
    tandem_collect(f.m, TANDEM_COLLECT);
    assert_true(steps_before_seal > 0);
    assert_int_equal(tandem_heap_stats(f.heap).live_bytes, 2 * sizeof(word));
    close_fixture(f);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_ring_spills_and_drops_nothing),
        cmocka_unit_test(a_spill_finds_cells_that_begin_inside_a_granule),
        cmocka_unit_test(a_comb_deeper_than_the_stack_survives),
        cmocka_unit_test(marking_ends_though_the_program_outruns_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
