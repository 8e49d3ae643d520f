/* The two walks over a whole structure: tandem_list_scan and tandem_purify. */
#include "stress/tests/support/race.h"
#include "stress/tests/support/specimens.h"
#include "stress/tests/support/stepper.h"

#include <tandem/steele.h>

enum {
    GRAPH_NODES = 300,
    MOST_VISITS = 2 * GRAPH_NODES
};

typedef struct {
    size_t count, most;
    tandem_value objects[MOST_VISITS];
} visits;

static bool note_visit(tandem_mutator *m, tandem_value object, void *context) {
    visits *const seen = context;
    tandem_yield(m); /* which must not end the scan's section */
    if (seen->count < MOST_VISITS)
        seen->objects[seen->count] = object;
    return ++seen->count != seen->most;
}

static visits scan(tandem_mutator *m, tandem_value root) {
    visits seen = {0};
    assert_ok(tandem_list_scan(m, root, note_visit, &seen));
    return seen;
}

static size_t position_of(tandem_mutator *m, const visits *seen, tandem_value object) {
    size_t i = 0;
    while (i < seen->count && !tandem_eq(m, seen->objects[i], object))
        i++;
    return i;
}

static tandem_value child_of(tandem_mutator *m, tandem_value node, size_t i) {
    if (tandem_is_pair(m, node))
        return i ? tandem_cdr(m, node) : tandem_car(m, node);
    return tandem_is_atom(m, node) ? tandem_vector_ref(m, node, i) : tandem_hunk_ref(m, node, i);
}

/* Nodes of two children each, of several kinds, all of which the last one reaches. */
static tandem_value random_graph(tandem_mutator *m, dice *random, bool has_cycles) {
    tandem_value nodes[GRAPH_NODES];
    for (size_t i = 0; i < GRAPH_NODES; i++) {
        const tandem_value children[] = {i > 0 && dice_one_in(random, 2)
                                             ? nodes[dice_below(random, i)]
                                             : tandem_fixnum(dice_number(random)),
                                         i > 0 ? nodes[i - 1] : TANDEM_NIL};
        const size_t kind = dice_below(random, 24);
        nodes[i] = kind < LAYOUT_COUNT
                       ? tandem_cons_as(m, (tandem_layout)kind, children[0], children[1])
                   : kind < 7 ? tandem_hunk(m, 2, children)
                   : kind < 9 ? tandem_vector(m, 2, children[1])
                              : tandem_cons(m, children[0], children[1]);
    }
    for (size_t i = 0; has_cycles && i < GRAPH_NODES; i += 5)
        if (tandem_is_pair(m, nodes[i]))
            assert_ok(tandem_set_car(m, nodes[i], nodes[dice_below(random, GRAPH_NODES)]));
    return nodes[GRAPH_NODES - 1];
}

static void the_scan_visits_children_first_and_once(void **state) {
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    dice random = seeded_dice();
    const visits seen = scan(m, random_graph(m, &random, false));
    assert_int_equal(seen.count, GRAPH_NODES);
    for (size_t i = 0; i < seen.count; i++) {
        assert_int_equal(position_of(m, &seen, seen.objects[i]), i);
        const tandem_value child = child_of(m, seen.objects[i], 1);
        assert_true(tandem_is_nil(child) || position_of(m, &seen, child) == i - 1);
    }
    const tandem_value tangle = random_graph(m, &random, true);
    assert_int_equal(scan(m, tangle).count, GRAPH_NODES);
    visits few = {.most = 3};
    assert_ok(tandem_list_scan(m, tangle, note_visit, &few));
    assert_int_equal(few.count, 3);
    assert_int_equal(scan(m, number(1)).count, 0);
}

static const tandem_field link_fields[] = {{"next", TANDEM_FIELD_VALUE, NULL},
                                           {"back", TANDEM_FIELD_WEAK, NULL}};

static tandem_value make_link(const fixture *f, tandem_value next, tandem_value back) {
    return tandem_record(f->m,
                         define(f, (tandem_template_spec){.name = "link", FIELDS(link_fields)}),
                         (tandem_field_init[]){{.value = next}, {.value = back}});
}

static void the_scan_follows_what_keeps_objects_alive(void **state) {
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    for (size_t kind = 0; kind < SPECIMEN_KINDS; kind++) {
        const tandem_type type = specimen_type(kind);
        const bool is_leaf = type == TANDEM_TYPE_BYTES || type == TANDEM_TYPE_FLONUM ||
                             type == TANDEM_TYPE_BIGNUM || kind >= SPECIMEN_SYMBOL;
        const visits seen = scan(m, specimen(*state, kind, 7));
        assert_int_equal(seen.count, is_leaf ? 1 : 2);
        assert_specimen(m, seen.objects[seen.count - 1], kind, 7);
    }
    const tandem_value symbol = numbered_symbol(m, 1);
    assert_ok(tandem_symbol_set_value(m, symbol, box(m, 1)));
    assert_ok(tandem_symbol_set_plist(m, symbol, box(m, 2)));
    assert_int_equal(scan(m, make_link(*state, symbol, box(m, 3))).count, 4);
}

