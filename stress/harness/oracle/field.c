#include "stress/harness/oracle/field.h"

#include <inttypes.h>

const char *type_name(tandem_type type) {
    static const char *const names[] = {[TANDEM_TYPE_NIL] = "nil",
                                        [TANDEM_TYPE_FIXNUM] = "a fixnum",
                                        [TANDEM_TYPE_PAIR] = "a pair",
                                        [TANDEM_TYPE_VECTOR] = "a vector",
                                        [TANDEM_TYPE_BYTES] = "a byte string",
                                        [TANDEM_TYPE_CELL] = "a cell"};
    const bool is_known = (size_t)type < sizeof names / sizeof *names && names[type] != NULL;
    return is_known ? names[type] : "no value (freed memory?)";
}

size_t length_of(const worker *w, tandem_value v, tandem_type type) {
    return type == TANDEM_TYPE_VECTOR ? tandem_vector_length(w->m, v)
                                      : tandem_bytes_length(w->m, v);
}

void expect_type(const worker *w, tandem_value v, tandem_type type, const char *what) {
    const tandem_type found = tandem_type_of(w->m, v);
    if (found != type)
        worker_fault(w, "%s should be %s, but is %s (%#" PRIxPTR ")", what, type_name(type),
                     type_name(found), v.bits);
}

void expect_number(const worker *w, tandem_value v, int64_t number, const char *what) {
    if (!tandem_is_fixnum(v))
        expect_type(w, v, TANDEM_TYPE_FIXNUM, what);
    if (tandem_fixnum_value(v) != number)
        worker_fault(w, "%s should be %" PRId64 ", but is %" PRId64, what, number,
                     tandem_fixnum_value(v));
}

void expect_length(const worker *w, tandem_value v, tandem_type type, size_t length,
                   const char *what) {
    expect_type(w, v, type, what);
    const size_t found = length_of(w, v, type);
    if (found != length)
        worker_fault(w, "%s should have length %zu, but has %zu", what, length, found);
}

/* Pushes all of them or none. */
static bool push_all(const worker *w, size_t count, const tandem_value *items) {
    size_t pushed = 0;
    while (pushed < count && worker_had_memory(w, tandem_push(w->m, items[pushed])))
        pushed++;
    if (pushed == count)
        return true;
    for (; pushed > 0; pushed--)
        tandem_pop(w->m);
    return false;
}

/* A primitive that fails leaves its arguments behind. */
static bool took_arguments(const worker *w, tandem_status status, size_t arguments) {
    if (worker_had_memory(w, status))
        return true;
    for (size_t i = 0; i < arguments; i++)
        tandem_pop(w->m);
    return false;
}

tandem_value field_get(const worker *w, tandem_value holder, size_t i) {
    if (tandem_is_pair(w->m, holder))
        return i == 0 ? tandem_car(w->m, holder) : tandem_cdr(w->m, holder);
    if (tandem_type_of(w->m, holder) != TANDEM_TYPE_CELL)
        return tandem_vector_ref(w->m, holder, i);
    worker_expect_ok(w, tandem_push(w->m, holder), "tandem_push");
    worker_expect_ok(w, tandem_steele_select(w->m, i + 1), "tandem_steele_select");
    return tandem_pop(w->m);
}

bool field_set(const worker *w, tandem_value holder, size_t i, tandem_value v) {
    if (tandem_is_pair(w->m, holder))
        return worker_had_memory(w, i == 0 ? tandem_set_car(w->m, holder, v)
                                           : tandem_set_cdr(w->m, holder, v));
    if (tandem_type_of(w->m, holder) != TANDEM_TYPE_CELL)
        return worker_had_memory(w, tandem_vector_set(w->m, holder, i, v));
    return push_all(w, 2, (const tandem_value[]){holder, v}) &&
           took_arguments(w, tandem_steele_clobber(w->m, i + 1), 2);
}

tandem_value cell_of(const worker *w, tandem_steele_space *space, size_t pointers,
                     const tandem_value *items) {
    const bool is_made = push_all(w, pointers, items) &&
                         took_arguments(w, tandem_steele_create(w->m, space), pointers);
    return is_made ? tandem_pop(w->m) : TANDEM_NONE;
}

tandem_steele_space *new_cell_space(const worker *w, size_t pointers) {
    tandem_steele_space *space = NULL;
    worker_expect_ok(w, tandem_steele_space_create(w->crew->heap, pointers, &space),
                     "tandem_steele_space_create");
    return space;
}
