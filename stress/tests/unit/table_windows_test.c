/* A table is used at chosen moments: in a window of the mark phase, or between two steps of another
 * operation. The keys are given their hashes, so that they share nodes and buckets. */
#include "mutator/checks.h"
#include "mutator/tables/tables.h"
#include "runtime/marking/waiting_room.h"
#include "stress/tests/support/remote.h"
#include "stress/tests/support/shapes.h"
#include "stress/tests/unit/chosen_hash.h"

#include <tandem/debug.h>
#include <tandem/table.h>
#include <tandem/weak.h>

typedef enum {
    AFTER_ROOTS,     /* The entries have been traced, and have yet to await their keys. */
    BEFORE_CLOSING,  /* A quiet grace period has passed, and the weak latch is still open. */
    BEFORE_CLEARING, /* The latch is closed, and the dead entries are still there. */
    NOWHERE
} window;

/* The scene is a vector. Both of its keys are in its table, and have one hash. */
enum {
    THE_TABLE,
    LIVE_KEY,
    WEAK_TO_DYING_KEY,
    SCENE_LENGTH,
    SHARED_HASH = 0x12345678
};

static tandem_root *scene;
static remote actor;
static window chosen;
static _Atomic window awaited = NOWHERE;
static void (*act)(tandem_mutator *m);
/* The rival runs once, on the thread that is about to make so many more swaps. */
static _Thread_local void (*rival)(tandem_mutator *m, word desired);
static _Thread_local size_t swaps_before_rival;

static void act_in_a_section(remote *self) {
    tandem_enter(self->m);
    act(self->m);
    tandem_leave(self->m);
}

static void act_if(window here) {
    if (atomic_compare_exchange_strong(&awaited, &here, NOWHERE))
        remote_run(&actor, act_in_a_section);
}

__typeof__(waiting_room_admit) __wrap_waiting_room_admit;
__typeof__(tracer_forget_dead) __wrap_tracer_forget_dead;
__typeof__(swap_component) __wrap_swap_component;

bool __wrap_waiting_room_admit(waiting_room *self, tracer *gcpdl) {
    if (awaited != NOWHERE)
        act_if(gcstamp_state(current_gcstamp(&actor.heap->data.sync)) == GCSTATE_SEAL
                   ? BEFORE_CLOSING
                   : AFTER_ROOTS);
    return waiting_room_admit(self, gcpdl);
}

void __wrap_tracer_forget_dead(tracer *self) {
    act_if(BEFORE_CLEARING);
    tracer_forget_dead(self);
}

bool __wrap_swap_component(tandem_mutator *m, word object, size_t index, word expected,
                           word desired) {
    if (rival && swaps_before_rival-- == 0) {
        void (*const run)(tandem_mutator *, word) = rival;
        rival = NULL;
        run(m, desired);
    }
    return swap_component(m, object, index, expected, desired);
}

static tandem_value key_with_hash(tandem_mutator *m, size_t n, uint32_t hash) {
    return with_hash(m, box(m, n), hash);
}

static tandem_value part(tandem_mutator *m, size_t which) {
    return tandem_vector_ref(m, tandem_root_get(m, scene), which);
}

static tandem_value get(tandem_mutator *m, tandem_value key) {
    return tandem_table_get(m, part(m, THE_TABLE), key, TANDEM_NONE);
}

