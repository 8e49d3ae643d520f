/* Templates, and the records and immediates that they describe. */
#include "stress/tests/support/race.h"
#include "stress/tests/support/specimens.h"
#include "stress/tests/support/stepper.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    NEXT,
    OWNER,
    ITEM,
    COUNTER,
    WEIGHT
};

static const tandem_field node_fields[] = {[NEXT] = {"next", TANDEM_FIELD_RECORD, "node"},
                                           [OWNER] = {"owner", TANDEM_FIELD_WEAK, NULL},
                                           [ITEM] = {"item", TANDEM_FIELD_VALUE, NULL},
                                           [COUNTER] = {"counter", TANDEM_FIELD_INT, NULL},
                                           [WEIGHT] = {"weight", TANDEM_FIELD_DOUBLE, NULL}};
static const tandem_template_spec node_spec = {.name = "node", FIELDS(node_fields), .classes = 5};

static void refuse_spec(const fixture *f, tandem_template_spec spec, const char *cause) {
    const tandem_template *type = tandem_template_find(f->heap, "pair");
    assert_refused(tandem_template_create(f->heap, &spec, &type), TANDEM_BAD_ARGUMENT, cause);
    assert_null(type);
}

static void never_called(tandem_mutator *m, tandem_value object, void *context) {
    (void)m, (void)object, (void)context;
    fail();
}

static void a_malformed_template_is_refused_by_field(void **state) {
    const fixture *const f = *state;
    open_heap(*state, "");
    char long_name[TANDEM_TEMPLATE_MAX_NAME + 2] = {0};
    memset(long_name, 'x', TANDEM_TEMPLATE_MAX_NAME + 1);
    const struct {
        tandem_field field;
        const char *cause;
    } faults[] = {
        {{NULL, TANDEM_FIELD_INT, NULL}, "field 1 '' has no name"},
        {{"", TANDEM_FIELD_INT, NULL}, "field 1 '' has no name"},
        {{long_name, TANDEM_FIELD_INT, NULL}, "x' has a name of over 255 bytes"},
        {{"first", TANDEM_FIELD_INT, NULL}, "field 1 'first' has the name of an earlier field"},
        {{"odd", (tandem_field_kind)99, NULL}, "field 1 'odd' has a kind"},
        {{"link", TANDEM_FIELD_RECORD, NULL}, "'link' is a TANDEM_FIELD_RECORD with no target"},
        {{"link", TANDEM_FIELD_WEAK, ""}, "'link' has a target that is empty"},
        {{"link", TANDEM_FIELD_RECORD, long_name}, "'link' has a target that is empty or over"},
        {{"size", TANDEM_FIELD_INT, "bad"}, "'size' has a target, which only"},
    };
    for (size_t i = 0; i < COUNT(faults); i++) {
        const tandem_field fields[] = {{.name = "first"}, faults[i].field};
        refuse_spec(f, (tandem_template_spec){.name = "bad", FIELDS(fields)}, faults[i].cause);
    }
    refuse_spec(f, (tandem_template_spec){0}, "has no name");
    refuse_spec(f, (tandem_template_spec){.name = long_name}, "over 255 bytes");
    refuse_spec(f, (tandem_template_spec){.name = "bad", .field_count = 1}, "fields are NULL");
    refuse_spec(f, (tandem_template_spec){.name = "bad", .field_count = SIZE_MAX}, "most is 1024");
    refuse_spec(f, (tandem_template_spec){.name = "bad", .discard = never_called}, "immediates");
    assert_null(tandem_template_find(f->heap, "bad"));

    const tandem_template *type = NULL;
    assert_refused(tandem_template_create(NULL, &node_spec, &type), TANDEM_BAD_ARGUMENT, "heap");
    assert_refused(tandem_template_create(f->heap, NULL, &type), TANDEM_BAD_ARGUMENT, "spec");
    assert_refused(tandem_template_create(f->heap, &node_spec, NULL), TANDEM_BAD_ARGUMENT, "NULL");
    assert_null(tandem_template_find(NULL, "pair"));
    assert_null(tandem_template_find(f->heap, NULL));
    assert_null(tandem_template_describe(NULL));
}

