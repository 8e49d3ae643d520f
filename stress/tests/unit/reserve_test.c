/* What a reservation is worth when there is no other room. Each is sized by the manual's rule. */
#include "mutator/allocation/nursery.h"
#include "mutator/checks.h"
#include "runtime/layouts/lists/list_word.h"
#include "stress/tests/support/remote.h"
#include "stress/tests/support/shapes.h"

#include <tandem/bibop.h>
#include <tandem/compact.h>
#include <tandem/nql.h>
#include <tandem/table.h>
#include <tandem/weak.h>

#define assert_made(value) assert_false(tandem_is_none(value))

enum {
    SPAN_MARGIN = 6 /* in segments */
};

/* Returns how much it took. It tries again if a trim has borrowed some of the room meanwhile. */
static size_t take_room_but(tandem_mutator *m, size_t left_bytes) {
    for (;;) {
        const size_t taken = excess(pool_room_bytes(&m->heap->pool), left_bytes);
        if (pool_promise(&m->heap->pool, taken, taken, taken) == taken)
            return taken;
    }
}

/* The reservation must be granted out of the least room that the manual says it takes. Returns how
 * much of the pool was taken to leave no more. */
static size_t reserve_barely(tandem_mutator *m, size_t bytes) {
    const size_t segments = divide_up(bytes + bytes / 7 + bytes / 4096 + 16, SEGMENT_SIZE) + 1;
    const size_t taken = take_room_but(m, (segments + SPAN_MARGIN) * SEGMENT_COST);
    assert_ok(tandem_reserve(m, bytes));
    /* Only spans need the margin, which could hide a leak. */
    if (!m->reservation.buys_spans)
        m->promise = smaller(m->promise, segments * SEGMENT_COST);
    return taken + take_room_but(m, 0);
}

static tandem_mutator *enter_bare_heap(fixture *f, size_t reserved_bytes) {
    tandem_mutator *const m = enter_heap(f, "max-heap=8M");
    assert_ok(tandem_push(m, TANDEM_NIL));
    reserve_barely(m, reserved_bytes);
    return m;
}

/* Does what greedy threads would after a sweep: takes the pool's room and every listed hole. */
static void take_all_that_is_shared(tandem_mutator *m) {
    take_room_but(m, 0);
    for (uint32_t id = 0; id < m->heap->space_count; id++)
        freelist_forget(&m->heap->spaces[id], epoch_of(m->stamp));
}

/* A rival's sections wait for nothing, since the test's own is open meanwhile. */
static void open_at_once(remote *self) {
    open_section(self->m);
}

/* Keeps any cycle from sweeping, which would give back what a reservation has dropped. */
static void hold_up_cycles(remote *holder, const fixture *f) {
    f->m->collector->patience_ns = 0;
    remote_start(holder, f->heap, NULL);
    remote_run(holder, open_at_once);
}

/* ---- Cells ---- */

static void a_reservation_holds_for_every_size(void **state) {
    for (size_t bytes = 16; bytes < (size_t)4 * SEGMENT_SIZE; bytes += bytes / 4) {
        const size_t cell = tandem_rounded_size(bytes);
        const size_t count = (bytes < 256 ? 128 * KIB : MIB) / cell;
        tandem_mutator *const m = enter_bare_heap(*state, count * cell + SEGMENT_SIZE);
        for (size_t i = 0; i < count; i++)
            assert_made(tandem_bytes(m, NULL, bytes - sizeof(word)));
    }
}

/* Release 1.0 had cells of this size, and its rule counts them so. A lone segment holds only two.
 */
static void a_reservation_holds_for_cells_of_24_kib_at_their_own_size(void **state) {
    const size_t cell = 24 * KIB;
    for (size_t count = 1; count < 200; count = 3 * count + 2) {
        tandem_mutator *const m = enter_heap(*state, "max-heap=32M");
        assert_ok(tandem_push(m, TANDEM_NIL));
        const size_t bytes = 2 * (count * cell + SEGMENT_SIZE);
        take_room_but(m, (divide_up(bytes + bytes / 7, SEGMENT_SIZE) + 2 + SPAN_MARGIN) *
                             SEGMENT_COST);
        assert_ok(tandem_reserve(m, bytes));
        for (size_t i = 0; i < count; i++) {
            take_all_that_is_shared(m);
            assert_ok(tandem_push(m, tandem_bytes(m, NULL, cell - sizeof(word))));
            assert_ok(tandem_push(m, tandem_vector(m, cell / sizeof(word) - 1, TANDEM_NIL)));
            if (i == count / 2)
                assert_ok(tandem_collect(m, TANDEM_COLLECT));
        }
    }
}

