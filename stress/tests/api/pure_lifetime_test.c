/* Pure values and purified symbols are not loose: they can be kept in C globals. */
#include "stress/tests/support/specimens.h"
#include "stress/tests/support/stepper.h"

static tandem_value list, inner, symbol_in_list, lone_symbol, interned_again;

static void use_globals(tandem_mutator *m) {
    assert_box(m, inner, 5);
    assert_eq(m, tandem_car(m, list), inner);
    assert_eq(m, numbered_symbol(m, 1), symbol_in_list);
    assert_eq(m, numbered_symbol(m, 2), lone_symbol);
    assert_eq(m, interned_again, lone_symbol);
    assert_ok(tandem_symbol_set_value(m, lone_symbol, tandem_cons(m, list, inner)));
}

static void use_globals_remotely(remote *self) {
    tandem_enter(self->m);
    use_globals(self->m);
}

static void pure_values_serve_any_section_of_any_thread(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "torture=on verify=on");
    assert_ok(tandem_purify(
        m, tandem_list(m, 2, (tandem_value[]){box(m, 5), numbered_symbol(m, 1)}), &list));
    assert_ok(tandem_purify(m, numbered_symbol(m, 2), &lone_symbol));
    inner = tandem_car(m, list);
    symbol_in_list = tandem_car(m, tandem_cdr(m, list));
    interned_again = numbered_symbol(m, 2);
    for (int cycle = 0; cycle < 2; cycle++) {
        assert_ok(tandem_collect(m, TANDEM_COMPACT));
        use_globals(m);
    }
    tandem_leave(m);
    run_on_new_thread(f->heap, use_globals_remotely, NULL);
}

enum {
    SYMBOLS = 6000,
    KEPT_ONE_IN = 8
};

static tandem_value purified[SYMBOLS / KEPT_ONE_IN], found[SYMBOLS / KEPT_ONE_IN];

static void intern_sparsely(tandem_mutator *m) {
    for (size_t i = 0; i < SYMBOLS; i++) {
        const tandem_value symbol = numbered_symbol(m, i);
        if (i % KEPT_ONE_IN == 0)
            assert_ok(tandem_push(m, symbol));
    }
}

/* The obarray has the old addresses until the update phase. */
static void purify_moved_symbols(tandem_mutator *m) {
    size_t moved = 0;
    for (size_t i = 0; i < COUNT(found); i++) {
        const tandem_value old = tandem_listpdl_get(m, i);
        assert_ok(tandem_purify(m, old, &purified[i]));
        found[i] = numbered_symbol(m, i * KEPT_ONE_IN);
        moved += (uint32_t)old.bits != (uint32_t)purified[i].bits;
    }
    assert_true(moved > 0);
}

static void a_symbol_purified_just_after_it_moved_lasts(void **state) {
    tandem_mutator *const m = play_across_relocation(
        *state, &(relocation_scene){intern_sparsely, NULL, purify_moved_symbols});
    for (size_t i = 0; i < COUNT(found); i++) {
        assert_eq(m, purified[i], numbered_symbol(m, i * KEPT_ONE_IN));
        assert_eq(m, found[i], purified[i]);
    }
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_EVERY_SETTING(pure_values_serve_any_section_of_any_thread),
        IN_BOTH_SYNCS(a_symbol_purified_just_after_it_moved_lasts),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
