/* This dumps the heap that devtools.mjs examines, to the path that it is given. It then drops each
 * exhibit in turn, and prints a JSON object of the bytes that a collection freed with each. */
#include "stress/tests/support/specimens.h"

#include <inttypes.h>
#include <stdio.h>
#include <tandem/debug.h>
#include <tandem/table.h>

enum {
    MOST_EXHIBITS = 16,
    CHAIN_LENGTH = 30000 /* The dump is then longer than one of the chunks that DevTools read. */
};

/* An exhibit is a record with a root and a template of its own. */
typedef struct {
    fixture f;
    size_t count;
    const char *names[MOST_EXHIBITS];
    tandem_root *roots[MOST_EXHIBITS];
} gallery;

static tandem_value node(const fixture *f, const char *name, tandem_value next, tandem_value back) {
    static const tandem_field fields[] = {{.name = "next"},
                                          {.name = "back", .kind = TANDEM_FIELD_WEAK}};
    return tandem_record(f->m, define(f, (tandem_template_spec){.name = name, FIELDS(fields)}),
                         (tandem_field_init[]){{next}, {back}});
}

static tandem_value leaf(const fixture *f, const char *name) {
    return node(f, name, TANDEM_NIL, TANDEM_NIL);
}

static tandem_value exhibit(gallery *g, const char *name, tandem_value contents) {
    const tandem_value record = node(&g->f, name, contents, TANDEM_NIL);
    g->names[g->count] = name;
    g->roots[g->count] = tandem_root_create(g->f.m, record);
    assert_non_null(g->roots[g->count++]);
    return record;
}

static tandem_value oddly_named(const fixture *f) {
    static const tandem_field fields[] = {{.name = "count", .kind = TANDEM_FIELD_INT},
                                          {.name = "a \"b\"\\\n]"},
                                          {.name = "__proto__"},
                                          {.name = "caf\xc3\xa9 \xf0\x9f\x90\x98"},
                                          {.name = "rest", .kind = TANDEM_FIELD_VALUES}};
    const tandem_field_init items[] = {{.integer = 8},
                                       {leaf(f, "<point>")},
                                       {leaf(f, "bad \xff")},
                                       {leaf(f, "\"strings\":[")},
                                       {TANDEM_NIL}};
    return tandem_record_with_values(
        f->m, define(f, (tandem_template_spec){.name = "odd \"\\\t\xce\xbb", FIELDS(fields)}),
        items, 2, (tandem_value[]){TANDEM_NIL, leaf(f, "in tail")});
}

static void exhibit_plain_objects(gallery *g) {
    const fixture *const f = &g->f;
    tandem_mutator *const m = f->m;
    exhibit(g, "names", oddly_named(f));
    tandem_value chain = TANDEM_NIL;
    for (size_t i = 0; i < CHAIN_LENGTH; i++)
        chain = node(f, "link", chain, TANDEM_NIL);
    exhibit(g, "chain", chain);
    exhibit(g, "list", tandem_list(m, 3, (tandem_value[]){number(1), leaf(f, "item"), number(2)}));
    for (size_t kind = SPECIMEN_VECTOR; kind < SPECIMEN_SYMBOL; kind++)
        chain = tandem_vector_of(
            m, 2,
            (tandem_value[]){specimen(f, kind, kind), kind > SPECIMEN_VECTOR ? chain : TANDEM_NIL});
    exhibit(g, "specimens", chain);
}

static void exhibit_weak_objects(gallery *g) {
    const fixture *const f = &g->f;
    tandem_mutator *const m = f->m;
    const tandem_value key = node(f, "key", tandem_bytes(m, NULL, 1000), TANDEM_NIL);
    exhibit(g, "watcher", node(f, "weak field", tandem_weak(m, key), key));
    const tandem_value pushed = leaf(f, "pushed");
    assert_ok(tandem_push(m, pushed));
    exhibit(g, "key holder", key);
    const tandem_value table = tandem_table(m, TANDEM_KEYS_WEAK);
    assert_ok(tandem_table_set(m, table, pushed, node(f, "held", pushed, TANDEM_NIL)));
    assert_ok(tandem_table_set(m, table, leaf(f, "dead key"), leaf(f, "dead value")));
    assert_ok(tandem_table_set(m, table, table, leaf(f, "held by the table alone")));
    assert_ok(tandem_push(m, table));
    assert_ok(tandem_push(m, tandem_ephemeron(m, key, tandem_vector(m, 100, key))));
}

static void exhibit_containers(gallery *g) {
    const fixture *const f = &g->f;
    tandem_mutator *const m = f->m;
    const tandem_value table = tandem_table(m, TANDEM_KEYS_IDENTITY);
    for (size_t i = 0; i < 1000; i++)
        assert_ok(tandem_table_set(m, table, number(i), leaf(f, "entry")));
    exhibit(g, "strong table", table);
    const tandem_value keys = tandem_vector(m, 100, TANDEM_NIL);
    const tandem_value weak_table = tandem_table(m, TANDEM_KEYS_WEAK);
    for (size_t i = 0; i < 100; i++) {
        assert_ok(tandem_vector_set(m, keys, i, box(m, i)));
        assert_ok(tandem_table_set(m, weak_table, tandem_vector_ref(m, keys, i), number(i)));
    }
    assert_ok(tandem_push(m, keys));
    exhibit(g, "weak table", weak_table);
    const tandem_value stack = tandem_stack(m);
    assert_ok(tandem_switch_stack(m, stack));
    for (size_t i = 0; i < 1000; i++)
        assert_ok(tandem_push(m, i == 7 ? leaf(f, "frame") : TANDEM_NIL));
    assert_ok(tandem_switch_stack(m, TANDEM_NIL));
    exhibit(g, "fiber", stack);
    assert_ok(tandem_symbol_set_value(m, tandem_intern(m, "a\0b", 3), leaf(f, "bound")));
}

static uint64_t live_bytes(const fixture *f) {
    assert_ok(tandem_collect(f->m, TANDEM_COLLECT));
    assert_ok(tandem_collect(f->m, TANDEM_COLLECT));
    return stats_of(f).live_bytes;
}

int main(int argc, char **argv) {
    assert_int_equal(argc, 2);
    gallery g = {0};
    tandem_mutator *const m = enter_heap(&g.f, "compact=never,max-heap=64M");
    exhibit_plain_objects(&g);
    exhibit_weak_objects(&g);
    exhibit_containers(&g);
    assert_ok(tandem_dump_heap(m, argv[1]));
    for (size_t i = 0; i < g.count; i++) {
        const uint64_t before = live_bytes(&g.f);
        tandem_root_destroy(m, g.roots[i]);
        printf("%s\"%s\":%" PRIu64, i == 0 ? "{" : ",", g.names[i], before - live_bytes(&g.f));
    }
    puts("}");
    close_heap(&g.f);
    return 0;
}
