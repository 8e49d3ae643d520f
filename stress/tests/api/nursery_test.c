/* What the nursery reuses, what makes an object public, and how little a thread holds. */
#include "stress/tests/support/process.h"
#include "stress/tests/support/specimens.h"
#include "stress/tests/support/stepper.h"

#include <stdlib.h>
#include <tandem/compact.h>
#include <tandem/nql.h>

/* A size gives sync=semaphore a nursery too. A heap this small can have bibop pairs. */
#define WITH_NURSERY "nursery=1M max-heap=64M compact=never verify=on"

enum {
    LENGTH = KIB,
    CELL = KIB + 16 /* A string of that length takes so many bytes. */
};

/* The checked build keeps a section's serial above the address. */
static uintptr_t address_in(tandem_value v) {
    return v.bits << 16 >> 16;
}

/* Makes strings of about 1 KiB, each in a section of its own, and stores them in the root if any.
 */
static tandem_stats make_strings(const fixture *f, size_t bytes, tandem_root *root) {
    for (size_t made = 0; made < bytes; made += CELL) {
        const tandem_value string = tandem_bytes(f->m, NULL, LENGTH);
        assert_false(tandem_is_none(string));
        if (root)
            assert_ok(tandem_root_set(f->m, root, string));
        next_section(f);
    }
    return stats_of(f);
}

/* ---- Reuse ---- */

static int compare_addresses(const void *left, const void *right) {
    const uintptr_t a = *(const uintptr_t *)left;
    const uintptr_t b = *(const uintptr_t *)right;
    return (a > b) - (a < b);
}

static size_t count_distinct(uintptr_t *addresses, size_t count) {
    qsort(addresses, count, sizeof *addresses, compare_addresses);
    size_t distinct = 1;
    for (size_t i = 1; i < count; i++)
        distinct += addresses[i] != addresses[i - 1];
    return distinct;
}

static void assert_kind_is_reused(const fixture *f, size_t kind) {
    static uintptr_t addresses[4096];
    const tandem_stats before = next_section(f);
    for (size_t i = 0; i < COUNT(addresses); i++) {
        const tandem_value made = specimen(f, kind, i);
        assert_specimen(f->m, made, kind, i);
        addresses[i] = address_in(made);
        if (i % 64 == 0)
            next_section(f);
    }
    const tandem_stats after = next_section(f);
    assert_in_range(count_distinct(addresses, COUNT(addresses)), 1, COUNT(addresses) / 2);
    assert_int_equal(after.published_bytes, before.published_bytes);
    assert_true(2 * (after.reused_bytes - before.reused_bytes) >
                after.allocated_bytes - before.allocated_bytes);
}

static void assert_each_kind_is_reused(const fixture *f) {
    static const size_t others[] = {SPECIMEN_VECTOR, SPECIMEN_BYTES, SPECIMEN_RECORD,
                                    SPECIMEN_FLONUM, SPECIMEN_HUNK,  SPECIMEN_ARRAY};
    for (size_t layout = 0; layout < LAYOUT_COUNT; layout++)
        assert_kind_is_reused(f, layout);
    for (size_t i = 0; i < COUNT(others); i++)
        assert_kind_is_reused(f, others[i]);
}

static void each_kind_is_reused_in_each_phase(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, WITH_NURSERY);
    assert_each_kind_is_reused(f);
    /* Seven in eight of its pairs are garbage, so it gives the cycle work and starts no bypass. */
    push_sparse_countdown(m);
    tandem_leave(m);
    stepper steps;
    stepper_start(&steps, f);
    for (size_t i = 0; i < COUNT(busy_phases); i++) {
        stepper_hold_at(&steps, busy_phases[i]);
        tandem_enter(m);
        assert_each_kind_is_reused(f);
        assert_int_equal(tandem_section_phase(m), busy_phases[i]);
        tandem_leave(m);
    }
    stepper_finish(&steps);
    tandem_enter(m);
    assert_countdown(m, tandem_pop(m), SPARSE_LENGTH);
}

static bool garbage_starts_a_cycle(fixture *f, const char *options) {
    const scratch_trace trace = create_scratch_trace(options);
    enter_heap(f, trace.options);
    const tandem_stats stats = make_strings(f, 6 * MIB, NULL);
    const bool has_started = close_and_find_busy_cycle(f, &trace);
    assert_int_equal(stats.published_bytes, 0);
    assert_int_equal(stats.reused_bytes == 0, has_started);
    return has_started;
}