static void a_name_stands_for_one_spec_which_is_copied(void **state) {
    const fixture *const f = *state;
    open_heap(*state, "");
    char name[] = "next";
    tandem_field fields[COUNT(node_fields)];
    memcpy(fields, node_fields, sizeof fields);
    fields[NEXT].name = name;
    tandem_template_spec spec = node_spec;
    spec.fields = fields;
    const tandem_template *const node = define(f, spec);
    name[0] = 't';
    assert_ptr_equal(define(f, node_spec), node);
    assert_ptr_equal(define(f, *tandem_template_describe(node)), node);
    assert_ptr_equal(tandem_template_find(f->heap, "node"), node);
    assert_string_equal(tandem_template_describe(node)->fields[NEXT].name, "next");

    refuse_spec(f, spec, "field 0 'text' is not as in the existing template");
    spec = node_spec;
    spec.field_count--;
    refuse_spec(f, spec, "'weight' is in the existing template");
    spec = node_spec;
    spec.classes++;
    refuse_spec(f, spec, "other classes");
}

static void typed_fields_are_checked_on_store(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    const tandem_field hen_fields[] = {{"laid", TANDEM_FIELD_RECORD, "egg"},
                                       {"brood", TANDEM_FIELD_RECORD, "pair"}};
    const tandem_field egg_fields[] = {{"mother", TANDEM_FIELD_WEAK, "hen"}};
    const tandem_template *const hen_type =
        define(f, (tandem_template_spec){.name = "hen", FIELDS(hen_fields)});
    assert_null(tandem_template_find(f->heap, "egg"));
    const tandem_template *const egg_type =
        define(f, (tandem_template_spec){.name = "egg", FIELDS(egg_fields)});
    const tandem_value hen = tandem_record(m, hen_type, NULL);
    const tandem_value egg = tandem_record(m, egg_type, &(tandem_field_init){.value = hen});
    assert_ok(tandem_record_set(m, hen, 0, egg));
    for (size_t layout = 0; layout < LAYOUT_COUNT; layout++)
        assert_ok(tandem_record_set(m, hen, 1, specimen(f, layout, 0)));

    assert_misuse(tandem_record_set(m, hen, 0, hen) == TANDEM_BAD_ARGUMENT, "tandem_record_set",
                  "field 'laid' of 'hen' takes nil or a 'egg', not a 'hen'");
    assert_misuse(tandem_record_set(m, hen, 1, egg) == TANDEM_BAD_ARGUMENT, "tandem_record_set",
                  "'brood'");
    assert_misuse(tandem_record_set(m, egg, 0, number(1)) == TANDEM_BAD_ARGUMENT,
                  "tandem_record_set", "'mother' of 'egg' takes nil or a 'hen', not a fixnum");
    assert_misuse(!tandem_record_cas(m, hen, 0, egg, box(m, 1)), "tandem_record_cas", "'laid'");
    assert_misuse(tandem_is_none(tandem_record(m, egg_type, &(tandem_field_init){.value = egg})),
                  "tandem_record", "'mother'");
    assert_eq(m, tandem_record_get(m, hen, 0), egg);
    assert_eq(m, tandem_record_get(m, egg, 0), hen);
    assert_true(tandem_record_cas(m, hen, 0, egg, TANDEM_NIL));
    assert_false(tandem_record_cas(m, hen, 0, egg, TANDEM_NIL));
}

static void raw_fields_keep_their_bits(void **state) {
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    const tandem_value node = tandem_record(m, define(*state, node_spec), NULL);
    assert_nil(tandem_record_get(m, node, ITEM));
    assert_true(tandem_record_cas_int(m, node, COUNTER, 0, INT64_MIN));
    assert_false(tandem_record_cas_int(m, node, COUNTER, 0, 1));
    assert_int_equal(tandem_record_get_int(m, node, COUNTER), INT64_MIN);
    assert_false(tandem_record_cas_double(m, node, WEIGHT, -0.0, 1));
    assert_true(tandem_record_cas_double(m, node, WEIGHT, 0.0, NAN));
    assert_true(tandem_record_cas_double(m, node, WEIGHT, NAN, 2.5));

    /* One looks like the address of an object that moves, and one of an object that dies. */
    const tandem_value mover = box(m, 1);
    const tandem_value mortal = box(m, 2);
    double lookalike = 0;
    memcpy(&lookalike, &mortal, sizeof lookalike);
    assert_ok(tandem_record_set_int(m, node, COUNTER, (int64_t)mover.bits));
    assert_ok(tandem_record_set_double(m, node, WEIGHT, lookalike));
    assert_ok(tandem_record_set(m, node, ITEM, tandem_cons(m, mover, tandem_weak(m, mortal))));
    assert_ok(tandem_push(m, node));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    const tandem_value moved = tandem_pop(m);
    assert_int_equal(tandem_record_get_int(m, moved, COUNTER), mover.bits);
    assert_true(tandem_record_cas_double(m, moved, WEIGHT, lookalike, 0));
    assert_nil(tandem_weak_get(m, tandem_cdr(m, tandem_record_get(m, moved, ITEM))));
}

