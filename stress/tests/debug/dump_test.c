/* These read heap dumps with Jansson, which refuses bad JSON and bad UTF-8. */
#include "stress/tests/support/specimens.h"

#include <jansson.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <tandem/debug.h>
#include <tandem/table.h>

enum {
    NODE_SIZE = 3,
    NODE_FIELDS = 5,
    EDGE_FIELDS = 3
};

static const char path[] = "test.heapsnapshot";

static size_t item(const json_t *dump, const char *array, size_t index) {
    const json_t *const found = json_array_get(json_object_get(dump, array), index);
    assert_true(json_is_integer(found));
    return (size_t)json_integer_value(found);
}

static const char *string_at(const json_t *array, size_t index) {
    const char *const found = json_string_value(json_array_get(array, index));
    assert_non_null(found);
    return found;
}

/* Checks a new dump, and returns a line "from -kind:label-> to" for each edge. Free the text. */
static char *dumped_edges(tandem_mutator *m) {
    assert_ok(tandem_dump_heap(m, path));
    json_t *const dump = json_load_file(path, JSON_ALLOW_NUL, NULL);
    assert_non_null(dump);
    json_t *kinds = NULL;
    json_int_t nodes = 0;
    json_int_t edges = 0;
    assert_int_equal(json_unpack(dump, "{s{s{s[o]}sIsI}}", "snapshot", "meta", "edge_types", &kinds,
                                 "node_count", &nodes, "edge_count", &edges),
                     0);
    assert_int_equal(json_array_size(json_object_get(dump, "nodes")), nodes * NODE_FIELDS);
    assert_int_equal(json_array_size(json_object_get(dump, "edges")), edges * EDGE_FIELDS);
    const json_t *const strings = json_object_get(dump, "strings");
    char *text = NULL;
    size_t length = 0;
    FILE *const lines = open_memstream(&text, &length);
    size_t edge = 0;
    for (size_t node = 0; node < (size_t)nodes * NODE_FIELDS; node += NODE_FIELDS) {
        for (size_t left = item(dump, "nodes", node + 4); left > 0; left--, edge += EDGE_FIELDS) {
            const char *const kind = string_at(kinds, item(dump, "edges", edge));
            const size_t label = item(dump, "edges", edge + 1);
            const size_t to = item(dump, "edges", edge + 2);
            assert_int_equal(to % NODE_FIELDS, 0);
            (void)fprintf(lines, "%s -%s:", string_at(strings, item(dump, "nodes", node + 1)),
                          kind);
            if (strcmp(kind, "element") == 0)
                (void)fprintf(lines, "%zu", label);
            else
                (void)fprintf(lines, "%.15s", string_at(strings, label));
            (void)fprintf(lines, "-> %s\n", string_at(strings, item(dump, "nodes", to + 1)));
        }
    }
    assert_int_equal(edge, edges * EDGE_FIELDS);
    assert_int_equal(fclose(lines), 0);
    json_decref(dump);
    return text;
}

/* Returns a record of a template of that name, with a strong field, a weak one and a tail. */
static tandem_value named(const fixture *f, const char *name, tandem_value next,
                          tandem_value weak) {
    static const tandem_field fields[] = {{.name = "next"},
                                          {.name = "back", .kind = TANDEM_FIELD_WEAK},
                                          {.name = "rest", .kind = TANDEM_FIELD_VALUES}};
    return tandem_record_with_values(
        f->m, define(f, (tandem_template_spec){.name = name, FIELDS(fields)}),
        (tandem_field_init[]){{next}, {weak}, {TANDEM_NIL}}, 2, (tandem_value[]){TANDEM_NIL, next});
}

static tandem_value leaf(const fixture *f, const char *name) {
    return named(f, name, TANDEM_NIL, TANDEM_NIL);
}

static void do_nothing(tandem_mutator *m, tandem_value object, void *context) {
    (void)m;
    (void)object;
    (void)context;
}