static void private_garbage_starts_no_cycle(void **state) {
    fixture *const f = *state;
    assert_false(garbage_starts_a_cycle(f, "max-heap=2M nursery=256K"));
    assert_true(garbage_starts_a_cycle(f, "max-heap=2M nursery=off"));
    assert_int_equal(garbage_starts_a_cycle(f, "max-heap=2M"), f->sync == TANDEM_SYNC_SEMAPHORE);
}

static void every_private_byte_is_counted_as_reused_or_published(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, WITH_NURSERY);
    assert_non_null(tandem_root_create(m, tandem_vector(m, 3, box(m, 1))));
    make_strings(f, (size_t)100 * CELL, NULL);
    /* A large object is born public, and so is neither. */
    tandem_bytes(m, NULL, 64 * KIB - 8);
    box(m, 2);
    tandem_detach(m);
    ((fixture *)*state)->m = NULL;
    assert_int_equal(stats_of(f).published_bytes, 3 * PAIR_BYTES);
    assert_int_equal(stats_of(f).reused_bytes, (size_t)100 * CELL + PAIR_BYTES);
    assert_int_equal(stats_of(f).allocated_bytes, (size_t)100 * CELL + 64 * KIB + 4 * PAIR_BYTES);
}

static void a_thread_that_publishes_all_bypasses_the_nursery_until_it_stops(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, WITH_NURSERY);
    const tandem_stats busy = make_strings(f, 2 * MIB, tandem_root_create(m, TANDEM_NIL));
    assert_in_range(busy.published_bytes, 64 * KIB, MIB);
    assert_int_equal(busy.reused_bytes, 0);
    /* No bypass lasts so long. */
    const uint64_t reused = make_strings(f, 5 * MIB, NULL).reused_bytes;
    assert_in_range(make_strings(f, MIB, NULL).reused_bytes - reused, MIB - 16 * KIB,
                    MIB + 16 * KIB);
}

/* ---- What publishes without a store ---- */

/* The string that was just made must now be public, so that later ones pass it by. */
static void assert_published(const fixture *f, tandem_value string, uint64_t published_before) {
    const uintptr_t address = address_in(string);
    assert_in_range(next_section(f).published_bytes - published_before, CELL, CELL + 64);
    for (size_t i = 0; i < 32; i++) {
        assert_int_not_equal(address_in(tandem_bytes(f->m, NULL, LENGTH)), address);
        next_section(f);
    }
}

static void check_string(tandem_mutator *m, tandem_value string, void *context) {
    (void)context;
    assert_patterned(m, string, LENGTH, 1);
}

static void a_hash_publishes(void **state) {
    tandem_mutator *const m = enter_heap(*state, WITH_NURSERY);
    const tandem_value string = patterned_bytes(m, LENGTH, 1);
    assert_int_not_equal(tandem_identity_hash(m, string), 0);
    assert_published(*state, string, 0);
}

static void a_pin_publishes(void **state) {
    tandem_mutator *const m = enter_heap(*state, WITH_NURSERY);
    const tandem_value string = patterned_bytes(m, LENGTH, 1);
    const tandem_pinned *const pin = tandem_pin(m, string);
    assert_published(*state, string, 0);
    check_string(m, tandem_bytes(m, tandem_pinned_data(pin), LENGTH), NULL);
}

static void a_finalizer_publishes(void **state) {
    tandem_mutator *const m = enter_heap(*state, WITH_NURSERY);
    const tandem_value string = patterned_bytes(m, LENGTH, 1);
    assert_ok(tandem_add_finalizer(m, string, check_string, NULL));
    assert_published(*state, string, 0);
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_int_equal(tandem_run_finalizers(m, SIZE_MAX), 1);
}

static void a_weak_reference_publishes(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, WITH_NURSERY);
    static const tandem_field fields[] = {{"target", TANDEM_FIELD_WEAK, NULL}};
    const tandem_template *const watcher =
        define(f, (tandem_template_spec){.name = "watcher", FIELDS(fields)});
    for (int way = 0; way < 4; way++) {
        const uint64_t before = next_section(f).published_bytes;
        const tandem_value string = patterned_bytes(m, LENGTH, 1);
        if (way == 0)
            tandem_weak(m, string);
        else if (way == 1)
            tandem_ephemeron(m, number(1), string);
        else if (way == 2)
            tandem_record(m, watcher, &(tandem_field_init){.value = string});
        else
            assert_ok(tandem_record_set(m, tandem_record(m, watcher, NULL), 0, string));
        assert_published(f, string, before);
    }
}

