/* Records with tails, the data of templates, and the tests of types. */
#include "stress/tests/support/specimens.h"

#include <string.h>
#include <tandem/census.h>
#include <tandem/table.h>

enum {
    LONGEST = 9000 /* So many values take two segments. */
};

static const tandem_template *with_tail(const fixture *f, tandem_field_kind kind) {
    const tandem_field fields[] = {{"head", TANDEM_FIELD_VALUE, NULL}, {"tail", kind, NULL}};
    return define(f, (tandem_template_spec){.name = kind == TANDEM_FIELD_BYTES ? "text" : "frame",
                                            FIELDS(fields)});
}

/* It passes through every inline size, and then through the size classes to a large object. */
static size_t next_length(size_t n) {
    return n < 130 ? n + 1 : n * 4 + 1;
}

/* The garbage has the sizes of the boxes and of small records, and takes whatever was freed. */
static void churn(const fixture *f) {
    for (size_t i = 0; i < 20000; i++) {
        box(f->m, 0);
        tandem_yield(f->m);
    }
    assert_ok(tandem_collect(f->m, TANDEM_COMPACT));
}

static void tails_of_every_length_keep_their_contents(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "verify=on");
    const tandem_template *const frame = with_tail(f, TANDEM_FIELD_VALUES);
    const tandem_template *const text = with_tail(f, TANDEM_FIELD_BYTES);
    static tandem_value items[LONGEST];
    static uint8_t data[LONGEST];
    for (size_t n = 0; n < LONGEST; n = next_length(n)) {
        for (size_t i = 0; i < n; i++)
            items[i] = box(m, n + i);
        write_pattern(data, n, n);
        const tandem_field_init first[] = {{.value = box(m, n)}};
        const tandem_field_init second[] = {
            {.value = tandem_record_with_bytes(m, text, first, data, n)}};
        assert_ok(tandem_push(m, tandem_record_with_values(m, frame, second, n, items)));
        tandem_yield(m);
    }
    churn(f);
    for (size_t n = 0, index = 0; n < LONGEST; n = next_length(n)) {
        const tandem_value values = tandem_listpdl_get(m, index++);
        const tandem_value bytes = tandem_record_get(m, values, 0);
        assert_int_equal(tandem_tail_length(m, values), n);
        assert_int_equal(tandem_tail_length(m, bytes), n);
        for (size_t i = 0; i < n; i++)
            assert_box(m, tandem_tail_ref(m, values, i), n + i);
        write_pattern(data, n, n);
        assert_memory_equal(tandem_tail_view(m, bytes), data, n);
        assert_box(m, tandem_record_get(m, bytes, 0), n);
    }
}

static void note_text(const tandem_census_entry *entry, void *context) {
    if (strcmp(entry->name, "text") == 0)
        *(uint64_t *)context = entry->bytes;
}

static void a_census_counts_each_record_at_its_own_size(void **state) {
    tandem_mutator *const m = enter_heap(*state, "");
    const tandem_template *const text = with_tail(*state, TANDEM_FIELD_BYTES);
    const size_t lengths[] = {8, 100, 100 * KIB};
    for (size_t i = 0; i < COUNT(lengths); i++)
        assert_ok(tandem_push(m, tandem_record_with_bytes(m, text, NULL, NULL, lengths[i])));
    uint64_t bytes = 0;
    assert_ok(tandem_census(m, note_text, &bytes));
    assert_int_equal(bytes, 32 + 128 + 128 * KIB);
}

