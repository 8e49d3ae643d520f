/* These test what <tandem/table.h> promises beyond the plain model of table_model_test.c. */
#include "stress/tests/support/specimens.h"
#include "stress/tests/support/stepper.h"

#include <stdatomic.h>
#include <string.h>
#include <tandem/census.h>
#include <tandem/image.h>
#include <tandem/table.h>
#include <tandem/weak.h>

static tandem_value get(tandem_mutator *m, tandem_value table, tandem_value key) {
    return tandem_table_get(m, table, key, TANDEM_NONE);
}

static uint64_t live_cells(const fixture *f, tandem_type type) {
    return tandem_heap_space_stats(f->heap, type).live_cells;
}

/* ---- Weak keys ---- */

static void a_weak_entry_lasts_as_long_as_its_key(void **state) {
    tandem_mutator *const m = enter_heap(*state, "verify=on max-heap=64M");
    assert_ok(tandem_push(m, tandem_table(m, TANDEM_KEYS_WEAK)));
    for (size_t kind = 0; kind < SPECIMEN_KINDS; kind++) {
        const tandem_value key = specimen(*state, kind, kind);
        assert_ok(tandem_table_set(m, tandem_peek(m, kind), key, tandem_cons(m, key, key)));
        assert_ok(tandem_push(m, key));
    }
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    for (size_t kind = SPECIMEN_KINDS; kind-- > 0;) {
        const tandem_value key = tandem_pop(m);
        assert_specimen(m, tandem_car(m, get(m, tandem_peek(m, kind), key)), kind, kind);
    }
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_int_equal(tandem_table_count(m, tandem_peek(m, 0)), 1);
    assert_true(tandem_table_delete(m, tandem_peek(m, 0), numbered_symbol(m, SPECIMEN_SYMBOL)));
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_int_equal(live_cells(*state, TANDEM_TYPE_TABLE), 1);
    assert_int_equal(live_cells(*state, TANDEM_TYPE_VECTOR), 0);
}

static void a_value_keeps_the_next_key_of_a_chain(void **state) {
    tandem_mutator *const m = enter_heap(*state, "verify=on max-heap=64M");
    assert_ok(tandem_push(m, tandem_table(m, TANDEM_KEYS_WEAK)));
    tandem_value key = box(m, 0);
    for (size_t n = 1; n <= 500; n++) {
        const tandem_value next = key;
        key = box(m, n);
        assert_ok(tandem_table_set(m, tandem_peek(m, 0), key, next));
    }
    assert_ok(tandem_push(m, key));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    key = tandem_pop(m);
    for (size_t n = 500; n > 0; n--, key = get(m, tandem_peek(m, 0), key))
        assert_box(m, key, n);
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_int_equal(tandem_table_count(m, tandem_peek(m, 0)), 0);
}

static void expect_no_entry(tandem_mutator *m, tandem_value key, void *table) {
    assert_int_equal(tandem_table_count(m, tandem_root_get(m, table)), 0);
    assert_none(get(m, tandem_root_get(m, table), key));
}

static void an_entry_is_gone_before_its_key_is_finalized(void **state) {
    tandem_mutator *const m = enter_heap(*state, "verify=on max-heap=64M");
    tandem_root *const table = tandem_root_create(m, tandem_table(m, TANDEM_KEYS_WEAK));
    const tandem_value key = box(m, 1);
    assert_ok(tandem_table_set(m, tandem_root_get(m, table), key, box(m, 2)));
    assert_ok(tandem_add_finalizer(m, key, expect_no_entry, table));
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_int_equal(tandem_run_finalizers(m, SIZE_MAX), 1);
}

/* No limit holds the heap down. The benchmark `weak` runs this at length. */
static void short_lived_keys_level_off(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=1G growth=4");
    assert_ok(tandem_push(m, tandem_table(m, TANDEM_KEYS_WEAK)));
    for (size_t n = 0; n < (SANITIZED ? 100000 : 400000); n++, tandem_yield(m)) {
        const tandem_value key = box(m, n);
        assert_ok(tandem_table_set(m, tandem_peek(m, 0), key, tandem_cons(m, key, key)));
        if (n % 1024 == 0)
            assert_in_range(stats_of(*state).committed_bytes, 1, 24 * MIB);
    }
    assert_true(stats_of(*state).cycles > 0);
}