/* ---- List words ---- */

static void a_reused_word_is_in_low_gear(void **state) {
    tandem_mutator *const m = enter_heap(*state, WITH_NURSERY);
    const uintptr_t geared = address_in(tandem_nql_new_vector(m, TANDEM_NQL_MAX_VECTOR));
    next_section(*state);
    /* Each of these is two words, and leads to the one before it in memory. */
    tandem_value cells[100] = {tandem_nql_new_vector(m, 2)};
    assert_int_equal(address_in(cells[0]), geared);
    for (size_t i = 1; i < COUNT(cells); i++) {
        cells[i] = tandem_nql_new_cell_with_successor(m, cells[i - 1]);
        assert_eq(m, tandem_nql_offset(m, cells[i], (ptrdiff_t)i), cells[0]);
    }
}

enum {
    REPLACED = 500,
    HEIRS = 3 * REPLACED /* These take the words of the replaced lists and their extensions. */
};

typedef struct {
    remote replacer;
    tandem_root *shelf;
    size_t pairs;
} watched_scan;

static void replace_and_reuse(remote *self) {
    const watched_scan *const scan = self->context;
    tandem_mutator *const m = self->m;
    static const tandem_value nils[3];
    uintptr_t first_replaced = 0;
    tandem_enter(m);
    for (size_t i = 0; i < REPLACED; i++) {
        const tandem_value list = tandem_compact_list(m, COUNT(nils), nils);
        first_replaced = i == 0 ? address_in(list) : first_replaced;
        assert_ok(tandem_set_cdr(m, list, number(i)));
    }
    tandem_leave(m);
    tandem_enter(m);
    tandem_value list = tandem_compact_cons(m, TANDEM_NIL, TANDEM_NIL);
    assert_int_equal(address_in(list), first_replaced);
    for (size_t i = 1; i < HEIRS; i++)
        list = tandem_compact_cons(m, TANDEM_NIL, list);
    assert_ok(tandem_vector_set(m, tandem_root_get(m, scan->shelf), 0, list));
    tandem_leave(m);
}

static bool count_pair(tandem_mutator *m, tandem_value object, void *context) {
    watched_scan *const scan = context;
    if (tandem_is_pair(m, object) && scan->pairs++ == 0)
        remote_run(&scan->replacer, replace_and_reuse);
    return true;
}

/* The scan must not take a new pair for the heir of a cell that once had its address. */
static void a_scan_counts_pairs_in_cells_that_another_thread_reused(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, WITH_NURSERY);
    const tandem_value all = tandem_vector(m, 3, tandem_compact_cons(m, TANDEM_NIL, TANDEM_NIL));
    watched_scan scan = {.shelf = tandem_root_create(m, tandem_vector(m, 1, TANDEM_NIL))};
    assert_ok(tandem_vector_set(m, all, 1, tandem_root_get(m, scan.shelf)));
    remote_start(&scan.replacer, f->heap, &scan);
    assert_ok(tandem_list_scan(m, all, count_pair, &scan));
    remote_stop(&scan.replacer);
    assert_int_equal(scan.pairs, 1 + HEIRS);
}

/* ---- Threads ---- */

static void push_handed_value(remote *self) {
    tandem_enter(self->m);
    assert_ok(tandem_push(self->m, *(const tandem_value *)self->context));
    tandem_leave(self->m);
}

static void check_handed_value(remote *self) {
    tandem_enter(self->m);
    check_string(self->m, tandem_pop(self->m), NULL);
    tandem_leave(self->m);
}

static void without_a_nursery_a_loose_value_may_go_to_another_thread(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "nursery=off verify=on");
    tandem_value string = patterned_bytes(m, LENGTH, 1);
    if (string.bits != address_in(string))
        skip(); /* The checked build refuses this with any nursery. */
    remote taker;
    remote_start(&taker, f->heap, &string);
    remote_run(&taker, push_handed_value);
    make_strings(f, 64 * KIB, NULL);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    remote_run(&taker, check_handed_value);
    remote_stop(&taker);
}

