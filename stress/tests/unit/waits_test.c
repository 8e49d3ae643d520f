/* Waiting for room: who waits, which reservations are granted, and what a refusal says. */
#include "mutator/checks.h"
#include "runtime/os/system.h"
#include "stress/tests/support/remote.h"
#include "stress/tests/support/shapes.h"

#include <stdlib.h>
#include <string.h>

/* A string of this length takes one segment, and is born public. */
#define SLAB (40 * KIB)

#define assert_made(value) assert_false(tandem_is_none(value))

/* ---- Shortages ---- */

static void serve_request(remote *self) {
    tandem_enter(self->m);
    assert_made(tandem_bytes(self->m, NULL, MIB));
    tandem_leave(self->m);
}

/* Ends the section only when the newcomer waits for room, and then sees its task to the end. */
static void leave_once_it_queues(tandem_mutator *m, remote *newcomer, remote_task *task) {
    remote_post(newcomer, task);
    for (const patience guard = patience_for("the newcomer to queue");
         !(pacer_bars(&m->collector->pacer) & BAR_FIRST_WAITER); keep_waiting(&guard))
        assert_false(remote_poll(newcomer));
    tandem_leave(m);
    remote_wait(newcomer);
    remote_stop(newcomer);
}

static void a_thread_that_never_allocated_waits_at_enter(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, "max-heap=4M");
    remote newcomer;
    remote_start(&newcomer, f->heap, NULL);
    while (!tandem_is_none(tandem_bytes(m, NULL, SLAB)))
        continue;
    leave_once_it_queues(m, &newcomer, serve_request);
    assert_int_equal(pacer_bars(&m->collector->pacer) & ~(uint32_t)BAR_SHORTAGE, 0);
}

static void note_cycles_at_enter(remote *self) {
    tandem_enter(self->m);
    *(uint64_t *)self->context = collector_latest_cycle(self->m->collector);
    tandem_leave(self->m);
}

/* One section passes the stop with segments of pairs, of which one in `stride` stays alive. Its
 * cycle cannot mark until the section ends, and by then a newcomer is waiting. */
static uint64_t cycles_awaited(fixture *f, size_t stride) {
    tandem_mutator *const m = enter_heap(f, "max-heap=16M nursery=off compact=never");
    uint64_t cycles = 0;
    remote newcomer;
    remote_start(&newcomer, f->heap, &cycles);
    tandem_value list = TANDEM_NIL;
    for (size_t i = 0; i < 12 * MIB / GRANULE_SIZE; i++) {
        const tandem_value pair = tandem_cons(m, TANDEM_NIL, list);
        assert_made(pair);
        list = i % stride == 0 ? pair : list;
    }
    assert_ok(tandem_push(m, list));
    for (const patience guard = patience_for("the cycle to begin");
         collector_latest_cycle(m->collector) == 0;)
        keep_waiting(&guard);
    leave_once_it_queues(m, &newcomer, note_cycles_at_enter);
    return cycles;
}

static void a_shortage_of_dense_live_data_awaits_one_cycle(void **state) {
    assert_int_equal(cycles_awaited(*state, 1), 1);
}

static void a_shortage_with_holes_awaits_another_cycle(void **state) {
    assert_int_equal(cycles_awaited(*state, 2), 2);
}

static const turnstile_place *last_in(turnstile *queue) {
    pthread_mutex_lock(&queue->lock);
    const turnstile_place *const last = queue->last;
    pthread_mutex_unlock(&queue->lock);
    return last;
}

static void *attach_and_detach(void *heap) {
    tandem_detach(attach(heap));
    return NULL;
}