/* A run of just over half a segment's words leaves the rest of that segment unused. */
static void a_reservation_holds_for_long_runs_of_words(void **state) {
    enum {
        LENGTH = WORDS_PER_SEGMENT / 2 + 1,
        RUNS = 24
    };
    static tandem_value items[LENGTH];
    tandem_mutator *const m =
        enter_bare_heap(*state, 2 * (RUNS * LENGTH * PAIR_BYTES + SEGMENT_SIZE));
    for (size_t i = 0; i < RUNS; i++) {
        assert_made(tandem_compact_list(m, LENGTH, items));
        assert_made(tandem_nql_new_vector(m, smaller(LENGTH, TANDEM_NQL_MAX_VECTOR)));
    }
}

static void a_reservation_holds_for_pushes_roots_and_hashes(void **state) {
    const size_t count = 32 * KIB;
    tandem_mutator *m = enter_bare_heap(*state, count * sizeof(word) + SEGMENT_SIZE);
    for (size_t i = 0; i < count; i++)
        assert_ok(tandem_push(m, TANDEM_NIL));
    m = enter_bare_heap(*state, count * sizeof(word) + SEGMENT_SIZE);
    for (size_t i = 0; i < count; i++)
        assert_non_null(tandem_root_create(m, TANDEM_NIL));
    m = enter_bare_heap(*state, count * PAIR_BYTES + SEGMENT_SIZE);
    for (size_t i = 0; i < count; i++)
        assert_int_not_equal(tandem_identity_hash(m, box(m, i)), 0);
}

static void a_reservation_holds_across_cycles(void **state) {
    enum {
        ROUNDS = 16,
        LENGTH = 40
    };
    tandem_mutator *const m =
        enter_bare_heap(*state, 16 * KIB + (size_t)3 * SEGMENT_SIZE + 256 * KIB);
    for (size_t round = 0; round < ROUNDS; round++) {
        const tandem_value items[LENGTH] = {number(round)};
        const tandem_value list = tandem_compact_list(m, LENGTH, items);
        assert_ok(tandem_poke(m, 0, tandem_cons(m, list, tandem_peek(m, 0))));
        assert_ok(tandem_collect(m, round % 2 ? TANDEM_COMPACT : TANDEM_COLLECT));
        take_all_that_is_shared(m);
    }
    assert_made(tandem_bytes(m, NULL, 256 * KIB - sizeof(word)));
    tandem_value rest = tandem_pop(m);
    for (size_t round = ROUNDS; round-- > 0; rest = tandem_cdr(m, rest))
        assert_box(m, tandem_car(m, rest), round);
}

static void a_full_table_of_stretches_wastes_none_of_a_reservation(void **state) {
    enum {
        ROUNDS = 32,
        PAIRS = 1000
    };
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, "max-heap=8M");
    remote holder;
    hold_up_cycles(&holder, f);
    assert_made(tandem_flonum(m, 1));
    m->nursery.stretch_count = (stretch_number)(m->nursery.stretches_used + 1);
    reserve_barely(m, PAIR_BYTES * ROUNDS * PAIRS + SEGMENT_SIZE);
    for (size_t round = 0; round < ROUNDS; round++) {
        tandem_value list = TANDEM_NIL;
        for (size_t i = 0; i < PAIRS; i++)
            list = tandem_cons(m, number(i), list);
        assert_made(list);
        assert_countdown(m, list, PAIRS);
        assert_false(m->nursery.is_open);
        tandem_detail_yield(m);
        assert_true(m->nursery.is_open);
    }
    remote_stop(&holder);
}