static void misuse_of_a_tail_is_named(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "");
    const tandem_template *const frame = with_tail(f, TANDEM_FIELD_VALUES);
    const tandem_template *const text = with_tail(f, TANDEM_FIELD_BYTES);
    const tandem_field_init head[] = {{.value = number(1)}};
    const tandem_field_init both[] = {{.value = number(1)}, {.integer = 1}};
    const tandem_value values = tandem_record_with_values(m, frame, head, 2, NULL);
    const tandem_value bytes = tandem_record_with_bytes(m, text, head, NULL, 2);
    const tandem_value plain = specimen(f, SPECIMEN_RECORD, 1);
    assert_misuse(tandem_is_none(tandem_record(m, frame, both)), "tandem_record",
                  "made by tandem_record_with_values");
    assert_misuse(tandem_is_none(tandem_record_with_values(m, text, head, 0, NULL)),
                  "tandem_record_with_values", "made by tandem_record_with_bytes");
    assert_misuse(
        tandem_is_none(tandem_record_with_bytes(m, tandem_template_of(m, plain), NULL, NULL, 0)),
        "tandem_record_with_bytes", "made by tandem_record");
    assert_misuse(tandem_is_none(tandem_tail_ref(m, values, 2)), "tandem_tail_ref",
                  "index 2 is out of range");
    assert_misuse(tandem_tail_set(m, values, 2, number(1)), "tandem_tail_set",
                  "index 2 is out of range");
    assert_misuse(tandem_is_none(tandem_tail_ref(m, bytes, 0)), "tandem_tail_ref",
                  "'text' has no tail of values");
    assert_misuse(!tandem_tail_data(m, values), "tandem_tail_data", "'frame' has no tail of bytes");
    assert_misuse(!tandem_tail_length(m, plain), "tandem_tail_length", "'specimen' has no tail");
    assert_misuse(!tandem_tail_view(m, number(1)), "tandem_tail_view", "got a fixnum");
    assert_misuse(tandem_record_set_int(m, values, 1, 9), "tandem_record_set_int", "holds a tail");
    tandem_value pure;
    assert_ok(tandem_purify(m, values, &pure));
    assert_misuse(tandem_tail_set(m, pure, 0, number(1)), "tandem_tail_set", "read-only");
    assert_ok(tandem_purify(m, bytes, &pure));
    assert_misuse(!tandem_tail_data(m, pure), "tandem_tail_data", "read-only");

    const tandem_value none = TANDEM_NONE;
    assert_none(tandem_record_with_values(m, frame, head, 1, &none));
    assert_int_equal(tandem_tail_set(m, values, 0, none), TANDEM_NO_MEMORY);
    assert_none(tandem_record_with_values(m, frame, head, SIZE_MAX, NULL));
    assert_none(tandem_record_with_bytes(m, text, head, NULL, SIZE_MAX));
    assert_contains(tandem_last_error(), "can never fit");

    const tandem_field misplaced[] = {{"tail", TANDEM_FIELD_VALUES, NULL},
                                      {"last", TANDEM_FIELD_INT, NULL}};
    const tandem_template_spec spec = {.name = "bad", FIELDS(misplaced)};
    const tandem_template *type = NULL;
    assert_refused(tandem_template_create(f->heap, &spec, &type), TANDEM_BAD_ARGUMENT,
                   "only the last field");
}

static void a_template_carries_a_pointer(void **state) {
    tandem_mutator *const m = enter_heap(*state, "");
    const tandem_template *const character = define(*state, (tandem_template_spec){.name = "char"});
    static int methods;
    assert_null(tandem_template_data(character));
    assert_ok(tandem_template_set_data(character, &methods));
    assert_ptr_equal(
        tandem_template_data(tandem_template_of(m, tandem_immediate(m, character, UINT32_MAX))),
        &methods);
    assert_null(tandem_template_data(tandem_template_of(m, number(1))));
    assert_refused(tandem_template_set_data(NULL, &methods), TANDEM_BAD_ARGUMENT, "NULL");
}

/* Each type is a constant here, so that each gets its own inline test. */
#define BIT_IF(type) ((uint32_t)tandem_is(m, v, TANDEM_TYPE_##type) << TANDEM_TYPE_##type)

static void assert_only_type(tandem_mutator *m, tandem_value v, tandem_type type) {
    assert_int_equal(BIT_IF(NONE) | BIT_IF(NIL) | BIT_IF(FIXNUM) | BIT_IF(PAIR) | BIT_IF(VECTOR) |
                         BIT_IF(BYTES) | BIT_IF(CELL) | BIT_IF(RECORD) | BIT_IF(IMMEDIATE) |
                         BIT_IF(FLONUM) | BIT_IF(BIGNUM) | BIT_IF(SYMBOL) | BIT_IF(HUNK) |
                         BIT_IF(ARRAY) | BIT_IF(WEAK) | BIT_IF(TABLE) | BIT_IF(STACK),
                     1U << type);
    assert_true(tandem_is(m, v, type));
    assert_int_equal(tandem_type_of(m, v), type);
    assert_int_equal(tandem_is_pair(m, v), type == TANDEM_TYPE_PAIR);
}

static void each_value_passes_the_test_of_one_type(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=256M");
    for (size_t kind = 0; kind < SPECIMEN_KINDS; kind++)
        assert_only_type(m, specimen(*state, kind, 1), specimen_type(kind));
    assert_only_type(m, tandem_table(m, TANDEM_KEYS_WEAK), TANDEM_TYPE_TABLE);
    assert_only_type(m, tandem_stack(m), TANDEM_TYPE_STACK);
    assert_only_type(m, TANDEM_NONE, TANDEM_TYPE_NONE);
    assert_only_type(m, TANDEM_NIL, TANDEM_TYPE_NIL);
    assert_only_type(m, tandem_fixnum(-1), TANDEM_TYPE_FIXNUM);
    assert_only_type(m,
                     tandem_immediate(m, define(*state, (tandem_template_spec){.name = "char"}), 0),
                     TANDEM_TYPE_IMMEDIATE);
    tandem_leave(m);
    assert_misuse(!tandem_is(m, number(1), TANDEM_TYPE_FIXNUM), "tandem_is", "outside a section");
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {IN_EACH_LAYOUT(tails_of_every_length_keep_their_contents),
                                       IN_RCU(a_census_counts_each_record_at_its_own_size),
                                       IN_RCU(misuse_of_a_tail_is_named),
                                       IN_RCU(a_template_carries_a_pointer),
                                       IN_EVERY_SETTING(each_value_passes_the_test_of_one_type)};
    return run_topic(argc, argv, tests, COUNT(tests));
}
