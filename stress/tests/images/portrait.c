#include "stress/tests/images/portrait.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tandem/bibop.h>
#include <tandem/nql.h>
#include <tandem/steele.h>
#include <tandem/template.h>

typedef struct {
    tandem_mutator *m;
    FILE *text;
    size_t count;
    tandem_value objects[512];
} painter;

#define SAY(self, ...) assert_true(fprintf((self)->text, __VA_ARGS__) >= 0)

static void mention(painter *self, tandem_value v) {
    const tandem_type type = tandem_type_of(self->m, v);
    if (type == TANDEM_TYPE_NIL) {
        SAY(self, " nil");
    } else if (type == TANDEM_TYPE_FIXNUM) {
        SAY(self, " %" PRId64, tandem_fixnum_value(v));
    } else if (type == TANDEM_TYPE_IMMEDIATE) {
        SAY(self, " %s/%" PRIu32, tandem_template_describe(tandem_template_of(self->m, v))->name,
            tandem_immediate_payload(self->m, v));
    } else {
        size_t i = 0;
        while (i < self->count && !tandem_eq(self->m, self->objects[i], v))
            i++;
        assert_true(i < COUNT(self->objects));
        self->count += i == self->count;
        self->objects[i] = v;
        SAY(self, " #%zu", i);
    }
}

static void paint_bytes(painter *self, const char *kind, const void *data, size_t length) {
    SAY(self, "%s ", kind);
    for (size_t i = 0; i < length; i++)
        SAY(self, "%02x", ((const uint8_t *)data)[i]);
}

static void paint_double(painter *self, double x) {
    paint_bytes(self, " double", &x, sizeof x);
}

static void paint_pair(painter *self, tandem_value pair) {
    tandem_mutator *const m = self->m;
    SAY(self, "pair");
    mention(self, tandem_car(m, pair));
    mention(self, tandem_cdr(m, pair));
    if (tandem_nql_is_value(m, pair))
        return;
    if (tandem_nql_fetch(m, pair).tag || tandem_nql_cell_tag(m, pair))
        SAY(self, " tags %d %d", tandem_nql_fetch(m, pair).tag, tandem_nql_cell_tag(m, pair));
    if (!tandem_nql_is_first(m, pair)) {
        SAY(self, " after");
        mention(self, tandem_nql_predecessor(m, pair));
    }
}

static void paint_record(painter *self, tandem_value record) {
    const tandem_template_spec *const spec =
        tandem_template_describe(tandem_template_of(self->m, record));
    SAY(self, "%s %" PRIx64, spec->name, spec->classes);
    for (size_t i = 0; i < spec->field_count; i++) {
        const tandem_field *const field = &spec->fields[i];
        SAY(self, " %s:%d:%s", field->name, field->kind, field->target ? field->target : "");
        if (field->kind == TANDEM_FIELD_INT)
            SAY(self, " %" PRId64, tandem_record_get_int(self->m, record, i));
        else if (field->kind == TANDEM_FIELD_DOUBLE)
            paint_double(self, tandem_record_get_double(self->m, record, i));
        else
            mention(self, tandem_record_get(self->m, record, i));
    }
}

static void paint_array(painter *self, tandem_value array) {
    size_t dimensions[TANDEM_ARRAY_MAX_RANK];
    const size_t rank = tandem_array_dimensions(self->m, array, dimensions);
    size_t count = 1;
    SAY(self, "array");
    for (size_t i = 0; i < rank; i++) {
        SAY(self, "[%zu]", dimensions[i]);
        count *= dimensions[i];
    }
    for (size_t place = 0; place < count; place++) {
        size_t subscripts[TANDEM_ARRAY_MAX_RANK];
        for (size_t i = rank, rest = place; i-- > 0; rest /= dimensions[i])
            subscripts[i] = rest % dimensions[i];
        mention(self, tandem_array_ref(self->m, array, rank, subscripts));
    }
}

static void paint_cell(painter *self, tandem_value cell) {
    SAY(self, "cell");
    for (size_t j = 1; j <= CELL_POINTERS; j++) {
        assert_ok(tandem_push(self->m, cell));
        assert_ok(tandem_steele_select(self->m, j));
        mention(self, tandem_pop(self->m));
    }
}

static void paint_atom(painter *self, tandem_value v) {
    tandem_mutator *const m = self->m;
    const tandem_type type = tandem_type_of(m, v);
    if (type == TANDEM_TYPE_BYTES) {
        paint_bytes(self, "bytes", tandem_bytes_view(m, v), tandem_bytes_length(m, v));
    } else if (type == TANDEM_TYPE_FLONUM) {
        paint_double(self, tandem_flonum_value(m, v));
    } else if (type == TANDEM_TYPE_SYMBOL) {
        size_t length = 0;
        const char *const name = tandem_symbol_name(m, v, &length);
        assert_true(tandem_eq(m, v, tandem_intern(m, name, length)));
        paint_bytes(self, "symbol", name, length);
    } else {
        char decimals[128];
        assert_true(tandem_bignum_print(m, v, decimals, sizeof decimals) < sizeof decimals);
        SAY(self, "bignum %s", decimals);
    }
}

static void paint(painter *self, tandem_value v) {
    tandem_mutator *const m = self->m;
    switch (tandem_type_of(m, v)) {
    case TANDEM_TYPE_PAIR:
        paint_pair(self, v);
        break;
    case TANDEM_TYPE_VECTOR:
        SAY(self, "vector");
        for (size_t i = 0; i < tandem_vector_length(m, v); i++)
            mention(self, tandem_vector_ref(m, v, i));
        break;
    case TANDEM_TYPE_HUNK:
        SAY(self, "hunk");
        for (size_t i = 0; i < tandem_hunk_length(m, v); i++)
            mention(self, tandem_hunk_ref(m, v, i));
        break;
    case TANDEM_TYPE_WEAK:
        SAY(self, "weak");
        mention(self, tandem_weak_get(m, v));
        mention(self, tandem_ephemeron_value(m, v));
        break;
    case TANDEM_TYPE_RECORD:
        paint_record(self, v);
        break;
    case TANDEM_TYPE_ARRAY:
        paint_array(self, v);
        break;
    case TANDEM_TYPE_CELL:
        paint_cell(self, v);
        break;
    default:
        paint_atom(self, v);
    }
}

char *portray(tandem_mutator *m, tandem_value v) {
    char *text = NULL;
    size_t size = 0;
    painter self = {.m = m, .text = open_memstream(&text, &size)};
    assert_non_null(self.text);
    mention(&self, v);
    for (size_t i = 0; i < self.count; i++) {
        SAY(&self, "; ");
        paint(&self, self.objects[i]);
    }
    assert_int_equal(fclose(self.text), 0);
    return text;
}

void assert_portrait(tandem_mutator *m, tandem_value v, const char *expected) {
    char *const found = portray(m, v);
    assert_string_equal(found, expected);
    free(found);
}
