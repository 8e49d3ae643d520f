/* Another thread changes a structure in the middle of an image's writing or of a pure copy. Each
 * scene is played once for every object whose fields the walk reads: the linker sends the walk's
 * calls of each_field here, and the other thread makes its change just before the chosen one. */
#include "mutator/walk/fields.h"
#include "mutator/walk/replacements.h"
#include "stress/tests/images/zoo.h"
#include "stress/tests/support/remote.h"

#include <tandem/weak.h>

typedef struct {
    tandem_value (*build)(tandem_mutator *m);
    void (*change)(tandem_mutator *m, tandem_value root);
    void (*check)(tandem_mutator *m, tandem_value copy);
    bool has_ephemeron; /* Such a structure cannot be pure. */
} scene;

static struct {
    const scene *played;
    tandem_root *root;
    remote other;
    size_t countdown; /* The reading that takes it to 0 waits for the change. */
    size_t repeats;   /* So many further readings each wait for it again. */
} stage;

static void make_change(remote *self) {
    tandem_enter(self->m);
    stage.played->change(self->m, tandem_root_get(self->m, stage.root));
    tandem_leave(self->m);
}

bool __wrap_each_field(tandem_mutator *m, word object, field_view view, field_visitor *visit,
                       void *context);

bool __wrap_each_field(tandem_mutator *m, word object, field_view view, field_visitor *visit,
                       void *context) {
    if (stage.countdown > 0 && --stage.countdown == 0) {
        remote_run(&stage.other, make_change);
        stage.countdown = stage.repeats > 0;
        stage.repeats -= stage.countdown;
    }
    return each_field(m, object, view, visit, context);
}

/* Returns how many times the change fell within the walk. */
static size_t play_with(tandem_mutator *m, tandem_value (*copy)(tandem_mutator *, tandem_value)) {
    for (size_t reading = 1;; reading++) {
        const tandem_value root = stage.played->build(m);
        stage.root = tandem_root_create(m, root);
        stage.countdown = reading;
        const tandem_value made = copy(m, root);
        if (stage.countdown > 0) {
            stage.countdown = 0;
            return reading - 1;
        }
        stage.played->check(m, made);
    }
}

enum {
    LEAST_READINGS = 3
};

static void play(fixture *f, const scene *played) {
    tandem_mutator *const m = enter_heap(f, "verify=on");
    stage.played = played;
    remote_start(&stage.other, f->heap, NULL);
    assert_true(play_with(m, copy_of) >= LEAST_READINGS);
    if (!played->has_ephemeron)
        assert_true(play_with(m, pure_copy) >= LEAST_READINGS);
    remote_stop(&stage.other);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
}

/* A root holds two values where a walk reads them first, and again where it reads them last. */
enum {
    LEFT,
    RIGHT,
    LATE,
    ROOT_SLOTS,
    LATE_DEPTH = 5
};

static tandem_value make_root(tandem_mutator *m, tandem_value first, tandem_value second) {
    tandem_value late = tandem_hunk(m, 2, (tandem_value[]){first, second});
    for (size_t i = 0; i < LATE_DEPTH; i++)
        late = tandem_vector(m, 1, late);
    return tandem_hunk(m, ROOT_SLOTS, (tandem_value[]){first, second, late});
}

static tandem_value early(tandem_mutator *m, tandem_value root, size_t i) {
    return tandem_hunk_ref(m, root, i);
}

static tandem_value late(tandem_mutator *m, tandem_value root, size_t i) {
    tandem_value holder = tandem_hunk_ref(m, root, LATE);
    for (size_t depth = 0; depth < LATE_DEPTH; depth++)
        holder = tandem_vector_ref(m, holder, 0);
    return tandem_hunk_ref(m, holder, i);
}

static void assert_slots_shared(tandem_mutator *m, tandem_value copy) {
    assert_true(tandem_eq(m, early(m, copy, LEFT), late(m, copy, LEFT)));
    assert_true(tandem_eq(m, early(m, copy, RIGHT), late(m, copy, RIGHT)));
}

static tandem_value cell_of(tandem_mutator *m, size_t n, tandem_value rest) {
    return tandem_cons_as(m, TANDEM_LAYOUT_NQL, number(n), rest);
}

/* ---- set_cdr ---- */

static tandem_value build_list(tandem_mutator *m) {
    const tandem_value list = LIST(m, number(2), number(1), number(0));
    return make_root(m, list, tandem_cdr(m, list));
}