/* Runs one cycle, and the action in that window of it. Returns how many entries are left. */
static size_t play(fixture *f, const char *options, window when, void (*action)(tandem_mutator *)) {
    tandem_mutator *const m = enter_heap(f, options);
    const tandem_value table = tandem_table(m, TANDEM_KEYS_WEAK);
    const tandem_value dying = key_with_hash(m, 1, SHARED_HASH);
    const tandem_value live = key_with_hash(m, 2, SHARED_HASH);
    assert_ok(tandem_table_set(m, table, dying, tandem_cons(m, number(10), dying)));
    assert_ok(tandem_table_set(m, table, live, box(m, 20)));
    const tandem_value parts = tandem_vector(m, SCENE_LENGTH, table);
    assert_ok(tandem_vector_set(m, parts, LIVE_KEY, live));
    assert_ok(tandem_vector_set(m, parts, WEAK_TO_DYING_KEY, tandem_weak(m, dying)));
    scene = tandem_root_create(m, parts);
    tandem_leave(m);
    remote_start(&actor, f->heap, NULL);
    act = action;
    awaited = chosen = when;
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_int_equal(awaited, NOWHERE);
    remote_stop(&actor);

    tandem_enter(m);
    const size_t count = tandem_table_count(m, part(m, THE_TABLE));
    assert_box(m, get(m, part(m, LIVE_KEY)), 20);
    const tandem_value revived = tandem_weak_get(m, part(m, WEAK_TO_DYING_KEY));
    assert_int_equal(count, tandem_is_nil(revived) ? 1 : 2);
    if (!tandem_is_nil(revived)) {
        const tandem_value value = get(m, revived);
        assert_fixnum(tandem_is_pair(m, value) ? tandem_car(m, value) : value, 10);
    }
    close_heap(f);
    return count;
}

static void expect_entries(fixture *f, window when, void (*action)(tandem_mutator *), size_t left) {
    assert_int_equal(play(f, "verify=on gc-threads=1 max-heap=64M nursery=1M", when, action), left);
    assert_int_equal(play(f, "verify=on gc-threads=1 max-heap=64M nursery=off", when, action),
                     left);
}

/* Each of these passes the dying key, which comes first in the bucket. */
static void look_at_everything(tandem_mutator *m) {
    const tandem_value table = part(m, THE_TABLE);
    const tandem_value stranger = key_with_hash(m, 3, SHARED_HASH);
    assert_box(m, get(m, part(m, LIVE_KEY)), 20);
    assert_none(get(m, stranger));
    assert_ok(tandem_table_set(m, table, stranger, TANDEM_NIL));
    assert_true(tandem_table_delete(m, table, stranger));
    assert_contains(tandem_describe(m, tandem_root_get(m, scene), NULL, 0), "#<weak reference");
    assert_false(tandem_weak_refers_to(m, part(m, WEAK_TO_DYING_KEY), part(m, LIVE_KEY)));
    assert_int_equal(tandem_weak_refers_to(m, part(m, WEAK_TO_DYING_KEY), TANDEM_NIL),
                     chosen == BEFORE_CLEARING);
}

static void a_lookup_revives_nothing(void **state) {
    for (window when = AFTER_ROOTS; when < NOWHERE; when++)
        expect_entries(*state, when, look_at_everything, 1);
}

static void iterate(tandem_mutator *m) {
    tandem_value key;
    tandem_value value;
    size_t given = 0;
    for (uint64_t at = 0; tandem_table_next(m, part(m, THE_TABLE), &at, &key, &value); given++)
        assert_box(m, value, 10 * tandem_fixnum_value(tandem_car(m, key)));
    assert_int_equal(given, chosen == BEFORE_CLEARING ? 1 : 2);
}

static void iteration_revives_a_key_until_it_is_too_late(void **state) {
    for (window when = AFTER_ROOTS; when < NOWHERE; when++)
        expect_entries(*state, when, iterate, when == BEFORE_CLEARING ? 1 : 2);
}

static void set_the_dying_key(tandem_mutator *m, tandem_value value) {
    assert_ok(tandem_table_set(m, part(m, THE_TABLE),
                               tandem_weak_get(m, part(m, WEAK_TO_DYING_KEY)), value));
}

static void store_a_fixnum(tandem_mutator *m) {
    set_the_dying_key(m, number(10));
}

static void store_new_boxes(tandem_mutator *m) {
    set_the_dying_key(m, box(m, 10));
    assert_ok(tandem_table_set(m, part(m, THE_TABLE), part(m, LIVE_KEY), box(m, 20)));
}

static void a_value_may_change_while_its_entry_waits(void **state) {
    for (window when = AFTER_ROOTS; when < BEFORE_CLEARING; when++) {
        expect_entries(*state, when, store_a_fixnum, 2);
        expect_entries(*state, when, store_new_boxes, 2);
    }
}

/* The loser's barrier has run, as it would have if the swap itself were what failed. */
static void set_the_same_key_first(tandem_mutator *m, word desired) {
    prepare_store(m, desired);
    assert_ok(tandem_table_set(m, part(m, THE_TABLE), tandem_peek(m, 0), TANDEM_NIL));
}