/* ---- Keys that move ---- */

enum {
    MOVING_KEYS = 300
};

/* The listpdl holds a table of each kind, and on top a sparse list whose cells are their keys. */
static void build_tables(tandem_mutator *m) {
    for (tandem_keys keys = TANDEM_KEYS_IDENTITY; keys <= TANDEM_KEYS_BYTES; keys++)
        assert_ok(tandem_push(m, tandem_table(m, keys)));
    push_sparse_countdown(m);
    tandem_value key = tandem_peek(m, 0);
    for (size_t n = 0; n < MOVING_KEYS; n++, key = tandem_cdr(m, key))
        assert_ok(tandem_table_set(m, tandem_peek(m, 1 + n % 3), key, box(m, n)));
}

static tandem_value old_addresses[MOVING_KEYS];

static void note_addresses(tandem_mutator *m) {
    old_addresses[0] = tandem_peek(m, 0);
    for (size_t n = 1; n < MOVING_KEYS; n++)
        old_addresses[n] = tandem_cdr(m, old_addresses[n - 1]);
}

static void use_old_addresses(tandem_mutator *m) {
    for (size_t n = 0; n < MOVING_KEYS; n++) {
        const tandem_value table = tandem_peek(m, 1 + n % 3);
        assert_box(m, get(m, table, old_addresses[n]), n);
        assert_true(n % 2 || tandem_table_delete(m, table, old_addresses[n]));
        assert_ok(tandem_table_set(m, table, old_addresses[n], box(m, n + 1)));
    }
}

static void a_key_is_found_by_either_address(void **state) {
    tandem_mutator *const m = play_across_relocation(
        *state, &(relocation_scene){build_tables, note_addresses, use_old_addresses});
    tandem_value key = tandem_peek(m, 0);
    for (size_t n = 0; n < MOVING_KEYS; n++, key = tandem_cdr(m, key)) {
        assert_box(m, get(m, tandem_peek(m, 1 + n % 3), key), n + 1);
        assert_int_equal(tandem_table_count(m, tandem_peek(m, 1 + n % 3)), MOVING_KEYS / 3);
    }
}

/* Under layout=compact and layout=nql the key is glued to its cdr, so a new cdr replaces it. */
static void a_replaced_list_cell_keeps_its_weak_entry(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "verify=on max-heap=64M");
    assert_ok(tandem_push(m, tandem_table(m, TANDEM_KEYS_WEAK)));
    const tandem_value key = tandem_list(m, 2, (tandem_value[]){number(1), number(2)});
    assert_ok(tandem_table_set(m, tandem_peek(m, 0), key, box(m, 7)));
    assert_ok(tandem_push(m, key));
    const uint64_t before = next_section(f).allocated_bytes;
    assert_ok(tandem_set_cdr(m, tandem_peek(m, 0), number(3)));
    assert_box(m, get(m, tandem_peek(m, 1), tandem_peek(m, 0)), 7);
    assert_int_equal(next_section(f).allocated_bytes > before,
                     f->layout == TANDEM_LAYOUT_COMPACT || f->layout == TANDEM_LAYOUT_NQL);
    for (size_t cycle = 0; cycle < 3; cycle++) {
        assert_ok(tandem_collect(m, cycle == 1 ? TANDEM_COMPACT : TANDEM_COLLECT));
        assert_box(m, get(m, tandem_peek(m, 1), tandem_peek(m, 0)), 7);
    }
    tandem_pop(m);
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_int_equal(tandem_table_count(m, tandem_peek(m, 0)), 0);
}

/* ---- Byte keys ---- */

static void each_table_hashes_bytes_in_its_own_way(void **state) {
    tandem_mutator *const m = enter_heap(*state, "");
    int64_t orders[2][64];
    for (size_t i = 0; i < 2; i++) {
        const tandem_value table = tandem_table(m, TANDEM_KEYS_BYTES);
        for (size_t n = 0; n < 64; n++)
            assert_ok(tandem_table_set(m, table, tandem_bytes(m, NULL, n), number(n)));
        uint64_t cursor = 0;
        for (size_t n = 0; n < 64; n++) {
            tandem_value key;
            tandem_value value;
            assert_true(tandem_table_next(m, table, &cursor, &key, &value));
            orders[i][n] = tandem_fixnum_value(value);
        }
    }
    assert_memory_not_equal(orders[0], orders[1], sizeof orders[0]);
}

