/* The faults of docs/papers/steele-1975-faults.md, in its order. Each test stops the collector
 * where the printed algorithm goes wrong, asserts that it is there, and then does what the list
 * processor did. */
#include "stress/tests/unit/held_cycle.h"

#include <tandem/steele.h>

#include <sched.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

static void assert_number(tandem_value v, int64_t expected) {
    assert_int_equal(v.bits, tandem_fixnum(expected).bits);
}

/* One survivor in each of two segments. The second, (1 . itself) on top of the listpdl, will move
 * into the first. Returns its old address. */
static word begin_to_move_a_pair(held_cycle *held, const char *sync, gcstate state) {
    held_cycle_open(held, sync);
    tandem_mutator *const m = held->m;
    tandem_push(m, tandem_cons(m, TANDEM_NIL, TANDEM_NIL));
    const tandem_value pair = lone_pair(held, tandem_fixnum(1), TANDEM_NIL);
    tandem_set_cdr(m, pair, pair);
    tandem_push(m, pair);
    held_cycle_begin(held, CAUSE_COMPACT, state);
    return stored_form(pair);
}

static tandem_value finish_moving(held_cycle *held, word old) {
    held_cycle_finish(held);
    const tandem_value pair = tandem_peek(held->m, 0);
    assert_int_not_equal(stored_form(pair), old);
    return pair;
}

static void a_store_cannot_come_between_the_copy_and_the_move(void **sync) {
    held_cycle held;
    const word old = begin_to_move_a_pair(&held, *sync, GCSTATE_RELOCATE);
    assert_in_range(held_cycle_run_to(&held, old, ON_ANY_ACCESS) - address_of(old), 0,
                    GRANULE_SIZE - 1);
    tandem_enter(held.m);
    assert_false(try_munch(&held.m->processor->sync, old));
    held_cycle_resume(&held, GCSTATE_IDLE);
    tandem_set_car(held.m, tandem_peek(held.m, 0), tandem_fixnum(2));
    tandem_leave(held.m);
    assert_number(tandem_car(held.m, finish_moving(&held, old)), 2);
    close_fixture(held.f);
}

static void free_cells_do_not_move(void **sync) {
    held_cycle held;
    const word old = begin_to_move_a_pair(&held, *sync, GCSTATE_RELOCATE);
    /* Above the survivor lie cells that its allocator had claimed and not used. */
    assert_int_equal(mark_at(&held, old + GRANULE_SIZE), 0);
    assert_true(is_condemned(held.memory, old + GRANULE_SIZE));
    finish_moving(&held, old);
    assert_int_equal(tandem_heap_stats(held.f.heap).relocated_bytes, GRANULE_SIZE);

    tandem_value list = TANDEM_NIL;
    for (int64_t i = 0; i < (int64_t)2 * GRANULES_PER_SEGMENT; i++)
        list = tandem_cons(held.m, tandem_fixnum(i), list);
    for (int64_t i = (int64_t)2 * GRANULES_PER_SEGMENT; i-- > 0; list = tandem_cdr(held.m, list))
        assert_number(tandem_car(held.m, list), i);
    close_fixture(held.f);
}

static void a_pair_is_itself_while_its_new_address_is_written(void **sync) {
    held_cycle held;
    const word old = begin_to_move_a_pair(&held, *sync, GCSTATE_RELOCATE);
    assert_int_equal(held_cycle_run_to(&held, old, ON_WRITE), address_of(old));
    tandem_enter(held.m);
    assert_false(tandem_eq(held.m, tandem_peek(held.m, 0), tandem_fixnum(1)));
    tandem_steele_pdlget(held.m, 0);
    tandem_leave(held.m);
    const tandem_value pushed = finish_moving(&held, old);
    assert_true(tandem_eq(held.m, pushed, tandem_peek(held.m, 1)));
    close_fixture(held.f);
}

static void update_does_not_undo_a_store_made_by_the_old_address(void **sync) {
    held_cycle held;
    const word old = begin_to_move_a_pair(&held, *sync, GCSTATE_UPDATE);
    /* It has read the old address in the copy's cdr, and is looking up the new one. */
    assert_int_equal(held_cycle_run_to(&held, old, ON_ANY_ACCESS), address_of(old));
    assert_int_equal(load_slot(&slots_of(new_address(old))[1]), old);
    tandem_enter(held.m);
    assert_int_equal(stored_form(tandem_peek(held.m, 0)), old);
    tandem_set_cdr(held.m, tandem_peek(held.m, 0), tandem_fixnum(2));
    tandem_leave(held.m);
    assert_number(tandem_cdr(held.m, finish_moving(&held, old)), 2);
    close_fixture(held.f);
}