/* Fields of every kind in turn, on both sides of those that the inline paths serve. */
static const tandem_template *define_wide(const fixture *f, size_t count) {
    static char names[TANDEM_TEMPLATE_MAX_FIELDS + 1][24];
    static tandem_field fields[TANDEM_TEMPLATE_MAX_FIELDS];
    (void)snprintf(names[count], sizeof names[count], "%zu", count);
    for (size_t i = 0; i < count; i++) {
        (void)snprintf(names[i], sizeof names[i], "%zu", i);
        const tandem_field_kind kind = (tandem_field_kind)(i % (TANDEM_FIELD_DOUBLE + 1));
        fields[i] = (tandem_field){names[i], kind, kind == TANDEM_FIELD_RECORD ? "pair" : NULL};
    }
    return define(
        f, (tandem_template_spec){.name = names[count], .fields = fields, .field_count = count});
}

static void records_of_every_width_survive(void **state) {
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    static const size_t widths[] = {1, 2, 3, 6, 7, 14, 15, 63, 64, 65, 70, 1023, 1024};
    for (size_t w = 0; w < 2 * COUNT(widths); w++) {
        const tandem_template *const type = define_wide(*state, widths[w / 2]);
        const tandem_value record = tandem_record(m, type, NULL);
        for (size_t i = 0; i < widths[w / 2]; i++) {
            const tandem_field_kind kind = tandem_template_describe(type)->fields[i].kind;
            assert_ok(kind == TANDEM_FIELD_INT ? tandem_record_set_int(m, record, i, (int64_t)i)
                      : kind == TANDEM_FIELD_DOUBLE
                          ? tandem_record_set_double(m, record, i, (double)i)
                          : tandem_record_set(m, record, i, box(m, i)));
        }
        assert_ok(tandem_push(m, record));
    }
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    for (size_t w = 2 * COUNT(widths); w-- > 0;) {
        const tandem_value record = tandem_pop(m);
        const tandem_template_spec *const spec =
            tandem_template_describe(tandem_template_of(m, record));
        assert_int_equal(spec->field_count, widths[w / 2]);
        for (size_t i = 0; i < spec->field_count; i++) {
            if (spec->fields[i].kind == TANDEM_FIELD_INT)
                assert_int_equal(tandem_record_get_int(m, record, i), i);
            else if (spec->fields[i].kind == TANDEM_FIELD_DOUBLE)
                assert_true(tandem_record_get_double(m, record, i) == (double)i);
            else if (spec->fields[i].kind == TANDEM_FIELD_WEAK)
                assert_nil(tandem_record_get(m, record, i));
            else
                assert_box(m, tandem_record_get(m, record, i), i);
        }
    }
}