static void lose_a_race_to_add(tandem_mutator *m) {
    assert_ok(tandem_push(m, key_with_hash(m, 3, SHARED_HASH)));
    rival = set_the_same_key_first;
    swaps_before_rival = 0;
    assert_ok(tandem_table_set(m, part(m, THE_TABLE), tandem_peek(m, 0), TANDEM_NIL));
    assert_null(rival);
    tandem_pop(m);
}

static void an_entry_that_lost_its_race_is_not_counted_dead(void **state) {
    assert_int_equal(play(*state, "verify=on gc-threads=1 nursery=1M max-heap=64M", AFTER_ROOTS,
                          lose_a_race_to_add),
                     1);
}

/* The marker is shown the entry alone, and must keep the table that it will take the entry from. */
static void fill_a_table_and_drop_it(tandem_mutator *m) {
    assert_ok(
        tandem_table_set(m, tandem_table(m, TANDEM_KEYS_WEAK), part(m, LIVE_KEY), TANDEM_NIL));
}

static void an_entry_keeps_its_table(void **state) {
    expect_entries(*state, AFTER_ROOTS, fill_a_table_and_drop_it, 1);
}

/* The weak barrier takes it that no weak pointer is in a private object, or leads to one. */
static void a_weak_entry_is_born_public(void **state) {
    tandem_mutator *const m = enter_heap(*state, "nursery=1M max-heap=64M");
    const tandem_value table = tandem_table(m, TANDEM_KEYS_WEAK);
    const tandem_value value = box(m, 10);
    assert_true(is_private(m, stored_form(table)) && is_private(m, stored_form(value)));
    assert_ok(tandem_table_set(m, table, box(m, 1), value));
    assert_false(is_private(m, select_component(m, stored_form(table), TABLE_ROOT)));
    assert_false(is_private(m, stored_form(value)));
}

/* ---- One operation, with two others before each of its swaps in turn ---- */

enum {
    KEYS = 3,
    MOVES = 2 * KEYS, /* A move sets or deletes one key. */
    /* A start has a bit for each key that is there, and this one if the others have been. */
    HAS_HELD_ALL = 1 << KEYS,
    STARTS = 2 * HAS_HELD_ALL
};

/* A key's value is 0 if it is absent, or else tells which of the three moves set it. */
typedef struct {
    int64_t values[KEYS];
    bool found[3]; /* what each move returned, if it is a deletion */
} outcome;

static struct {
    tandem_value table, keys[KEYS];
    size_t moves[3];
    outcome seen;
} trial;

static void make_move(tandem_mutator *m, size_t turn) {
    const tandem_value key = trial.keys[trial.moves[turn] % KEYS];
    if (trial.moves[turn] < KEYS)
        assert_ok(tandem_table_set(m, trial.table, key, number(2 + turn)));
    else
        trial.seen.found[turn] = tandem_table_delete(m, trial.table, key);
}

static void make_rival_moves(tandem_mutator *m, word desired) {
    (void)desired;
    make_move(m, 1);
    make_move(m, 2);
}

static bool is_explained_by(size_t start, const size_t order[static 3]) {
    int64_t values[KEYS];
    bool agrees = true;
    for (size_t k = 0; k < KEYS; k++)
        values[k] = (int64_t)(start >> k & 1);
    for (size_t i = 0; i < 3; i++) {
        const size_t move = trial.moves[order[i]];
        agrees &= move < KEYS || trial.seen.found[order[i]] == (values[move % KEYS] != 0);
        values[move % KEYS] = move < KEYS ? (int64_t)(2 + order[i]) : 0;
    }
    for (size_t k = 0; k < KEYS; k++)
        agrees &= values[k] == trial.seen.values[k];
    return agrees;
}