static void store_every_cdr(tandem_mutator *m, tandem_value root) {
    for (tandem_value pair = early(m, root, LEFT); !tandem_is_nil(pair); pair = tandem_cdr(m, pair))
        assert_ok(tandem_set_cdr(m, pair, tandem_cdr(m, pair)));
}

static void check_list(tandem_mutator *m, tandem_value copy) {
    assert_slots_shared(m, copy);
    assert_countdown(m, early(m, copy, LEFT), 3);
    assert_true(tandem_eq(m, tandem_cdr(m, early(m, copy, LEFT)), early(m, copy, RIGHT)));
}

static void set_cdr_splits_no_pair(void **state) {
    play(*state, &(scene){.build = build_list, .change = store_every_cdr, .check = check_list});
}

/* ---- Replace ---- */

static tandem_value build_two_cells(tandem_mutator *m) {
    return make_root(m, cell_of(m, 1, box(m, 1)), cell_of(m, 2, box(m, 2)));
}

static void merge_the_two(tandem_mutator *m, tandem_value root) {
    assert_ok(tandem_nql_isolate_and_replace(m, early(m, root, LEFT), early(m, root, RIGHT)));
}

static void check_one_cell(tandem_mutator *m, tandem_value copy) {
    assert_slots_shared(m, copy);
    assert_true(tandem_eq(m, early(m, copy, LEFT), early(m, copy, RIGHT)));
    assert_box(m, early(m, copy, LEFT), 2);
    assert_box(m, tandem_cdr(m, early(m, copy, LEFT)), 2);
}

static void two_cells_that_were_met_merge_into_the_heir(void **state) {
    play(*state,
         &(scene){.build = build_two_cells, .change = merge_the_two, .check = check_one_cell});
}

/* Neither cell points to anything, so the walk meets nothing more once it has read the root. */
static tandem_value build_two_leaves(tandem_mutator *m) {
    return tandem_hunk(m, 2,
                       (tandem_value[]){cell_of(m, 1, TANDEM_NIL), cell_of(m, 2, TANDEM_NIL)});
}

static void check_one_leaf(tandem_mutator *m, tandem_value copy) {
    assert_true(tandem_eq(m, early(m, copy, LEFT), early(m, copy, RIGHT)));
    assert_box(m, early(m, copy, LEFT), 2);
}

static void an_heir_is_not_read_a_second_time_through_a_snake(void **state) {
    play(*state,
         &(scene){.build = build_two_leaves, .change = merge_the_two, .check = check_one_leaf});
}

/* The first cell reaches the second by way of many heirs and extensions. */
static void merge_by_many_steps(tandem_mutator *m, tandem_value root) {
    for (size_t i = 0; i < 20; i++) {
        assert_ok(
            tandem_nql_isolate_and_replace(m, early(m, root, LEFT), tandem_nql_new_vector(m, 1)));
        assert_ok(tandem_set_cdr(m, early(m, root, LEFT), number(i)));
    }
    merge_the_two(m, root);
    assert_ok(tandem_nql_isolate_and_replace(m, early(m, root, RIGHT), cell_of(m, 2, box(m, 2))));
}

static void a_cell_that_is_replaced_many_times_is_one_pair(void **state) {
    play(
        *state,
        &(scene){.build = build_two_cells, .change = merge_by_many_steps, .check = check_one_cell});
}

/* The late slot leads to the heir, which the walk has not met when it has read the first cell. */
static tandem_value build_distant_heir(tandem_mutator *m) {
    const tandem_value root = build_two_cells(m);
    assert_ok(tandem_hunk_set(m, root, RIGHT, TANDEM_NIL));
    return root;
}

static void merge_into_the_distant_heir(tandem_mutator *m, tandem_value root) {
    assert_ok(tandem_nql_isolate_and_replace(m, early(m, root, LEFT), late(m, root, RIGHT)));
}

static void check_distant_heir(tandem_mutator *m, tandem_value copy) {
    assert_true(tandem_eq(m, early(m, copy, LEFT), late(m, copy, LEFT)));
    assert_true(tandem_eq(m, early(m, copy, LEFT), late(m, copy, RIGHT)));
    assert_box(m, late(m, copy, RIGHT), 2);
    assert_box(m, tandem_cdr(m, late(m, copy, RIGHT)), 2);
}