/* ---- A full heap ---- */

enum {
    WRITERS = 4,
    SMALL_QUOTA = 256 * 1024
};

static tandem_root *shared_table;
static atomic_size_t kept_in_all;

/* Each writer adds its own keys until memory runs out, drops half, and does so again. */
static void fill_and_drain(remote *self) {
    tandem_mutator *const m = self->m;
    const size_t own = *(const size_t *)self->context;
    size_t first = 0;
    size_t end = 0;
    for (size_t round = 0; round < 3; round++) {
        tandem_enter(m);
        tandem_status status = TANDEM_OK;
        for (; status == TANDEM_OK; end += status == TANDEM_OK, tandem_yield(m))
            status =
                tandem_table_set(m, tandem_root_get(m, shared_table), number(end * WRITERS + own),
                                 tandem_cons(m, number(end), TANDEM_NIL));
        assert_int_equal(status, TANDEM_NO_MEMORY);
        const tandem_value table = tandem_root_get(m, shared_table);
        assert_none(get(m, table, number(end * WRITERS + own)));
        for (size_t n = first; n < end; n++)
            assert_box(m, get(m, table, number(n * WRITERS + own)), n);
        for (const size_t middle = (first + end) / 2; first < middle; first++)
            assert_true(tandem_table_delete(m, table, number(first * WRITERS + own)));
        tandem_leave(m);
    }
    kept_in_all += end - first;
}

static void threads_in_a_full_heap_lose_nothing(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m =
        enter_heap(*state, f->layout % 2 ? "max-heap=2M nursery=off" : "max-heap=2M nursery=128K");
    shared_table = tandem_root_create(m, tandem_table(m, TANDEM_KEYS_IDENTITY));
    tandem_leave(m);
    kept_in_all = 0;
    remote writers[WRITERS];
    size_t numbers[WRITERS];
    for (size_t i = 0; i < WRITERS; i++) {
        numbers[i] = i;
        remote_start(&writers[i], f->heap, &numbers[i]);
    }
    for (size_t i = 0; i < WRITERS; i++)
        remote_post(&writers[i], fill_and_drain);
    for (size_t i = 0; i < WRITERS; i++) {
        remote_wait(&writers[i]);
        remote_stop(&writers[i]);
    }
    tandem_enter(m);
    assert_true(kept_in_all > 500);
    assert_int_equal(tandem_table_count(m, tandem_root_get(m, shared_table)), kept_in_all);
    assert_within_limit(f);
}

/* A quota makes the entries run out first, and then the nodes. */
static void only_a_new_key_needs_memory(void **state) {
    fixture *const f = *state;
    for (size_t i = 0; i < 2; i++) {
        tandem_mutator *const m = enter_heap(f, "verify=on max-heap=64M");
        assert_ok(tandem_heap_set_space_limits(f->heap, i ? TANDEM_TYPE_VECTOR : TANDEM_TYPE_TABLE,
                                               &(tandem_space_limits){.max_bytes = SMALL_QUOTA}));
        const tandem_value table = tandem_table(m, TANDEM_KEYS_IDENTITY);
        size_t count = 0;
        while (tandem_table_set(m, table, number(count), TANDEM_NIL) == TANDEM_OK)
            count++;
        assert_contains(tandem_last_error(), i ? "vector" : "table entry");
        assert_int_equal(tandem_table_count(m, table), count);
        assert_none(get(m, table, number(count)));
        for (size_t n = 0; n < count; n++) {
            assert_ok(tandem_table_set(m, table, number(n), number(n)));
            assert_fixnum(get(m, table, number(n)), n);
            assert_true(tandem_table_delete(m, table, number(n)));
        }
        close_heap(f);
    }
}

/* ---- The rest of the library ---- */

static bool count_visit(tandem_mutator *m, tandem_value object, void *context) {
    (void)m, (void)object;
    return ++*(size_t *)context;
}

static void note_tables(const tandem_census_entry *entry, void *context) {
    if (entry->space == TANDEM_TYPE_TABLE)
        *(tandem_census_entry *)context = *entry;
}