/* Returns false if the first move makes no more swaps than that. */
static bool interleave(tandem_mutator *m, size_t start, size_t swaps) {
    trial.table = tandem_table(m, TANDEM_KEYS_IDENTITY);
    for (size_t k = 0; k < KEYS; k++)
        if (start & (1U << k | HAS_HELD_ALL))
            assert_ok(tandem_table_set(m, trial.table, trial.keys[k], number(1)));
    for (size_t k = 0; k < KEYS; k++)
        if (!(start >> k & 1))
            tandem_table_delete(m, trial.table, trial.keys[k]);
    rival = make_rival_moves;
    swaps_before_rival = swaps;
    make_move(m, 0);
    if (rival) {
        rival = NULL;
        return false;
    }
    size_t count = tandem_table_count(m, trial.table);
    for (size_t k = 0; k < KEYS; k++) {
        trial.seen.values[k] =
            tandem_fixnum_value(tandem_table_get(m, trial.table, trial.keys[k], number(0)));
        count -= tandem_table_delete(m, trial.table, trial.keys[k]);
    }
    assert_int_equal(count, 0);
    assert_int_equal(select_component(m, stored_form(trial.table), TABLE_ROOT), NIL);
    assert_true(is_explained_by(start, (size_t[]){0, 1, 2}) ||
                is_explained_by(start, (size_t[]){1, 0, 2}) ||
                is_explained_by(start, (size_t[]){1, 2, 0}));
    return true;
}

static void interleaved_moves_are_atomic_and_leave_no_node(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=256M");
    size_t most_swaps = 0;
    for (size_t n = 0; n < (size_t)STARTS * MOVES * MOVES * MOVES; n++) {
        for (size_t k = 0; k < KEYS; k++)
            trial.keys[k] = key_with_hash(m, k, k < 2 ? SHARED_HASH : SHARED_HASH ^ 0x01000000);
        for (size_t turn = 0, rest = n / STARTS; turn < 3; turn++, rest /= MOVES)
            trial.moves[turn] = rest % MOVES;
        for (size_t swaps = 0; interleave(m, n % STARTS, swaps); swaps++)
            most_swaps = larger(most_swaps, swaps + 1);
        tandem_yield(m);
    }
    /* Some deletion was interrupted at every step of unlinking a whole path. */
    assert_true(most_swaps > 2 * (size_t)LAST_LEVEL);
}

/* ---- Buckets ---- */

static void a_bucket_keeps_its_order_and_lets_go_of_deleted_keys(void **state) {
    tandem_mutator *const m = enter_heap(*state, "verify=on max-heap=64M");
    const tandem_value table = tandem_table(m, TANDEM_KEYS_IDENTITY);
    assert_ok(tandem_push(m, table));
    for (size_t n = 0; n < 3; n++)
        assert_ok(tandem_table_set(m, table, key_with_hash(m, n, UINT32_MAX), number(n)));
    uint64_t cursor = 0;
    tandem_value key;
    tandem_value value;
    assert_true(tandem_table_next(m, table, &cursor, &key, &value));
    assert_true(tandem_table_delete(m, table, key));
    assert_ok(tandem_push(m, tandem_weak(m, key)));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_true(tandem_weak_refers_to(m, tandem_pop(m), TANDEM_NIL));
    /* The new entry takes the dead one's index, which the cursor has passed. */
    assert_ok(tandem_table_set(m, tandem_peek(m, 0), key_with_hash(m, 3, UINT32_MAX), number(3)));
    for (size_t n = 1; n < 3; n++) {
        assert_true(tandem_table_next(m, tandem_peek(m, 0), &cursor, &key, &value));
        assert_fixnum(value, n);
    }
    assert_false(tandem_table_next(m, tandem_peek(m, 0), &cursor, &key, &value));
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_EVERY_SETTING(a_lookup_revives_nothing),
        IN_EVERY_SETTING(iteration_revives_a_key_until_it_is_too_late),
        IN_EACH_LAYOUT(a_value_may_change_while_its_entry_waits),
        IN_BOTH_SYNCS(an_entry_that_lost_its_race_is_not_counted_dead),
        IN_BOTH_SYNCS(an_entry_keeps_its_table),
        IN_RCU(a_weak_entry_is_born_public),
        IN_RCU(interleaved_moves_are_atomic_and_leave_no_node),
        IN_RCU(a_bucket_keeps_its_order_and_lets_go_of_deleted_keys)};
    return run_topic(argc, argv, tests, COUNT(tests));
}