/* Each rewind finds a strip that survivors have nearly filled, and flonums leave nothing to spare.
 */
static void a_rewind_wastes_none_of_a_reservation(void **state) {
    enum {
        FLONUMS = (SANITIZED ? 2 : 16) * WORDS_PER_SEGMENT,
        BETWEEN_REWINDS = 49
    };
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, "max-heap=8M");
    tandem_root *const root = tandem_root_create(m, TANDEM_NIL);
    remote holder;
    hold_up_cycles(&holder, f);
    reserve_barely(m, FLONUMS * sizeof(word) + SEGMENT_SIZE);
    for (size_t i = 1; i <= FLONUMS; i++) {
        assert_ok(tandem_root_set(m, root, tandem_flonum(m, 1)));
        if (i % BETWEEN_REWINDS == 0) {
            close_section(m);
            nursery_rewind(m);
            open_section(m);
        }
    }
    remote_stop(&holder);
}

/* ---- Roots, pins, pushes and hashes ---- */

/* The context is a root that holds a string. */
static void take_all_roots_and_pins(remote *self) {
    open_section(self->m);
    while (tandem_root_create(self->m, TANDEM_NIL))
        continue;
    while (tandem_pin(self->m, tandem_root_get(self->m, self->context)))
        continue;
    tandem_leave(self->m);
}

static void others_cannot_use_up_the_roots_and_pins_of_a_reservation(void **state) {
    enum {
        ROUNDS = 100
    };
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, "max-heap=8M");
    tandem_root *const string = tandem_root_create(m, tandem_bytes(m, NULL, 1));
    remote rival;
    remote_start(&rival, f->heap, string);
    reserve_barely(m, 2 * (ROUNDS * sizeof(word) + SEGMENT_SIZE));
    for (size_t i = 0; i < ROUNDS; i++) {
        remote_run(&rival, take_all_roots_and_pins);
        assert_non_null(tandem_root_create(m, TANDEM_NIL));
        assert_non_null(tandem_pin(m, tandem_root_get(m, string)));
    }
    assert_ok(tandem_reserve(m, 0));
    assert_int_equal(m->heap->roots.kept + m->heap->pins.kept, 0);
    remote_stop(&rival);
}

static void a_trim_leaves_a_reservation_its_roots(void **state) {
    static tandem_root *roots[20 * ROOTS_PER_PAGE + 1];
    tandem_mutator *const m = enter_bare_heap(*state, (COUNT(roots) + 1) * sizeof(word));
    for (size_t i = 0; i < COUNT(roots); i++)
        assert_non_null(roots[i] = tandem_root_create(m, TANDEM_NIL));
    for (size_t i = 0; i < COUNT(roots); i++)
        tandem_root_destroy(m, roots[i]);
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_int_equal(m->heap->roots.vacancies, ROOTS_PER_PAGE);
    const size_t promise = m->promise;
    for (size_t i = 1; i < ROOTS_PER_PAGE; i++)
        assert_non_null(tandem_root_create(m, TANDEM_NIL));
    assert_int_equal(m->promise, promise);
}

/* Each round just reaches the first of the largest chunks. */
static void a_listpdl_that_shrinks_wastes_none_of_a_reservation(void **state) {
    enum {
        ROUNDS = 24,
        PUSHES = LISTPDL_LARGEST_CHUNK + 1
    };
    tandem_mutator *const m =
        enter_bare_heap(*state, sizeof(word) * ROUNDS * PUSHES + SEGMENT_SIZE);
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < PUSHES; i++)
            assert_ok(tandem_push(m, TANDEM_NIL));
        tandem_detail_yield(m);
        tandem_listpdl_truncate(m, 0);
        tandem_detail_yield(m);
        take_room_but(m, 0);
    }
}

enum {
    HASHED_PAIRS = 3000,
    /* Their tables would take more than the least reservation has. */
    GARBAGE_PER_HASHED_PAIR = 24
};