static void walk_a_deep_structure(remote *self) {
    tandem_mutator *const m = self->m;
    const size_t depth = SANITIZED ? 5000 : 50000;
    tandem_enter(m);
    tandem_value chain = TANDEM_NIL;
    for (size_t i = 0; i < depth; i++)
        chain = i % 4 ? tandem_cons(m, number(i), chain) : tandem_cons(m, chain, number(i));
    assert_ok(tandem_purify(m, chain, &chain));
    assert_int_equal(scan(m, chain).count, depth);
    tandem_leave(m);
}

static void neither_walk_recurs(void **state) {
    const fixture *const f = *state;
    open_heap(*state, "");
    run_on_new_thread(f->heap, walk_a_deep_structure, NULL);
}

/* ---- Pure space ---- */

static void assert_pure_copy(tandem_mutator *m, tandem_value original, tandem_value copy) {
    const visits originals = scan(m, original);
    const visits copies = scan(m, copy);
    assert_int_equal(copies.count, originals.count);
    for (size_t i = 0; i < copies.count; i++) {
        assert_true(tandem_is_pure(m, copies.objects[i]));
        assert_false(tandem_is_pure(m, originals.objects[i]));
        const tandem_value child = child_of(m, originals.objects[i], i % 2);
        const size_t position = position_of(m, &originals, child);
        assert_eq(m, child_of(m, copies.objects[i], i % 2),
                  position < copies.count ? copies.objects[position] : child);
    }
}

static void a_pure_copy_keeps_sharing_and_cycles_in_each_phase(void **state) {
    fixture *const f = *state;
    tandem_mutator *const m = enter_heap(f, "compact=never verify=on max-heap=256M");
    dice random = seeded_dice();
    tandem_root *const original = tandem_root_create(m, random_graph(m, &random, true));
    push_sparse_countdown(m);
    tandem_leave(m);
    stepper steps;
    stepper_start(&steps, f);
    for (size_t i = 0; i < COUNT(busy_phases); i++) {
        stepper_hold_at(&steps, busy_phases[i]);
        tandem_enter(m);
        assert_int_equal(tandem_section_phase(m), busy_phases[i]);
        assert_ok(tandem_push(m, pure_copy(m, tandem_root_get(m, original))));
        tandem_leave(m);
    }
    stepper_finish(&steps);
    tandem_enter(m);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    for (size_t i = 0; i < COUNT(busy_phases); i++)
        assert_pure_copy(m, tandem_root_get(m, original), tandem_pop(m));
    assert_countdown(m, pure_copy(m, tandem_pop(m)), SPARSE_LENGTH);
}

static void pure_objects_are_never_traced_moved_or_freed(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    const void *addresses[2];
    for (size_t kind = 0; kind < SPECIMEN_SYMBOL; kind++) {
        const tandem_value copy = pure_copy(m, specimen(f, kind, kind));
        assert_true(tandem_is_pure(m, copy));
        assert_eq(m, pure_copy(m, copy), copy);
        assert_ok(tandem_push(m, copy));
        if (kind == SPECIMEN_BYTES)
            addresses[0] = tandem_bytes_view(m, copy);
    }
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_int_equal(stats_of(f).live_bytes, 0);
    addresses[1] = tandem_bytes_view(m, tandem_peek(m, SPECIMEN_SYMBOL - 1 - SPECIMEN_BYTES));
    assert_ptr_equal(addresses[0], addresses[1]);
    const tandem_space_stats flonums = tandem_heap_space_stats(f->heap, TANDEM_TYPE_FLONUM);
    assert_true(flonums.pure_bytes == 64 * KIB && flonums.held_bytes == flonums.pure_bytes);

    for (size_t i = 0; i < SPECIMEN_SYMBOL; i++)
        assert_ok(tandem_poke(m, i, tandem_weak(m, tandem_peek(m, i))));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    for (size_t kind = SPECIMEN_SYMBOL; kind-- > 0;)
        assert_specimen(m, tandem_weak_get(m, tandem_pop(m)), kind, kind);
    assert_fixnum(pure_copy(m, number(1)), 1);
}

