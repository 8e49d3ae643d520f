/* A yield is wanted of a section while a grace period waits for it, and of no other. The tests take
 * the two steps of a grace period themselves, on a heap whose collector is idle. */
#include "mutator/mutator.h"
#include "stress/tests/support/remote.h"
#include "stress/tests/support/shapes.h"

#include <urcu/urcu-memb.h>

/* The checked build always wants a yield, so there the tests show only that none hangs. */
static void assert_wants_no_yield(tandem_mutator *m) {
    assert_int_equal(tandem_yield_wanted(m), TANDEM_CHECKED);
}

static void *finish(void *domain) {
    finish_grace_period(domain);
    return NULL;
}

static void *synchronize(void *unused) {
    (void)unused;
    urcu_memb_synchronize_rcu();
    return NULL;
}

/* The holder keeps the grace period under way, and the parity shows that it has reached liburcu. */
static void expect_liburcu_to_ask(tandem_mutator *m, tandem_heap *heap, void *(*wait)(void *),
                                  sync_domain *domain) {
    remote holder;
    remote_start(&holder, heap, NULL);
    remote_enter(&holder);
    const unsigned long before = __atomic_load_n(sync_rcu.parity, __ATOMIC_RELAXED);
    pthread_t waiter;
    assert_int_equal(pthread_create(&waiter, NULL, wait, domain), 0);
    for (const patience p = patience_for("liburcu's parity");
         __atomic_load_n(sync_rcu.parity, __ATOMIC_RELAXED) == before;)
        keep_waiting(&p);
    assert_true(tandem_yield_wanted(m));
    tandem_yield(m);
    assert_wants_no_yield(m);
    remote_leave(&holder);
    assert_int_equal(pthread_join(waiter, NULL), 0);
    assert_wants_no_yield(m);
    remote_stop(&holder);
}

static void one_yield_answers_a_request(void **state) {
    tandem_mutator *const m = enter_heap(*state, "");
    sync_domain *const domain = &m->heap->sync;
    for (int round = 0; round < 2; round++) {
        assert_wants_no_yield(m);
        begin_grace_period(domain);
        assert_true(tandem_yield_wanted(m));
        tandem_yield(m);
        assert_wants_no_yield(m);
        tandem_leave(m);
        finish_grace_period(domain);
        tandem_enter(m);
    }
}

static void a_section_that_began_after_the_request_is_asked_again(void **state) {
    const fixture *const f = *state;
    tandem_heap *const other = create_heap(f, "");
    tandem_mutator *const m = enter_heap(*state, "");
    sync_domain *const domains[] = {&m->heap->sync, &other->data.sync};
    for (size_t i = 0; i < COUNT(domains); i++) {
        begin_grace_period(domains[i]);
        tandem_yield(m);
        assert_wants_no_yield(m);
        expect_liburcu_to_ask(m, f->heap, finish, domains[i]);
    }
    tandem_leave(m);
    assert_ok(tandem_heap_destroy(other));
}

static void a_grace_period_of_the_host_asks_too(void **state) {
    fixture *const f = *state;
    tandem_heap *hosted = NULL;
    tandem_config config = test_config(f, "");
    config.host_registers_rcu = true;
    assert_ok(tandem_heap_create(&config, &hosted));
    tandem_mutator *const m = enter_heap(f, "");
    assert_wants_no_yield(m);
    expect_liburcu_to_ask(m, f->heap, synchronize, NULL);
    tandem_leave(m);
    assert_ok(tandem_heap_destroy(hosted));
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_BOTH_SYNCS(one_yield_answers_a_request),
        IN_RCU(a_section_that_began_after_the_request_is_asked_again),
        IN_RCU(a_grace_period_of_the_host_asks_too),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