/* The table is on top of the listpdl, and maps each pair of the list below it to its hash. */
static void assert_hashes_are_as_filed(tandem_mutator *m) {
    size_t count = 0;
    for (tandem_value pair = tandem_peek(m, 1); !tandem_is_nil(pair);
         pair = tandem_cdr(m, pair), count++)
        assert_fixnum(tandem_table_get(m, tandem_peek(m, 0), pair, TANDEM_NIL),
                      tandem_identity_hash(m, pair));
    assert_int_equal(count, HASHED_PAIRS);
}

static void old_objects_get_lasting_hashes_that_cost_a_reservation_nothing(void **state) {
    static uint32_t hashes[HASHED_PAIRS];
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, "max-heap=16M compact=never");
    push_countdown(m, HASHED_PAIRS, GARBAGE_PER_HASHED_PAIR);
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    const size_t taken = reserve_barely(m, 1);
    const size_t promise = m->promise;
    size_t repeats = 0;
    tandem_value pair = tandem_peek(m, 0);
    for (size_t i = 0; i < HASHED_PAIRS; i++, pair = tandem_cdr(m, pair)) {
        assert_int_not_equal(hashes[i] = tandem_identity_hash(m, pair), 0);
        repeats += i > 0 && hashes[i] == hashes[i - 1];
    }
    assert_in_range(repeats, 0, 1);
    assert_int_equal(m->promise, promise);

    pool_unpromise(&m->heap->pool, taken);
    assert_ok(tandem_reserve(m, 0));
    assert_ok(tandem_push(m, tandem_table(m, TANDEM_KEYS_IDENTITY)));
    pair = tandem_peek(m, 1);
    for (size_t i = 0; i < HASHED_PAIRS; i++, pair = tandem_cdr(m, pair))
        assert_ok(tandem_table_set(m, tandem_peek(m, 0), pair, number(hashes[i])));
    assert_hashes_are_as_filed(m);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_true(stats_of(f).relocated_bytes >= HASHED_PAIRS * sizeof(word) / 2);
    assert_hashes_are_as_filed(m);
}

static void a_replaced_cell_keeps_the_hash_of_its_address(void **state) {
    tandem_mutator *const m = enter_bare_heap(*state, 4 * PAIR_BYTES + SEGMENT_SIZE);
    const tandem_value cell = tandem_nql_new_vector(m, 3);
    const uint32_t hash = tandem_identity_hash(m, cell);
    assert_int_not_equal(hash, 0);
    assert_ok(tandem_set_cdr(m, cell, cell));
    assert_false(is_cell(load_list_word(stored_form(cell))));
    assert_int_equal(tandem_identity_hash(m, cell), hash);
}

/* ---- The rule, for any mixture ---- */

typedef enum {
    MAKE_PAIR,
    MAKE_LIST,
    MAKE_NQL_VECTOR,
    MAKE_VECTOR,
    MAKE_STRING,
    MAKE_FLONUM,
    MAKE_HUNK,
    MAKE_WEAK,
    MAKE_STACK,
    MAKE_KEY,
    MAKE_ROOT,
    MAKE_PIN,
    MAKE_PUSH,
    RECIPES
} recipe;

/* This is one type and size. */
typedef struct {
    recipe recipe;
    tandem_layout layout;
    size_t length, count;
} portion;

enum {
    MOST_PORTIONS = 5,
    MOST_PER_PORTION = SANITIZED ? 4000 : 20000,
    SURVIVORS = 8000,
    LONGEST_LIST = 2 * WORDS_PER_SEGMENT
};

typedef struct {
    portion portions[MOST_PORTIONS];
    size_t portion_count, total_count;
    tandem_root *string, *table, *survivors;
} mixture;

static size_t size_in_manual(const portion *made, tandem_layout heap_layout) {
    static const size_t pair_sizes[] = {[TANDEM_LAYOUT_CELLS] = 16,
                                        [TANDEM_LAYOUT_TEMPLATE] = 24,
                                        [TANDEM_LAYOUT_BIBOP] = 8,
                                        [TANDEM_LAYOUT_COMPACT] = 16,
                                        [TANDEM_LAYOUT_NQL] = 16};
    switch (made->recipe) {
    case MAKE_PAIR:
        return pair_sizes[made->layout];
    case MAKE_LIST:
        return made->length * pair_sizes[heap_layout];
    case MAKE_NQL_VECTOR:
        return made->length * pair_sizes[TANDEM_LAYOUT_NQL];
    case MAKE_VECTOR:
        return tandem_rounded_size(8 + 8 * made->length);
    case MAKE_STRING:
        return tandem_rounded_size(8 + made->length);
    case MAKE_HUNK:
        return 8 * made->length;
    case MAKE_WEAK:
        return 32;
    case MAKE_STACK:
        return 300;
    case MAKE_KEY:
        return 32 + 55;
    default:
        return 8;
    }
}