/* Returns in a section, with the marker past the first slice of the listpdl. The top slot is beyond
 * that slice, and holds the only pointer to an unmarked pair. */
static tandem_value mark_part_of_the_listpdl(held_cycle *held, const char *sync) {
    held_cycle_open(held, sync);
    tandem_mutator *const m = held->m;
    const tandem_value unreached = tandem_cons(m, tandem_fixnum(1), TANDEM_NIL);
    const tandem_value first = lone_pair(held, TANDEM_NIL, TANDEM_NIL);
    tandem_push(m, first);
    while (tandem_listpdl_length(m) < LISTPDL_FIRST_CHUNK)
        tandem_push(m, TANDEM_NIL);
    tandem_push(m, unreached);
    held_cycle_begin(held, CAUSE_COLLECT, GCSTATE_MARK);
    held_cycle_run_to(held, stored_form(first), ON_ANY_ACCESS);
    assert_true(is_marked_now(held, stored_form(first)));
    assert_int_equal(mark_at(held, stored_form(unreached)), 0);
    tandem_enter(m);
    return tandem_peek(m, 0);
}

static void assert_survives(held_cycle *held, tandem_value pair) {
    tandem_leave(held->m);
    held_cycle_finish(held);
    assert_true(is_marked_now(held, stored_form(pair)));
    close_fixture(held->f);
}

static void a_push_into_a_slot_that_was_scanned_is_traced(void **sync) {
    held_cycle held;
    const tandem_value unreached = mark_part_of_the_listpdl(&held, *sync);
    while (tandem_listpdl_length(held.m) > 0)
        tandem_pop(held.m);
    tandem_push(held.m, unreached);
    assert_survives(&held, unreached);
}

static void a_push_into_a_slot_that_is_never_scanned_is_traced(void **sync) {
    held_cycle held;
    const tandem_value unreached = mark_part_of_the_listpdl(&held, *sync);
    /* The scan stops at the length that it found first. */
    tandem_poke(held.m, 0, TANDEM_NIL);
    tandem_push(held.m, unreached);
    assert_survives(&held, unreached);
}

static void a_pdlput_into_a_slot_that_was_just_read_is_traced(void **sync) {
    held_cycle held;
    const tandem_value unreached = mark_part_of_the_listpdl(&held, *sync);
    tandem_steele_pdlput(held.m, -LISTPDL_FIRST_CHUNK);
    assert_survives(&held, unreached);
}

static void a_cell_made_just_behind_the_sweep_is_traced_in_the_next_cycle(void **sync) {
    held_cycle held;
    held_cycle_open(&held, *sync);
    tandem_mutator *const m = held.m;
    const tandem_value child = tandem_cons(m, tandem_fixnum(1), TANDEM_NIL);
    tandem_push(m, child);
    /* So many that the last one's marks are on another page, even of 64 KiB. */
    word last = NIL;
    for (size_t i = 0; i < 2 * SEGMENT_SIZE / GRANULES_PER_SEGMENT; i++)
        last = stored_form(lone_pair(&held, TANDEM_NIL, TANDEM_NIL));
    held_cycle_begin(&held, CAUSE_COLLECT, GCSTATE_RECLAIM);
    held_cycle_run_to(&held, (uintptr_t)mark_of(held.memory, last), ON_ANY_ACCESS);

    tandem_enter(m);
    const tandem_value parent = tandem_cons(m, tandem_pop(m), TANDEM_NIL);
    tandem_push(m, parent);
    assert_in_range(stored_form(parent), stored_form(child), last);
    /* With a nursery, it is the end of the section that publishes the cell, and so marks it. */
    tandem_leave(m);
    assert_true(is_marked_now(&held, stored_form(parent)));
    held_cycle_finish(&held);

    assert_int_equal(tandem_collect(m, TANDEM_COLLECT), TANDEM_OK);
    assert_true(is_marked_now(&held, stored_form(child)));
    close_fixture(held.f);
}

typedef struct {
    space home;
    segment *added;
} addition;

static void *add_to_freelist(void *argument) {
    addition *const self = argument;
    freelist_add(&self->home, 0, self->added, 0);
    return NULL;
}

