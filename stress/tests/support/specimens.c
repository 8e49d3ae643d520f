#include "stress/tests/support/specimens.h"

#include <stdio.h>
#include <string.h>
#include <tandem/steele.h>

enum {
    LARGE_BYTES = 70000,
    LARGE_SLOTS = LARGE_BYTES / sizeof(tandem_value)
};

typedef struct {
    char text[32];
} decimal;

static decimal in_decimal(size_t n) {
    decimal printed;
    (void)snprintf(printed.text, sizeof printed.text, "%zu", n);
    return printed;
}

tandem_type specimen_type(size_t kind) {
    static const tandem_type types[SPECIMEN_KINDS] = {
        [SPECIMEN_VECTOR] = TANDEM_TYPE_VECTOR, [SPECIMEN_LARGE_VECTOR] = TANDEM_TYPE_VECTOR,
        [SPECIMEN_BYTES] = TANDEM_TYPE_BYTES,   [SPECIMEN_LARGE_BYTES] = TANDEM_TYPE_BYTES,
        [SPECIMEN_CELL] = TANDEM_TYPE_CELL,     [SPECIMEN_RECORD] = TANDEM_TYPE_RECORD,
        [SPECIMEN_FLONUM] = TANDEM_TYPE_FLONUM, [SPECIMEN_BIGNUM] = TANDEM_TYPE_BIGNUM,
        [SPECIMEN_HUNK] = TANDEM_TYPE_HUNK,     [SPECIMEN_ARRAY] = TANDEM_TYPE_ARRAY,
        [SPECIMEN_SYMBOL] = TANDEM_TYPE_SYMBOL, [SPECIMEN_WEAK] = TANDEM_TYPE_WEAK};
    return kind < SPECIMEN_VECTOR ? TANDEM_TYPE_PAIR : types[kind];
}

const tandem_template *define(const fixture *f, tandem_template_spec spec) {
    const tandem_template *type = NULL;
    assert_ok(tandem_template_create(f->heap, &spec, &type));
    return type;
}

tandem_value numbered_symbol(tandem_mutator *m, size_t n) {
    const decimal name = in_decimal(n);
    return tandem_intern(m, name.text, strlen(name.text));
}

static tandem_value cell_of(const fixture *f, tandem_value contents) {
    tandem_steele_space *space = NULL;
    assert_ok(tandem_steele_space_create(f->heap, 1, &space));
    assert_ok(tandem_push(f->m, contents));
    assert_ok(tandem_steele_create(f->m, space));
    return tandem_pop(f->m);
}

static tandem_value record_of(const fixture *f, size_t n) {
    static const tandem_field fields[] = {{"contents", TANDEM_FIELD_VALUE, NULL},
                                          {"count", TANDEM_FIELD_INT, NULL},
                                          {"weight", TANDEM_FIELD_DOUBLE, NULL}};
    return tandem_record(
        f->m, define(f, (tandem_template_spec){.name = "specimen", FIELDS(fields)}),
        (tandem_field_init[]){{.value = box(f->m, n)}, {.integer = (int64_t)n}, {.real = 0.5}});
}

static tandem_value bignum_of(tandem_mutator *m, size_t n) {
    const decimal digits = in_decimal(n);
    tandem_value bignum;
    assert_ok(tandem_bignum_parse(m, digits.text, strlen(digits.text), &bignum));
    return bignum;
}

tandem_value specimen(const fixture *f, size_t kind, size_t n) {
    tandem_mutator *const m = f->m;
    switch (kind) {
    case SPECIMEN_VECTOR:
    case SPECIMEN_LARGE_VECTOR:
        return tandem_vector(m, kind == SPECIMEN_VECTOR ? 1 : LARGE_SLOTS, box(m, n));
    case SPECIMEN_BYTES:
    case SPECIMEN_LARGE_BYTES:
        return patterned_bytes(m, kind == SPECIMEN_BYTES ? 20 : LARGE_BYTES, n);
    case SPECIMEN_CELL:
        return cell_of(f, box(m, n));
    case SPECIMEN_RECORD:
        return record_of(f, n);
    case SPECIMEN_FLONUM:
        return tandem_flonum(m, (double)n);
    case SPECIMEN_BIGNUM:
        return bignum_of(m, n);
    case SPECIMEN_HUNK:
        return tandem_hunk(m, 3, (tandem_value[]){TANDEM_NIL, TANDEM_NIL, box(m, n)});
    case SPECIMEN_ARRAY:
        return tandem_array(m, 2, (size_t[]){2, 3}, box(m, n));
    case SPECIMEN_SYMBOL:
        return numbered_symbol(m, n);
    case SPECIMEN_WEAK:
        return tandem_ephemeron(m, number(n), box(m, n));
    default:
        return tandem_cons_as(m, (tandem_layout)kind, box(m, n), TANDEM_NIL);
    }
}

static tandem_value box_in(tandem_mutator *m, tandem_value v) {
    switch (tandem_type_of(m, v)) {
    case TANDEM_TYPE_VECTOR:
        return tandem_vector_ref(m, v, tandem_vector_length(m, v) - 1);
    case TANDEM_TYPE_CELL:
        assert_ok(tandem_push(m, v));
        assert_ok(tandem_steele_select(m, 1));
        return tandem_pop(m);
    case TANDEM_TYPE_RECORD:
        return tandem_record_get(m, v, 0);
    case TANDEM_TYPE_HUNK:
        return tandem_hunk_ref(m, v, 2);
    case TANDEM_TYPE_ARRAY:
        return tandem_array_ref(m, v, 2, (size_t[]){1, 2});
    case TANDEM_TYPE_WEAK:
        return tandem_ephemeron_value(m, v);
    default:
        return tandem_car(m, v);
    }
}

void assert_specimen(tandem_mutator *m, tandem_value v, size_t kind, size_t n) {
    assert_int_equal(tandem_type_of(m, v), specimen_type(kind));
    decimal printed;
    switch (specimen_type(kind)) {
    case TANDEM_TYPE_BYTES:
        assert_patterned(m, v, kind == SPECIMEN_BYTES ? 20 : LARGE_BYTES, n);
        break;
    case TANDEM_TYPE_FLONUM:
        assert_true(tandem_flonum_value(m, v) == (double)n);
        break;
    case TANDEM_TYPE_BIGNUM:
        tandem_bignum_print(m, v, printed.text, sizeof printed.text);
        assert_string_equal(printed.text, in_decimal(n).text);
        break;
    case TANDEM_TYPE_SYMBOL:
        assert_string_equal(tandem_symbol_name(m, v, NULL), in_decimal(n).text);
        break;
    default:
        assert_box(m, box_in(m, v), n);
    }
}