static void walks_refuse_a_table_or_see_its_strong_entries(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=64M");
    for (tandem_keys keys = TANDEM_KEYS_IDENTITY; keys <= TANDEM_KEYS_WEAK; keys++) {
        const tandem_value table = tandem_table(m, keys);
        const tandem_value key = box(m, 1);
        assert_ok(tandem_table_set(m, table, key, box(m, 2)));
        assert_ok(tandem_table_set(m, table, number(3), table));
        const tandem_value holder = tandem_cons(m, table, key);
        tandem_image image;
        tandem_value copy;
        assert_refused(tandem_image_write(m, holder, &image), TANDEM_BAD_ARGUMENT,
                       "an image cannot hold a table");
        assert_refused(tandem_purify(m, holder, &copy), TANDEM_BAD_ARGUMENT,
                       "a table cannot be pure");
        size_t visits = 0;
        assert_ok(tandem_list_scan(m, table, count_visit, &visits));
        assert_int_equal(visits, keys == TANDEM_KEYS_WEAK ? 1 : 3);
        assert_ok(tandem_push(m, holder));
    }
    tandem_census_entry counted = {0};
    assert_ok(tandem_census(m, note_tables, &counted));
    assert_string_equal(counted.name, "table");
    assert_int_equal(counted.cells, 2 + 4);
    assert_int_equal(counted.bytes, 2 * 48 + 3 * 32 + 48);
}

static void bad_arguments_change_nothing(void **state) {
    tandem_mutator *const m = enter_heap(*state, "");
    const tandem_value table = tandem_table(m, TANDEM_KEYS_BYTES);
    tandem_value v = box(m, 1);
    uint64_t cursor = 0;
    const char *const cause = "expected a table, got a pair";
    assert_misuse(tandem_is_none(tandem_table(m, (tandem_keys)3)), "tandem_table", "3 is no kind");
    assert_misuse(tandem_is_none(tandem_table_get(m, v, v, v)), "tandem_table_get", cause);
    assert_misuse(tandem_table_set(m, v, v, v) == TANDEM_BAD_ARGUMENT, "tandem_table_set", cause);
    assert_misuse(!tandem_table_delete(m, v, v), "tandem_table_delete", cause);
    assert_misuse(!tandem_table_count(m, v), "tandem_table_count", cause);
    assert_misuse(!tandem_table_next(m, v, &cursor, &v, &v), "tandem_table_next", cause);
    assert_misuse(!tandem_table_next(m, table, NULL, &v, &v), "tandem_table_next", "cursor");
    assert_misuse(!tandem_table_next(m, table, &cursor, &v, NULL), "tandem_table_next", "result");
    assert_misuse(!tandem_weak_refers_to(m, table, v), "tandem_weak_refers_to", "got a table");

    assert_int_equal(tandem_table_set(m, TANDEM_NONE, v, v), TANDEM_NO_MEMORY);
    assert_int_equal(tandem_table_set(m, table, TANDEM_NONE, v), TANDEM_NO_MEMORY);
    assert_int_equal(tandem_table_set(m, table, v, TANDEM_NONE), TANDEM_NO_MEMORY);
    assert_none(tandem_table_get(m, table, TANDEM_NONE, v));
    assert_false(tandem_table_delete(m, table, TANDEM_NONE));
    assert_int_equal(tandem_table_count(m, table), 0);
    assert_true(tandem_weak_refers_to(m, tandem_weak(m, v), v));
    tandem_leave(m);
    assert_misuse(tandem_is_none(tandem_table(m, TANDEM_KEYS_WEAK)), "tandem_table", "outside");
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {IN_BOTH_SYNCS(a_weak_entry_lasts_as_long_as_its_key),
                                       IN_EACH_LAYOUT(a_value_keeps_the_next_key_of_a_chain),
                                       IN_EACH_LAYOUT(an_entry_is_gone_before_its_key_is_finalized),
                                       IN_RCU(short_lived_keys_level_off),
                                       IN_EVERY_SETTING(a_key_is_found_by_either_address),
                                       IN_EVERY_SETTING(a_replaced_list_cell_keeps_its_weak_entry),
                                       IN_RCU(each_table_hashes_bytes_in_its_own_way),
                                       IN_EVERY_SETTING(threads_in_a_full_heap_lose_nothing),
                                       IN_RCU(only_a_new_key_needs_memory),
                                       IN_RCU(walks_refuse_a_table_or_see_its_strong_entries),
                                       IN_RCU(bad_arguments_change_nothing)};
    return run_topic(argc, argv, tests, COUNT(tests));
}