static size_t choose_length(dice *random, recipe chosen) {
    switch (chosen) {
    case MAKE_LIST:
        return 1 + dice_skewed(random, LONGEST_LIST);
    case MAKE_NQL_VECTOR:
        return 1 + dice_skewed(random, TANDEM_NQL_MAX_VECTOR);
    case MAKE_HUNK:
        return (size_t)2 << dice_below(random, HUNK_CLASSES);
    default:
        return dice_skewed(random, chosen == MAKE_STRING ? MIB : MIB / 8);
    }
}

/* Returns the size of its reservation. */
static size_t choose_mixture(mixture *mix, dice *random, tandem_layout heap_layout) {
    size_t bytes = 0;
    mix->portion_count = 1 + dice_below(random, MOST_PORTIONS);
    for (size_t i = 0; i < mix->portion_count; i++) {
        portion *const made = &mix->portions[i];
        made->recipe = (recipe)dice_below(random, RECIPES);
        made->layout = (tandem_layout)dice_below(random, LAYOUT_COUNT);
        made->length = choose_length(random, made->recipe);
        const size_t size = size_in_manual(made, heap_layout);
        made->count = 1 + dice_below(random, smaller(MIB / size, MOST_PER_PORTION));
        mix->total_count += made->count;
        /* A table's entries and its nodes are of two types. */
        bytes += made->count * size + 64 * KIB * (made->recipe == MAKE_KEY ? 2 : 1);
    }
    return bytes;
}

static tandem_value add_key(tandem_mutator *m, tandem_value table) {
    const tandem_value key = number(tandem_table_count(m, table));
    return tandem_table_set(m, table, key, key) == TANDEM_OK ? key : TANDEM_NONE;
}

static tandem_value make(tandem_mutator *m, const mixture *mix, const portion *made) {
    static const tandem_value nils[LONGEST_LIST];
    switch (made->recipe) {
    case MAKE_PAIR:
        return tandem_cons_as(m, made->layout, TANDEM_NIL, number(1));
    case MAKE_LIST:
        return tandem_list(m, made->length, nils);
    case MAKE_NQL_VECTOR:
        return tandem_nql_new_vector(m, made->length);
    case MAKE_VECTOR:
        return tandem_vector(m, made->length, TANDEM_NIL);
    case MAKE_STRING:
        return tandem_bytes(m, NULL, made->length);
    case MAKE_FLONUM:
        return tandem_flonum(m, 1);
    case MAKE_HUNK:
        return tandem_hunk(m, made->length, NULL);
    case MAKE_WEAK:
        return tandem_weak(m, tandem_root_get(m, mix->string));
    case MAKE_STACK:
        return tandem_stack(m);
    case MAKE_KEY:
        return add_key(m, tandem_root_get(m, mix->table));
    case MAKE_ROOT:
        return tandem_root_create(m, TANDEM_NIL) ? TANDEM_NIL : TANDEM_NONE;
    case MAKE_PIN:
        return tandem_pin(m, tandem_root_get(m, mix->string)) ? TANDEM_NIL : TANDEM_NONE;
    default:
        return tandem_push(m, TANDEM_NIL) == TANDEM_OK ? TANDEM_NIL : TANDEM_NONE;
    }
}

/* The context is the mixture. */
static void take_all_that_it_wants(remote *self) {
    const mixture *const mix = self->context;
    open_section(self->m);
    take_room_but(self->m, 0);
    for (size_t i = 0; i < mix->portion_count; i++)
        while (!tandem_is_none(make(self->m, mix, &mix->portions[i])))
            continue;
    tandem_leave(self->m);
}