#define assert_read_only(function, ...)                                                            \
    assert_misuse(function(m, __VA_ARGS__) == TANDEM_BAD_ARGUMENT, #function, "read-only")
#define assert_fails_read_only(function, ...)                                                      \
    assert_misuse(!function(m, __VA_ARGS__), #function, "read-only")

/* On an idle heap, so that the inline paths are open. */
static void a_write_to_pure_space_is_an_error(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=256M");
    tandem_value pure[SPECIMEN_SYMBOL];
    for (size_t kind = 0; kind < COUNT(pure); kind++)
        pure[kind] = pure_copy(m, specimen(*state, kind, 1));
    const tandem_value nil = TANDEM_NIL;
    for (size_t layout = 0; layout < LAYOUT_COUNT; layout++) {
        assert_read_only(tandem_set_car, pure[layout], nil);
        assert_read_only(tandem_set_cdr, pure[layout], number(1));
    }
    assert_read_only(tandem_vector_set, pure[SPECIMEN_VECTOR], 0, nil);
    assert_read_only(tandem_vector_set, pure[SPECIMEN_LARGE_VECTOR], 8749, nil);
    assert_fails_read_only(tandem_vector_cas, pure[SPECIMEN_VECTOR], 0, nil, nil);
    assert_fails_read_only(tandem_bytes_data, pure[SPECIMEN_BYTES]);
    assert_fails_read_only(tandem_pin, pure[SPECIMEN_BYTES]);
    assert_read_only(tandem_record_set, pure[SPECIMEN_RECORD], 0, nil);
    assert_contains(tandem_last_error(), "field 'contents' of a 'specimen'");
    assert_read_only(tandem_record_set_int, pure[SPECIMEN_RECORD], 1, 0);
    assert_read_only(tandem_record_set_double, pure[SPECIMEN_RECORD], 2, 0);
    assert_fails_read_only(tandem_record_cas, pure[SPECIMEN_RECORD], 0, nil, nil);
    assert_fails_read_only(tandem_record_cas_int, pure[SPECIMEN_RECORD], 1, 1, 0);
    assert_fails_read_only(tandem_record_cas_double, pure[SPECIMEN_RECORD], 2, 0.5, 0);
    assert_read_only(tandem_hunk_set, pure[SPECIMEN_HUNK], 2, nil);
    assert_read_only(tandem_array_set, pure[SPECIMEN_ARRAY], 2, (size_t[]){1, 2}, nil);
    assert_read_only(tandem_array_resize, pure[SPECIMEN_ARRAY], 1, (size_t[]){1}, nil);
    assert_ok(tandem_push(m, pure[SPECIMEN_CELL]));
    assert_ok(tandem_push(m, nil));
    assert_read_only(tandem_steele_clobber, 1);
    for (size_t kind = 0; kind < COUNT(pure); kind++)
        assert_specimen(m, pure[kind], kind, 1);
}

static void symbols_stay_interned_and_weak_fields_stay_inside(void **state) {
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    const tandem_value inner = make_link(*state, numbered_symbol(m, 1), TANDEM_NIL);
    const tandem_value outer = make_link(*state, inner, box(m, 1));
    assert_ok(tandem_record_set(m, inner, 1, outer));
    assert_ok(tandem_push(m, pure_copy(m, outer)));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_ok(tandem_symbol_set_value(m, numbered_symbol(m, 1), box(m, 2)));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));

    const tandem_value copy = tandem_record_get(m, tandem_peek(m, 0), 0);
    assert_nil(tandem_record_get(m, tandem_peek(m, 0), 1));
    assert_eq(m, tandem_record_get(m, copy, 1), tandem_peek(m, 0));
    assert_eq(m, tandem_record_get(m, copy, 0), numbered_symbol(m, 1));
    tandem_value value;
    assert_true(tandem_symbol_value(m, tandem_record_get(m, copy, 0), &value));
    assert_box(m, value, 2);
}

static void never_called(tandem_mutator *m, tandem_value object, void *context) {
    (void)m, (void)object, (void)context;
    fail();
}