static void immediates_take_no_memory_and_have_classes(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    const tandem_template *const letter = define(f, (tandem_template_spec){.name = "letter"});
    const tandem_template *const truth =
        define(f, (tandem_template_spec){.name = "truth", .classes = UINT64_C(1) << 63});
    const tandem_value most = tandem_immediate(m, truth, UINT32_MAX);
    const tandem_value zero = tandem_immediate(m, letter, 0);
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_int_equal(stats_of(f).allocated_bytes, 0);
    assert_int_equal(tandem_type_of(m, zero), TANDEM_TYPE_IMMEDIATE);
    assert_ptr_equal(tandem_template_of(m, zero), letter);
    assert_false(tandem_eq(m, zero, tandem_immediate(m, truth, 0)) || tandem_is_nil(zero));

    const tandem_value node = tandem_record(m, define(f, node_spec), NULL);
    assert_true(tandem_in_class(m, most, UINT64_C(1) << 63) && tandem_in_class(m, node, 6));
    assert_false(tandem_in_class(m, most, 1) || tandem_in_class(m, node, 2));
    assert_false(tandem_in_class(m, number(1), UINT64_MAX) || tandem_in_class(m, zero, UINT64_MAX));

    assert_ok(tandem_push(m, tandem_cons(m, most, zero)));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_eq(m, tandem_cdr(m, tandem_peek(m, 0)), zero);
    assert_int_equal(tandem_immediate_payload(m, tandem_car(m, tandem_peek(m, 0))), UINT32_MAX);
}

static void immediate_types_have_a_limit(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "");
    char name[24];
    const tandem_template *type = NULL;
    for (size_t i = 0; i < TANDEM_TEMPLATE_MAX_IMMEDIATE_TYPES; i++) {
        (void)snprintf(name, sizeof name, "%zu", i);
        type = define(f, (tandem_template_spec){.name = name});
    }
    assert_ptr_equal(tandem_template_of(m, tandem_immediate(m, type, UINT32_MAX)), type);
    assert_refused(tandem_template_create(f->heap, &(tandem_template_spec){.name = "more"}, &type),
                   TANDEM_NO_MEMORY, "at most 65536 immediate types");
    assert_non_null(define(f, node_spec));
}

static void the_template_layout_builds_pairs_as_records(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "layout=template");
    const tandem_template *const pair_type = tandem_template_find(f->heap, "pair");
    const tandem_value pair = box(m, 1);
    assert_ptr_equal(tandem_template_of(m, pair), pair_type);
    assert_fixnum(tandem_record_get(m, pair, 0), 1);
    assert_ok(tandem_record_set(m, pair, 1, tandem_record(m, pair_type, NULL)));
    assert_true(tandem_is_pair(m, tandem_cdr(m, pair)));
    assert_null(tandem_template_of(m, tandem_cons_as(m, TANDEM_LAYOUT_CELLS, pair, pair)));
}

/* The three ways to make such a pair share one space, and so must agree on the size of its cells.
 */
static void pairs_made_as_records_lie_in_whole_cells(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "layout=template verify=on");
    const tandem_template *const pair_type = tandem_template_find(f->heap, "pair");
    const size_t rounds = 100;
    tandem_value list = TANDEM_NIL;
    for (size_t i = 0; i < rounds; i++) {
        const tandem_value blank = tandem_record(m, pair_type, NULL);
        assert_ok(tandem_set_cdr(m, blank, tandem_cons(m, number(i), list)));
        list = tandem_record(m, pair_type, (tandem_field_init[]){{number(i)}, {blank}});
    }
    assert_ok(tandem_push(m, list));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    list = tandem_pop(m);
    for (size_t i = rounds; i-- > 0; list = tandem_cdr(m, list)) {
        assert_fixnum(tandem_car(m, list), i);
        list = tandem_cdr(m, tandem_cdr(m, list));
        assert_fixnum(tandem_car(m, list), i);
    }
    assert_nil(list);
}

static void ten_thousand_templates_take_under_64_mib(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "max-heap=64M verify=on");
    const size_t count = 10000;
    char name[24];
    assert_ok(tandem_push(m, tandem_vector(m, count, TANDEM_NIL)));
    for (size_t i = 0; i < count; i++) {
        (void)snprintf(name, sizeof name, "%zu", i);
        const tandem_template_spec spec = {
            .name = name, .fields = node_fields, .field_count = 1 + i % COUNT(node_fields)};
        assert_ok(
            tandem_vector_set(m, tandem_peek(m, 0), i, tandem_record(m, define(f, spec), NULL)));
    }
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    print_message("committed: %zu KiB\n", (size_t)stats_of(f).committed_bytes / KIB);
    assert_in_range(stats_of(f).committed_bytes, 1, 8 * MIB);
    for (size_t i = 0; i < count; i++) {
        (void)snprintf(name, sizeof name, "%zu", i);
        assert_ptr_equal(tandem_template_of(m, tandem_vector_ref(m, tandem_peek(m, 0), i)),
                         tandem_template_find(f->heap, name));
    }
}