/* Makes all of the mixture in a random order, with about so many yields. */
static void make_mixture(tandem_mutator *m, mixture *mix, dice *random, remote *rival,
                         size_t yields) {
    const size_t made_per_survivor = 1 + dice_skewed(random, 16);
    const size_t made_per_hash = 1 + dice_skewed(random, 4096);
    for (size_t left = mix->total_count; left > 0; left--) {
        portion *next = mix->portions;
        for (size_t index = dice_below(random, left); index >= next->count; next++)
            index -= next->count;
        next->count--;
        const tandem_value made = make(m, mix, next);
        if (tandem_is_none(made))
            fail_msg("recipe %d of length %zu, with %zu left: %s", (int)next->recipe, next->length,
                     left, tandem_last_error());
        if (dice_one_in(random, made_per_hash))
            assert_int_not_equal(tandem_identity_hash(m, made), 0);
        if (dice_one_in(random, made_per_survivor))
            assert_ok(
                tandem_vector_set(m, tandem_root_get(m, mix->survivors), left % SURVIVORS, made));
        if (dice_below(random, mix->total_count) < yields) {
            tandem_detail_yield(m);
            remote_run(rival, take_all_that_it_wants);
        }
    }
}

/* Either cycles run at each of a few yields, or none can end during many. */
static void try_mixture(fixture *f, dice *random, bool cycles_run) {
    tandem_mutator *const m = enter_heap(f, "max-heap=16M");
    mixture mix = {.string = tandem_root_create(m, tandem_bytes(m, NULL, 1)),
                   .table = tandem_root_create(m, tandem_table(m, TANDEM_KEYS_IDENTITY)),
                   .survivors = tandem_root_create(m, tandem_vector(m, SURVIVORS, TANDEM_NIL))};
    const size_t bytes = choose_mixture(&mix, random, f->layout);
    remote rival;
    remote holder;
    remote_start(&rival, f->heap, &mix);
    if (!cycles_run)
        hold_up_cycles(&holder, f);
    reserve_barely(m, bytes);
    make_mixture(m, &mix, random, &rival, cycles_run ? 12 : 60);
    if (!cycles_run)
        remote_stop(&holder);
    remote_stop(&rival);
}

static void the_manuals_rule_holds_for_any_mixture(void **state) {
    fixture *const f = *state;
    dice random = seeded_dice();
    /* Each setting gets mixtures of its own. */
    random.state = dice_roll(&random) + (uint64_t)f->sync * LAYOUT_COUNT + f->layout;
    for (size_t trial = 0; trial < (SANITIZED ? 2 : 6); trial++)
        try_mixture(f, &random, trial % 2 == 0);
}

/* Under nursery=auto, sync=rcu has a nursery and sync=semaphore has none. */
int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_BOTH_SYNCS(a_reservation_holds_for_every_size),
        IN_RCU(a_reservation_holds_for_cells_of_24_kib_at_their_own_size),
        IN_BOTH_SYNCS(a_reservation_holds_for_long_runs_of_words),
        IN_BOTH_SYNCS(a_reservation_holds_for_pushes_roots_and_hashes),
        IN_EVERY_SETTING(a_reservation_holds_across_cycles),
        IN_RCU(a_full_table_of_stretches_wastes_none_of_a_reservation),
        IN_RCU(a_rewind_wastes_none_of_a_reservation),
        IN_RCU(others_cannot_use_up_the_roots_and_pins_of_a_reservation),
        IN_RCU(a_trim_leaves_a_reservation_its_roots),
        IN_RCU(a_listpdl_that_shrinks_wastes_none_of_a_reservation),
        IN_RCU(old_objects_get_lasting_hashes_that_cost_a_reservation_nothing),
        IN_SETTING(old_objects_get_lasting_hashes_that_cost_a_reservation_nothing, "/rcu/nql", RCU,
                   NQL),
        IN_BOTH_SYNCS(a_replaced_cell_keeps_the_hash_of_its_address),
        IN_EACH_LAYOUT(the_manuals_rule_holds_for_any_mixture),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