static void each_root_and_field_is_an_edge(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "");
    assert_ok(tandem_add_finalizer(m, leaf(f, "due"), do_nothing, NULL));
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    const tandem_value key = leaf(f, "key");
    const tandem_value table = tandem_table(m, TANDEM_KEYS_WEAK);
    assert_ok(tandem_table_set(m, table, key, leaf(f, "held")));
    assert_ok(tandem_table_set(m, table, leaf(f, "dead key"), leaf(f, "dead value")));
    assert_ok(tandem_table_set(m, table, number(1), leaf(f, "plain")));
    assert_ok(tandem_table_set(m, table, table, leaf(f, "own")));
    const tandem_value items[] = {table, tandem_ephemeron(m, leaf(f, "dead"), leaf(f, "dead")),
                                  tandem_ephemeron(m, table, leaf(f, "guest")),
                                  tandem_array(m, 1, (size_t[]){1}, leaf(f, "cell")),
                                  named(f, "owner", tandem_cons(m, key, TANDEM_NIL), key)};
    assert_non_null(tandem_root_create(m, tandem_vector_of(m, COUNT(items), items)));
    assert_non_null(tandem_pin(m, tandem_bytes(m, NULL, 1)));
    assert_ok(tandem_symbol_set_value(m, tandem_intern(m, "\"\\\n\xff\xc3\xa9", 6), key));
    tandem_intern(m, "dead", 4);
    assert_ok(tandem_push(m, leaf(f, "pushed")));
    assert_ok(tandem_switch_stack(m, tandem_stack(m)));
    assert_ok(tandem_push(m, TANDEM_NIL));
    assert_ok(tandem_push(m, leaf(f, "frame")));
    static const char *const expected[] = {"(Roots) -element:0-> vector",
                                           "(Pins) -element:0-> byte string",
                                           "(Listpdl) -element:0-> pushed",
                                           "(Current stacks) -element:0-> stack",
                                           "(Finalizer queue) -element:0-> due",
                                           "(Obarray) -element:0-> \"\\\n\xef\xbf\xbd\xc3\xa9\n",
                                           "\xc3\xa9 -property:value-> key",
                                           "stack -element:1-> frame",
                                           "vector -element:4-> owner",
                                           "owner -property:next-> pair",
                                           "owner -weak:back-> key",
                                           "owner -element:1-> pair",
                                           "pair -property:car-> key",
                                           "array header -element:0-> cell",
                                           "weak reference -weak:target-> table",
                                           "table -internal:1 / part of key-> guest",
                                           "table -weak:key-> key",
                                           "table -property:value-> plain",
                                           "table -property:value-> own",
                                           "table -internal:1 / part of key-> held",
                                           "key -internal:1 / part of key-> held"};
    char *const edges = dumped_edges(m);
    for (size_t i = 0; i < COUNT(expected); i++)
        assert_contains(edges, expected[i]);
    assert_null(strstr(edges, "dead"));
    free(edges);
}

static void the_sizes_add_up_to_the_live_bytes(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "compact=never");
    for (tandem_keys kind = 0; kind <= TANDEM_KEYS_BYTES; kind++) {
        const tandem_value table = tandem_table(m, kind);
        assert_ok(tandem_push(m, table));
        for (size_t i = 0; i < 100; i++) {
            assert_ok(tandem_push(m, tandem_cons(m, box(m, i), number(i))));
            assert_ok(tandem_table_set(m, table, tandem_peek(m, 0), leaf(f, "value")));
        }
    }
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_ok(tandem_dump_heap(m, path));
    json_t *const dump = json_load_file(path, 0, NULL);
    size_t bytes = 0;
    for (size_t node = 0; node < json_array_size(json_object_get(dump, "nodes"));
         node += NODE_FIELDS)
        bytes += item(dump, "nodes", node + NODE_SIZE);
    json_decref(dump);
    assert_int_equal(bytes, stats_of(f).live_bytes);
}