static void an_heir_that_is_met_later_keeps_its_own_fields(void **state) {
    play(*state, &(scene){.build = build_distant_heir,
                          .change = merge_into_the_distant_heir,
                          .check = check_distant_heir});
}

static void replace_afresh(tandem_mutator *m, tandem_value root) {
    assert_ok(tandem_nql_isolate_and_replace(m, root, cell_of(m, 1, TANDEM_NIL)));
}

static bool count_visit(tandem_mutator *m, tandem_value object, void *context) {
    (void)m, (void)object;
    ++*(size_t *)context;
    return true;
}

static tandem_value scanned(tandem_mutator *m, tandem_value v) {
    size_t visits = 0;
    assert_ok(tandem_list_scan(m, v, count_visit, &visits));
    assert_int_equal(visits, 1);
    return v;
}

static void a_walk_ends_though_a_cell_is_replaced_at_every_step(void **state) {
    enum {
        REPEATS = 100,
        MOST_READINGS = 2
    };
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, "");
    tandem_value (*const walks[])(tandem_mutator *, tandem_value) = {copy_of, pure_copy, scanned};
    stage.played = &(const scene){.change = replace_afresh};
    remote_start(&stage.other, f->heap, NULL);
    for (size_t i = 0; i < COUNT(walks); i++) {
        stage.root = tandem_root_create(m, cell_of(m, 1, TANDEM_NIL));
        stage.countdown = 1;
        stage.repeats = REPEATS;
        assert_box(m, walks[i](m, tandem_root_get(m, stage.root)), 1);
        assert_in_range(REPEATS - stage.repeats, 1, MOST_READINGS);
    }
    stage.countdown = stage.repeats = 0;
    stage.played = NULL;
    remote_stop(&stage.other);
}

/* ---- Strong runs ---- */

enum {
    RUN_CELLS = 5,
    CUT_CELL = 2
};

/* The walk enters the run at both ends. */
static tandem_value build_run(tandem_mutator *m) {
    const tandem_value first = tandem_nql_new_vector(m, RUN_CELLS);
    for (size_t i = 0; i < RUN_CELLS; i++)
        assert_ok(tandem_nql_store(m, tandem_nql_offset(m, first, (ptrdiff_t)i),
                                   (tandem_nql_object){number(RUN_CELLS - 1 - i), 1}));
    return make_root(m, first, tandem_nql_offset(m, first, RUN_CELLS - 1));
}

static tandem_value cut_cell(tandem_mutator *m, tandem_value root) {
    return tandem_nql_offset(m, early(m, root, LEFT), CUT_CELL);
}

static void cut_by_forgetting(tandem_mutator *m, tandem_value root) {
    assert_ok(tandem_nql_forget_predecessor(m, cut_cell(m, root)));
}

static void cut_by_set_cdr(tandem_mutator *m, tandem_value root) {
    const tandem_value cell = cut_cell(m, root);
    assert_ok(tandem_set_cdr(m, cell, tandem_cdr(m, cell)));
}

static void cut_by_replace(tandem_mutator *m, tandem_value root) {
    const tandem_value cell = cut_cell(m, root);
    const tandem_value heir = tandem_nql_new_cell_with_successor(m, tandem_cdr(m, cell));
    assert_ok(tandem_nql_store(m, heir, tandem_nql_fetch(m, cell)));
    assert_ok(tandem_nql_isolate_and_replace(m, cell, heir));
}

/* The glue on each side of the cut cell may be as before or as after. The rest is untouched. */
static void check_run(tandem_mutator *m, tandem_value copy) {
    assert_slots_shared(m, copy);
    tandem_value cell = early(m, copy, LEFT);
    assert_countdown(m, cell, RUN_CELLS);
    for (size_t i = 1; i < RUN_CELLS; i++) {
        const tandem_value next = tandem_nql_successor(m, cell);
        assert_int_equal(tandem_nql_fetch(m, next).tag, 1);
        if (tandem_nql_is_first(m, next))
            assert_in_range(i, CUT_CELL, CUT_CELL + 1);
        else
            assert_true(tandem_eq(m, tandem_nql_predecessor(m, next), cell));
        cell = next;
    }
    assert_true(tandem_eq(m, cell, early(m, copy, RIGHT)));
}