/* This leaves out what it costs to attach a thread, which is paid with or without objects. */
static uint64_t held_for_objects(const fixture *f) {
    uint64_t bytes = 0;
    for (int type = TANDEM_TYPE_PAIR; type <= TANDEM_TYPE_BYTES; type++)
        bytes += tandem_heap_space_stats(f->heap, (tandem_type)type).held_bytes;
    return bytes;
}

typedef struct {
    tandem_heap *heap;
    pthread_barrier_t meeting;
} crowd;

/* The thread is idle, and still attached, between the two meetings. */
static void *work_briefly(void *argument) {
    crowd *const all = argument;
    tandem_mutator *const m = attach(all->heap);
    for (size_t i = 0; i < 16; i++) {
        tandem_enter(m);
        const tandem_value vector = tandem_vector(m, 2, tandem_bytes(m, NULL, 100));
        assert_false(tandem_is_none(tandem_cons(m, vector, TANDEM_NIL)));
        tandem_leave(m);
    }
    pthread_barrier_wait(&all->meeting);
    pthread_barrier_wait(&all->meeting);
    return NULL;
}

static void idle_threads_hold_little(void **state) {
    const fixture *const f = *state;
    static pthread_t threads[SANITIZED ? 200 : 3000];
    /* This section keeps a cycle from taking back what they hold before it has been counted. */
    tandem_mutator *const m = enter_heap(*state, "");
    /* A cycle may take all that the threads held before it is counted, but not this. */
    tandem_enter(m);
    assert_ok(tandem_push(m, tandem_cons(m, TANDEM_NIL, TANDEM_NIL)));
    tandem_leave(m);
    crowd all = {.heap = f->heap};
    assert_int_equal(pthread_barrier_init(&all.meeting, NULL, COUNT(threads) + 1), 0);
    pthread_attr_t small_stack;
    assert_int_equal(pthread_attr_init(&small_stack), 0);
    assert_int_equal(pthread_attr_setstacksize(&small_stack, SANITIZED ? 2 * MIB : 256 * KIB), 0);
    for (size_t i = 0; i < COUNT(threads); i++)
        assert_int_equal(pthread_create(&threads[i], &small_stack, work_briefly, &all), 0);
    pthread_barrier_wait(&all.meeting);
    assert_in_range(held_for_objects(f), 1, MIB + COUNT(threads) * 6 * KIB);
    tandem_enter(m);
    tandem_pop(m);
    tandem_leave(m);
    /* A cycle takes back even that, with no help from them. */
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_int_equal(held_for_objects(f), 0);
    pthread_barrier_wait(&all.meeting);
    for (size_t i = 0; i < COUNT(threads); i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    pthread_attr_destroy(&small_stack);
    pthread_barrier_destroy(&all.meeting);
}

static void a_thread_of_many_sizes_holds_a_segment_or_so_of_each(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "");
    size_t sizes = 0;
    for (size_t round = 0; round < 100; round++) {
        sizes = 0;
        for (size_t size = 8; size < 32 * KIB; size += size / 4 + 16, sizes++)
            assert_false(tandem_is_none(tandem_bytes(m, NULL, size)));
        next_section(f);
        assert_in_range(held_for_objects(f), 1, sizes * 72 * KIB);
    }
    assert_true(stats_of(f).reused_bytes > 4 * sizes * 72 * KIB);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_BOTH_SYNCS(each_kind_is_reused_in_each_phase),
        IN_BOTH_SYNCS(private_garbage_starts_no_cycle),
        IN_BOTH_SYNCS(every_private_byte_is_counted_as_reused_or_published),
        IN_BOTH_SYNCS(a_thread_that_publishes_all_bypasses_the_nursery_until_it_stops),
        IN_BOTH_SYNCS(a_hash_publishes),
        IN_BOTH_SYNCS(a_pin_publishes),
        IN_BOTH_SYNCS(a_finalizer_publishes),
        IN_BOTH_SYNCS(a_weak_reference_publishes),
        IN_BOTH_SYNCS(a_reused_word_is_in_low_gear),
        IN_BOTH_SYNCS(a_scan_counts_pairs_in_cells_that_another_thread_reused),
        IN_RCU(without_a_nursery_a_loose_value_may_go_to_another_thread),
        IN_RCU(idle_threads_hold_little),
        IN_RCU(a_thread_of_many_sizes_holds_a_segment_or_so_of_each),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