static void a_failed_copy_leaves_pure_space_as_it_was(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "max-heap=4M verify=on");
    assert_ok(tandem_push(m, pure_copy(m, box(m, 1))));
    const uint64_t pure_bytes = tandem_heap_space_stats(f->heap, TANDEM_TYPE_PAIR).pure_bytes;
    const tandem_template *const file = define(
        f, (tandem_template_spec){.name = "file", FIELDS(link_fields), .discard = never_called});
    const struct {
        tandem_value culprit;
        tandem_status status;
        const char *cause;
    } faults[] = {
        {tandem_weak(m, TANDEM_NIL), TANDEM_BAD_ARGUMENT, "a weak reference cannot be pure"},
        {tandem_record(m, file, NULL), TANDEM_BAD_ARGUMENT, "'file' has a discard action"},
        {tandem_bytes(m, NULL, 2 * MIB), TANDEM_NO_MEMORY, "max-heap"}};
    for (size_t i = 0; i < COUNT(faults); i++) {
        const tandem_value flonum = tandem_flonum(m, 1);
        tandem_value copy;
        assert_refused(tandem_purify(m, tandem_cons(m, flonum, faults[i].culprit), &copy),
                       faults[i].status, faults[i].cause);
        assert_none(copy);
    }
    assert_ok(tandem_push(m, pure_copy(m, box(m, 2))));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_int_equal(tandem_heap_space_stats(f->heap, TANDEM_TYPE_FLONUM).held_bytes, 0);
    assert_int_equal(tandem_heap_space_stats(f->heap, TANDEM_TYPE_PAIR).pure_bytes, pure_bytes);
    assert_box(m, tandem_pop(m), 2);
    assert_box(m, tandem_pop(m), 1);
}

enum {
    LINKS = 100
};

static const fixture *staged;

/* Each link's weak field is the link itself. */
static void build_sparse_links(tandem_mutator *m) {
    tandem_value chain = TANDEM_NIL;
    for (size_t i = 0; i < LINKS; i++) {
        chain = make_link(staged, chain, TANDEM_NIL);
        assert_ok(tandem_record_set(m, chain, 1, chain));
        for (size_t j = 0; j < 64; j++)
            make_link(staged, TANDEM_NIL, TANDEM_NIL);
    }
    assert_ok(tandem_push(m, chain));
}

/* The pair holds the first link under its new address, and the listpdl under its old. */
static void walk_both_addresses(tandem_mutator *m) {
    const tandem_value old = tandem_peek(m, 0);
    const tandem_value pair = tandem_cons(m, old, tandem_record_get(m, old, 0));
    assert_int_not_equal(tandem_car(m, pair).bits, old.bits);
    assert_int_equal(scan(m, pair).count, LINKS + 1);
    assert_ok(tandem_push(m, pure_copy(m, pair)));
}

static void walks_see_through_a_move(void **state) {
    staged = *state;
    tandem_mutator *const m = play_across_relocation(
        *state, &(relocation_scene){build_sparse_links, NULL, walk_both_addresses});
    assert_int_equal(scan(m, tandem_peek(m, 0)).count, LINKS + 1);
    for (tandem_value link = tandem_car(m, tandem_pop(m)); !tandem_is_nil(link);
         link = tandem_record_get(m, link, 0))
        assert_eq(m, tandem_record_get(m, link, 1), link);
}

enum {
    SHARED_LENGTH = 12
};

static tandem_root *shared_list;

/* One racer keeps replacing cells of a list with equal ones, while the others walk it. */
static void rebuild_or_walk(const racer *self) {
    tandem_mutator *const m = self->m;
    tandem_value list = tandem_root_get(m, shared_list);
    if (self->index == 0) {
        for (size_t i = self->steps % (SHARED_LENGTH - 1); i > 0; i--)
            list = tandem_cdr(m, list);
        const tandem_value next = tandem_cdr(m, list);
        assert_ok(
            tandem_set_cdr(m, list, tandem_cons(m, tandem_car(m, next), tandem_cdr(m, next))));
    } else if (self->index == 1 && self->steps < 100000) {
        assert_countdown(m, pure_copy(m, list), SHARED_LENGTH);
    } else {
        assert_int_equal(scan(m, list).count, SHARED_LENGTH);
    }
}

static void walks_race_with_writers_and_the_collector(void **state) {
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    push_countdown(m, SHARED_LENGTH, 0);
    shared_list = tandem_root_create(m, tandem_pop(m));
    race(*state, rebuild_or_walk);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_EACH_LAYOUT(the_scan_visits_children_first_and_once),
        IN_RCU(the_scan_follows_what_keeps_objects_alive),
        IN_EACH_LAYOUT(neither_walk_recurs),
        IN_EACH_LAYOUT(a_pure_copy_keeps_sharing_and_cycles_in_each_phase),
        IN_EACH_LAYOUT(pure_objects_are_never_traced_moved_or_freed),
        IN_BOTH_SYNCS(a_write_to_pure_space_is_an_error),
        IN_BOTH_SYNCS(symbols_stay_interned_and_weak_fields_stay_inside),
        IN_EACH_LAYOUT(a_failed_copy_leaves_pure_space_as_it_was),
        IN_BOTH_SYNCS(walks_see_through_a_move),
        IN_EACH_LAYOUT(walks_race_with_writers_and_the_collector),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