static void templates_stop_at_the_heap_limit(void **state) {
    const fixture *const f = *state;
    open_heap(*state, "max-heap=2M");
    char name[24];
    const tandem_template_spec spec = {.name = name, FIELDS(node_fields)};
    const tandem_template *type = NULL;
    tandem_status status = TANDEM_OK;
    for (size_t i = 0; status == TANDEM_OK; i++) {
        (void)snprintf(name, sizeof name, "%zu", i);
        status = tandem_template_create(f->heap, &spec, &type);
    }
    assert_refused(status, TANDEM_NO_MEMORY, "max-heap");
    assert_null(tandem_template_find(f->heap, name));
    assert_non_null(tandem_template_find(f->heap, "0"));
    assert_within_limit(f);
}

/* Each node's owner is the one before it, so only the first node keeps the list alive. */
static void weak_fields_follow_a_move_and_forget_a_death(void **state) {
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    const tandem_template *const type = define(*state, node_spec);
    const size_t length = 20000; /* more than the gcpdl holds */
    tandem_value head = TANDEM_NIL;
    for (size_t i = 0; i < length; i++) {
        const tandem_value next = head;
        head = tandem_record(m, type, NULL);
        assert_ok(tandem_record_set(m, head, NEXT, next));
        if (i > 0)
            assert_ok(tandem_record_set(m, next, OWNER, head));
    }
    assert_ok(tandem_push(m, tandem_record_get(m, head, NEXT)));
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_true(stats_of(*state).relocated_bytes > 0);
    size_t found = 0;
    tandem_value previous = TANDEM_NIL;
    for (tandem_value node = tandem_pop(m); !tandem_is_nil(node); found++) {
        assert_eq(m, tandem_record_get(m, node, OWNER), previous);
        previous = node;
        node = tandem_record_get(m, node, NEXT);
    }
    assert_int_equal(found, length - 1);
}

/* ---- Against the collector and other threads ---- */

enum {
    NODES = 256
};

static const fixture *shared;
static tandem_root *nodes;
static tandem_value old_addresses[NODES];

static tandem_value node_at(tandem_mutator *m, size_t i) {
    return tandem_vector_ref(m, tandem_root_get(m, nodes), i);
}

static void build_sparse_nodes(tandem_mutator *m) {
    const tandem_template *const type = define(shared, node_spec);
    nodes = tandem_root_create(m, tandem_vector(m, NODES, TANDEM_NIL));
    for (size_t i = 0; i < NODES * 32; i++)
        assert_ok(
            tandem_vector_set(m, tandem_root_get(m, nodes), i / 32, tandem_record(m, type, NULL)));
}

static void write_before_the_move(tandem_mutator *m) {
    for (size_t i = 0; i < NODES; i++) {
        old_addresses[i] = node_at(m, i);
        assert_ok(tandem_record_set_int(m, old_addresses[i], COUNTER, 1));
    }
}

static void write_through_old_addresses(tandem_mutator *m) {
    size_t moved = 0;
    for (size_t i = 0; i < NODES; i++) {
        const tandem_value old = old_addresses[i];
        assert_ptr_equal(tandem_template_of(m, old), tandem_template_find(shared->heap, "node"));
        assert_true(tandem_record_cas_int(m, old, COUNTER, 1, 2));
        assert_ok(tandem_record_set_double(m, old, WEIGHT, 0.25));
        assert_ok(tandem_record_set(m, old, NEXT, old));
        assert_true(tandem_record_cas(m, old, NEXT, old, old));
        assert_ok(tandem_record_set(m, old, OWNER, old));
        moved += tandem_record_get(m, old, NEXT).bits != old.bits;
    }
    assert_true(moved > NODES / 2);
}

static void writes_follow_a_record_that_has_moved(void **state) {
    shared = *state;
    tandem_mutator *const m = play_across_relocation(
        *state, &(relocation_scene){build_sparse_nodes, write_before_the_move,
                                    write_through_old_addresses});
    for (size_t i = 0; i < NODES; i++) {
        const tandem_value node = node_at(m, i);
        assert_int_equal(tandem_record_get_int(m, node, COUNTER), 2);
        assert_true(tandem_record_get_double(m, node, WEIGHT) == 0.25);
        assert_eq(m, tandem_record_get(m, node, NEXT), node);
        assert_eq(m, tandem_record_get(m, node, OWNER), node);
    }
}