static void attach_waits_for_garbage_to_go(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, "max-heap=4M");
    while (!tandem_is_none(tandem_bytes(m, NULL, SLAB)))
        continue;
    while (tandem_root_create(m, TANDEM_NIL))
        continue;
    pthread_t newcomer;
    assert_int_equal(pthread_create(&newcomer, NULL, attach_and_detach, f->heap), 0);
    for (const patience guard = patience_for("the newcomer to queue");
         !last_in(&m->collector->shortages);)
        keep_waiting(&guard);
    tandem_leave(m);
    assert_int_equal(pthread_join(newcomer, NULL), 0);
}

/* ---- The queue of reservations ---- */

static void reserve_much(remote *self) {
    assert_ok(tandem_reserve(self->m, 12 * MIB));
}

static void reserve_little_and_later(remote *self) {
    const remote *const earlier = self->context;
    assert_ok(tandem_reserve(self->m, MIB));
    assert_true(earlier->m->reservation.is_open);
}

static void post_and_see_it_queue(remote *asker, remote_task *task) {
    turnstile *const queue = &asker->heap->collector.reservations;
    const turnstile_place *const before = last_in(queue);
    remote_post(asker, task);
    for (const patience guard = patience_for("a reservation to queue"); last_in(queue) == before;
         keep_waiting(&guard))
        assert_false(remote_poll(asker));
}

static void reservations_are_served_in_order(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = open_heap(f, "max-heap=32M");
    m->collector->patience_ns = 100 * SECOND;
    remote large;
    remote small;
    remote_start(&large, f->heap, NULL);
    remote_start(&small, f->heap, &large);
    assert_ok(tandem_reserve(m, 15 * MIB));
    post_and_see_it_queue(&large, reserve_much);
    assert_true(pool_room_bytes(&m->heap->pool) > 2 * MIB);
    post_and_see_it_queue(&small, reserve_little_and_later);
    assert_ok(tandem_reserve(m, 0));
    remote_wait(&large);
    remote_wait(&small);
    remote_stop(&small);
    remote_stop(&large);
}

static void expect_room(remote *self) {
    assert_ok(tandem_reserve(self->m, 2 * MIB));
}

static void a_reservation_lasts_until_the_next_leave_or_reserve(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = open_heap(f, "max-heap=4M");
    assert_ok(tandem_reserve(m, 2 * MIB));
    tandem_enter(m);
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_true(pool_room_bytes(&m->heap->pool) < 2 * MIB);
    tandem_leave(m);
    run_on_new_thread(f->heap, expect_room, NULL);
    assert_ok(tandem_reserve(m, 2 * MIB));
    assert_ok(tandem_reserve(m, 0));
    run_on_new_thread(f->heap, expect_room, NULL);
}

/* Flonums take an eighth of their segments for marks, and a caller may mean to make nothing else.
 */
static void a_reservation_is_refused_only_if_flonums_would_not_fit(void **state) {
    tandem_mutator *const m = open_heap(*state, "max-heap=64M");
    const size_t flonums = pool_room(&m->heap->pool) * WORDS_PER_SEGMENT;
    assert_ok(tandem_reserve(m, flonums * sizeof(word) - 512 * KIB));
    assert_refused(tandem_reserve(m, (flonums + 1) * sizeof(word)), TANDEM_NO_MEMORY, "may take");
}

/* ---- The causes of a refusal ---- */

static void live_data_is_named(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=4M");
    while (tandem_push(m, tandem_bytes(m, NULL, SLAB)) == TANDEM_OK)
        continue;
    assert_refused(tandem_reserve(m, MIB), TANDEM_NO_MEMORY, "live data");
    assert_none(tandem_bytes(m, NULL, MIB));
    assert_contains(tandem_last_error(), "live data");
}

/* A pin on every page leaves no segment empty, and none hollow. */
static void pins_are_named(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=4M");
    for (size_t i = 0;; i++) {
        const tandem_value string = tandem_bytes(m, NULL, 1000);
        if (tandem_is_none(string) || (i % 4 == 0 && !tandem_pin(m, string)))
            break;
    }
    assert_refused(tandem_reserve(m, MIB), TANDEM_NO_MEMORY, "pins keep");
}