static void a_run_that_is_cut_keeps_its_cells_and_its_other_glue(void **state) {
    const scene cuts[] = {{.build = build_run, .change = cut_by_forgetting, .check = check_run},
                          {.build = build_run, .change = cut_by_set_cdr, .check = check_run},
                          {.build = build_run, .change = cut_by_replace, .check = check_run}};
    for (size_t i = 0; i < COUNT(cuts); i++) {
        play(*state, &cuts[i]);
        close_heap(*state);
    }
}

/* The walk enters the run only at its end, so it reads each cell before that cell's predecessor. */
static tandem_value build_end_of_run(tandem_mutator *m) {
    return early(m, build_run(m), RIGHT);
}

static void divert_the_predecessor(tandem_mutator *m, tandem_value last) {
    assert_ok(tandem_set_cdr(m, tandem_nql_predecessor(m, last), number(0)));
}

static void check_end_of_run(tandem_mutator *m, tandem_value copy) {
    assert_countdown(m, copy, 1);
    assert_true(tandem_nql_is_first(m, copy) ||
                tandem_eq(m, tandem_cdr(m, tandem_nql_predecessor(m, copy)), copy));
}

static void no_cell_keeps_a_predecessor_that_leads_elsewhere(void **state) {
    play(*state, &(scene){.build = build_end_of_run,
                          .change = divert_the_predecessor,
                          .check = check_end_of_run});
}

/* ---- Weak pointers ---- */

/* Only the late slot holds the key strongly, so the ephemeron has to wait for it. */
static tandem_value build_ephemeron(tandem_mutator *m) {
    const tandem_value key = LIST(m, number(1), number(0));
    const tandem_value root = make_root(m, key, TANDEM_NIL);
    assert_ok(tandem_hunk_set(m, root, LEFT, tandem_ephemeron(m, key, box(m, 7))));
    return root;
}

static void extend_the_key(tandem_mutator *m, tandem_value root) {
    const tandem_value key = late(m, root, LEFT);
    assert_ok(tandem_set_cdr(m, key, tandem_cdr(m, key)));
}

static void replace_the_key(tandem_mutator *m, tandem_value root) {
    assert_ok(tandem_nql_isolate_and_replace(m, late(m, root, LEFT), cell_of(m, 1, box(m, 0))));
}

static void check_ephemeron(tandem_mutator *m, tandem_value copy) {
    assert_true(tandem_eq(m, tandem_weak_get(m, early(m, copy, LEFT)), late(m, copy, LEFT)));
    assert_box(m, tandem_ephemeron_value(m, early(m, copy, LEFT)), 7);
}

static void an_ephemeron_keeps_a_key_that_is_replaced(void **state) {
    play(*state, &(scene){build_ephemeron, extend_the_key, check_ephemeron, true});
    close_heap(*state);
    play(*state, &(scene){build_ephemeron, replace_the_key, check_ephemeron, true});
}

/* ---- Subscribers ---- */

static jmp_buf landing;

static bool jump_out(tandem_mutator *m, tandem_value object, void *context) {
    (void)m, (void)object, (void)context;
    longjmp(landing, 1);
}

/* The program leaves the scan's section by itself, as it had to before tandem_unwind. */
static void an_abandoned_scan_ends_with_its_section(void **state) {
    tandem_mutator *const m = enter_heap(*state, "");
    const heap *const walked = m->heap;
    if (setjmp(landing) == 0)
        tandem_list_scan(m, tandem_nql_new_vector(m, 1), jump_out, NULL);
    tandem_leave(m);
    assert_non_null(walked->subscribers);
    tandem_leave(m);
    assert_null(walked->subscribers);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_EVERY_SETTING(set_cdr_splits_no_pair),
        IN_BOTH_SYNCS(two_cells_that_were_met_merge_into_the_heir),
        IN_BOTH_SYNCS(an_heir_is_not_read_a_second_time_through_a_snake),
        IN_BOTH_SYNCS(a_cell_that_is_replaced_many_times_is_one_pair),
        IN_BOTH_SYNCS(an_heir_that_is_met_later_keeps_its_own_fields),
        IN_BOTH_SYNCS(a_walk_ends_though_a_cell_is_replaced_at_every_step),
        IN_BOTH_SYNCS(a_run_that_is_cut_keeps_its_cells_and_its_other_glue),
        IN_BOTH_SYNCS(no_cell_keeps_a_predecessor_that_leads_elsewhere),
        IN_SETTING(an_ephemeron_keeps_a_key_that_is_replaced, "/rcu/nql", RCU, NQL),
        IN_BOTH_SYNCS(an_abandoned_scan_ends_with_its_section),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