typedef struct {
    const fixture *f;
    tandem_root *shared;
    atomic_bool is_ready, is_over;
} churn;

static void *change_the_heap(void *argument) {
    churn *const self = argument;
    const fixture own = {.heap = self->f->heap, .m = attach(self->f->heap)};
    tandem_mutator *const m = own.m;
    tandem_enter(m);
    assert_ok(tandem_push(m, leaf(&own, "theirs")));
    tandem_leave(m);
    atomic_store(&self->is_ready, true);
    for (size_t i = 0; !atomic_load(&self->is_over); i++) {
        tandem_enter(m);
        const tandem_value list = tandem_root_get(m, self->shared);
        const tandem_value table = tandem_car(m, list);
        const tandem_value key = box(m, i);
        assert_ok(tandem_table_set(m, table, key, tandem_ephemeron(m, key, tandem_stack(m))));
        assert_ok(tandem_set_cdr(m, list, tandem_list(m, 2, (tandem_value[]){key, key})));
        tandem_leave(m);
        if (i % 16 == 0)
            assert_ok(tandem_collect(m, TANDEM_COMPACT));
    }
    tandem_detach(m);
    return NULL;
}

static void other_threads_and_the_collector_run_on(void **state) {
    tandem_mutator *const m = enter_heap(*state, "torture=on");
    churn shared = {.f = *state,
                    .shared = tandem_root_create(
                        m, tandem_cons(m, tandem_table(m, TANDEM_KEYS_WEAK), TANDEM_NIL))};
    tandem_leave(m);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, change_the_heap, &shared), 0);
    const patience wait = patience_for("a dump in each phase");
    while (!atomic_load(&shared.is_ready))
        keep_waiting(&wait);
    const unsigned wanted =
        1U << TANDEM_PHASE_MARK | 1U << TANDEM_PHASE_RELOCATE | 1U << TANDEM_PHASE_UPDATE;
    for (unsigned seen = 0; (seen & wanted) != wanted; keep_waiting(&wait)) {
        tandem_enter(m);
        const unsigned phase = 1U << tandem_section_phase(m);
        if (!(seen & phase)) {
            char *const edges = dumped_edges(m);
            assert_contains(edges, "(Listpdl) -element:0-> theirs");
            assert_contains(edges, "pair -property:car-> table");
            free(edges);
        }
        seen |= phase;
        const char *const text = tandem_describe(m, tandem_root_get(m, shared.shared), NULL, 0);
        assert_contains(text, "(#<table {");
        assert_null(strstr(text, "invalid"));
        tandem_leave(m);
    }
    atomic_store(&shared.is_over, true);
    assert_int_equal(pthread_join(thread, NULL), 0);
}

static void a_failed_write_leaves_the_old_dump(void **state) {
    tandem_mutator *const m = open_heap(*state, "");
    assert_ok(tandem_dump_heap(m, path));
    struct rlimit before;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &before), 0);
    assert_true(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){100, before.rlim_max}), 0);
    const tandem_status status = tandem_dump_heap(m, path);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &before), 0);
    assert_refused(status, TANDEM_SYSTEM_ERROR, "File too large");
    json_t *const old = json_load_file(path, 0, NULL);
    assert_non_null(old);
    json_decref(old);
    assert_refused(tandem_dump_heap(m, "absent/x"), TANDEM_SYSTEM_ERROR, "'absent/x'");
    assert_misuse(tandem_dump_heap(m, NULL) == TANDEM_BAD_ARGUMENT, "tandem_dump_heap", "NULL");
}

/* The last dump stays in the working directory, where DevTools can load it. */
int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {IN_RCU(a_failed_write_leaves_the_old_dump),
                                       IN_EACH_LAYOUT(the_sizes_add_up_to_the_live_bytes),
                                       IN_EACH_LAYOUT(other_threads_and_the_collector_run_on),
                                       IN_EACH_LAYOUT(each_root_and_field_is_an_edge)};
    return run_topic(argc, argv, tests, COUNT(tests));
}