static void the_minimums_of_other_types_are_named(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, "max-heap=4M");
    const tandem_space_limits limits = {.min_bytes = 5 * MIB / 2};
    assert_ok(tandem_heap_set_space_limits(f->heap, TANDEM_TYPE_VECTOR, &limits));
    assert_none(tandem_bytes(m, NULL, 2 * MIB));
    assert_contains(tandem_last_error(), "min_bytes");
    assert_refused(tandem_reserve(m, MIB), TANDEM_NO_MEMORY, "min_bytes");
}

static void expect_refusal(remote *self) {
    assert_refused(tandem_reserve(self->m, 2 * MIB), TANDEM_NO_MEMORY, self->context);
}

static void another_reservation_is_named(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = open_heap(f, "max-heap=4M");
    /* With no section open, only a collector that gets no CPU could outlast this patience. */
    m->collector->patience_ns = SECOND / 2;
    assert_ok(tandem_reserve(m, 2 * MIB));
    run_on_new_thread(f->heap, expect_refusal, "open reservations");
}

static void a_thread_that_never_yields_is_named(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, "max-heap=4M");
    m->collector->patience_ns = 20 * MILLISECOND;
    assert_made(tandem_bytes(m, NULL, 2 * MIB));
    run_on_new_thread(f->heap, expect_refusal, "never yields");
}

static void a_long_or_nested_section_is_named(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=4M");
    tandem_enter(m);
    while (!tandem_is_none(tandem_bytes(m, NULL, SLAB)))
        tandem_yield(m);
    assert_contains(tandem_last_error(), "nested");
    tandem_leave(m);
    assert_none(tandem_bytes(m, NULL, SLAB));
    assert_contains(tandem_last_error(), "with no yield");
    assert_null(strstr(tandem_last_error(), "live data"));
}

static double figure_after(const char *words) {
    assert_contains(tandem_last_error(), words);
    return strtod(strstr(tandem_last_error(), words) + strlen(words), NULL);
}

static void live_data_is_named_beside_a_section_that_it_left_little_room(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=32M");
    assert_ok(tandem_push(m, tandem_bytes(m, NULL, 24 * MIB)));
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    size_t taken_bytes = 0;
    while (!tandem_is_none(tandem_bytes(m, NULL, SEGMENT_SIZE - sizeof(word))))
        taken_bytes += SEGMENT_SIZE;
    assert_in_range((size_t)figure_after("live data takes "), 24, 26);
    assert_in_range((size_t)figure_after("and leaves "), 5, 6);
    assert_in_range((size_t)(figure_after("has taken ") * MIB), taken_bytes - MIB / 10,
                    taken_bytes + MIB / 10);
}

/* Under nursery=auto, sync=rcu has a nursery and sync=semaphore has none. */
int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_BOTH_SYNCS(a_thread_that_never_allocated_waits_at_enter),
        IN_BOTH_SYNCS(a_shortage_of_dense_live_data_awaits_one_cycle),
        IN_BOTH_SYNCS(a_shortage_with_holes_awaits_another_cycle),
        IN_BOTH_SYNCS(attach_waits_for_garbage_to_go),
        IN_BOTH_SYNCS(reservations_are_served_in_order),
        IN_BOTH_SYNCS(a_reservation_lasts_until_the_next_leave_or_reserve),
        IN_RCU(a_reservation_is_refused_only_if_flonums_would_not_fit),
        IN_BOTH_SYNCS(live_data_is_named),
        IN_BOTH_SYNCS(pins_are_named),
        IN_BOTH_SYNCS(the_minimums_of_other_types_are_named),
        IN_RCU(another_reservation_is_named),
        IN_BOTH_SYNCS(a_thread_that_never_yields_is_named),
        IN_BOTH_SYNCS(a_long_or_nested_section_is_named),
        IN_BOTH_SYNCS(live_data_is_named_beside_a_section_that_it_left_little_room),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