static void count_in_three_fields(const racer *self) {
    tandem_mutator *const m = self->m;
    const tandem_value node = node_at(m, self->steps % NODES);
    int64_t n = 0;
    do
        n = tandem_record_get_int(m, node, COUNTER);
    while (!tandem_record_cas_int(m, node, COUNTER, n, n + 1));
    double x = 0;
    do
        x = tandem_record_get_double(m, node, WEIGHT);
    while (!tandem_record_cas_double(m, node, WEIGHT, x, x + 1));
    tandem_value old;
    do {
        old = tandem_record_get(m, node, ITEM);
        n = tandem_is_nil(old) ? 0 : tandem_fixnum_value(tandem_car(m, old));
    } while (!tandem_record_cas(m, node, ITEM, old, box(m, (size_t)n + 1)));
}

static void no_raw_write_is_lost_to_a_relocation(void **state) {
    shared = *state;
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    build_sparse_nodes(m);
    const size_t steps = race(shared, count_in_three_fields);
    int64_t total = 0;
    for (size_t i = 0; i < NODES; i++) {
        const int64_t n = tandem_record_get_int(m, node_at(m, i), COUNTER);
        assert_true(tandem_record_get_double(m, node_at(m, i), WEIGHT) == (double)n);
        if (n > 0)
            assert_box(m, tandem_record_get(m, node_at(m, i), ITEM), n);
        total += n;
    }
    assert_int_equal(total, steps);
}

/* All racers define the same templates, each of which names the next before that is made. */
static void define_and_use(const racer *self) {
    char name[24];
    char next[24];
    const size_t n = self->steps % 20000;
    (void)snprintf(name, sizeof name, "%zu", n);
    (void)snprintf(next, sizeof next, "%zu", n + 1);
    const tandem_field fields[] = {{.name = "item"}, {"next", TANDEM_FIELD_RECORD, next}};
    const tandem_template *const type =
        define(shared, (tandem_template_spec){.name = name, FIELDS(fields), .classes = n});
    assert_ptr_equal(tandem_template_find(shared->heap, name), type);

    tandem_mutator *const m = self->m;
    const tandem_value table = tandem_root_get(m, nodes);
    const tandem_value earlier = tandem_vector_ref(m, table, n % NODES);
    if (!tandem_is_nil(earlier))
        assert_box(m, tandem_record_get(m, earlier, 0),
                   tandem_template_describe(tandem_template_of(m, earlier))->classes);
    const tandem_field_init values[] = {{.value = box(m, n)}, {.value = TANDEM_NIL}};
    assert_ok(tandem_vector_set(m, table, n % NODES, tandem_record(m, type, values)));
}

static void threads_make_templates_in_every_phase(void **state) {
    shared = *state;
    tandem_mutator *const m = enter_heap(*state, TORTURE);
    nodes = tandem_root_create(m, tandem_vector(m, NODES, TANDEM_NIL));
    race(shared, define_and_use);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_RCU(a_malformed_template_is_refused_by_field),
        IN_RCU(a_name_stands_for_one_spec_which_is_copied),
        IN_RCU(typed_fields_are_checked_on_store),
        IN_BOTH_SYNCS(raw_fields_keep_their_bits),
        IN_BOTH_SYNCS(records_of_every_width_survive),
        IN_EACH_LAYOUT(immediates_take_no_memory_and_have_classes),
        IN_RCU(immediate_types_have_a_limit),
        IN_RCU(the_template_layout_builds_pairs_as_records),
        IN_RCU(pairs_made_as_records_lie_in_whole_cells),
        IN_RCU(ten_thousand_templates_take_under_64_mib),
        IN_RCU(templates_stop_at_the_heap_limit),
        IN_BOTH_SYNCS(weak_fields_follow_a_move_and_forget_a_death),
        IN_BOTH_SYNCS(writes_follow_a_record_that_has_moved),
        IN_EACH_LAYOUT(no_raw_write_is_lost_to_a_relocation),
        IN_BOTH_SYNCS(threads_make_templates_in_every_phase),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