static void the_last_free_cell_can_be_taken_during_an_append(void **unused) {
    (void)unused;
    /* The second segment's link ends a page, so the append stops when it has read the list's head
     * and is about to link to that. */
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *const pages =
        mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(pages, MAP_FAILED);
    segment *const second = (segment *)(pages + page - offsetof(segment, claimed_cells));
    const arena memory = {.base = SEGMENT_SIZE, .segments = second - 1};
    addition append = {{.cell_size = GRANULE_SIZE}, second};
    second[-1].cell_count = second->cell_count = 1;
    freelist_add(&append.home, 0, second - 1, 0);

    tripwire_set((uintptr_t)pages, ON_WRITE);
    pthread_t appender;
    assert_int_equal(pthread_create(&appender, NULL, add_to_freelist, &append), 0);
    assert_int_equal(tripwire_await(), (uintptr_t)&second->next_free);
    assert_int_equal(freelist_claim(&append.home, &memory, 0, 1).next, SEGMENT_SIZE);
    assert_int_equal(freelist_claim(&append.home, &memory, 0, 1).next, 0);
    tripwire_release();
    pthread_join(appender, NULL);

    assert_null(atomic_load(&second->next_free));
    assert_int_equal(freelist_claim(&append.home, &memory, 0, 1).next, (size_t)2 * SEGMENT_SIZE);
    assert_int_equal(freelist_claim(&append.home, &memory, 0, 1).next, 0);
    munmap(pages, 2 * page);
}

static void the_end_of_marking_pushes_the_value_and_not_its_holder(void **sync) {
    held_cycle held;
    held_cycle_open(&held, *sync);
    tandem_mutator *const m = held.m;
    tandem_push(m, tandem_cons(m, TANDEM_NIL, TANDEM_NIL));
    held_cycle_begin(&held, CAUSE_COLLECT, GCSTATE_MARK);
    /* A section of the mark state leaves an unmarked pair within reach of the seal state. */
    tandem_enter(m);
    held_cycle_resume(&held, GCSTATE_SEAL);
    while (gcstamp_state(current_gcstamp(&m->heap->sync)) != GCSTATE_SEAL)
        sched_yield();
    tandem_push(m, tandem_cons(m, tandem_cons(m, TANDEM_NIL, TANDEM_NIL), TANDEM_NIL));
    tandem_leave(m);
    held_cycle_await(&held);

    tandem_enter(m);
    const tandem_value unmarked = tandem_car(m, tandem_pop(m));
    const tandem_value holder = tandem_peek(m, 0);
    assert_int_equal(mark_at(&held, stored_form(unmarked)), 0);
    tandem_set_car(m, holder, unmarked);
    assert_int_equal(mark_at(&held, stored_form(unmarked)), MARK_GREY);
    assert_true(is_marked_now(&held, stored_form(holder)));
    assert_survives(&held, unmarked);
}

static void create_gives_up_on_a_full_heap(void **sync) {
    char options[64];
    (void)snprintf(options, sizeof options, "%s max-heap=2M", (const char *)*sync);
    const fixture f = open_fixture(options, NULL);
    tandem_steele_space *wide = NULL;
    assert_int_equal(tandem_steele_space_create(f.heap, TANDEM_STEELE_MAX_POINTERS, &wide),
                     TANDEM_OK);
    tandem_steele_pushitem(f.m, TANDEM_NIL);
    tandem_status status = TANDEM_OK;
    uint64_t cycles = 0;
    while (status == TANDEM_OK) {
        tandem_enter(f.m);
        while (tandem_listpdl_length(f.m) < TANDEM_STEELE_MAX_POINTERS)
            assert_int_equal(tandem_push(f.m, TANDEM_NIL), TANDEM_OK);
        tandem_leave(f.m);
        cycles = tandem_heap_stats(f.heap).cycles;
        status = tandem_steele_create(f.m, wide);
    }
    assert_int_equal(status, TANDEM_NO_MEMORY);
    assert_true(tandem_heap_stats(f.heap).cycles > cycles);
    assert_true(tandem_heap_stats(f.heap).live_bytes > 1 << 20);
    close_fixture(f);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        IN_BOTH_MODES(a_store_cannot_come_between_the_copy_and_the_move),
        IN_BOTH_MODES(free_cells_do_not_move),
        IN_BOTH_MODES(a_pair_is_itself_while_its_new_address_is_written),
        IN_BOTH_MODES(update_does_not_undo_a_store_made_by_the_old_address),
        IN_BOTH_MODES(a_push_into_a_slot_that_was_scanned_is_traced),
        IN_BOTH_MODES(a_push_into_a_slot_that_is_never_scanned_is_traced),
        IN_BOTH_MODES(a_pdlput_into_a_slot_that_was_just_read_is_traced),
        IN_BOTH_MODES(a_cell_made_just_behind_the_sweep_is_traced_in_the_next_cycle),
        cmocka_unit_test(the_last_free_cell_can_be_taken_during_an_append),
        IN_BOTH_MODES(the_end_of_marking_pushes_the_value_and_not_its_holder),
        IN_BOTH_MODES(create_gives_up_on_a_full_heap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
