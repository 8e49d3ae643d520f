/* The type and identity of any value, and records, tables and weak boxes. */
#include "stress/lisp/primitives/primitives.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* ---- Types and identity ---- */

static bool are_eqv(tandem_mutator *m, value a, value b) {
    if (!is_flonum(m, a) || !is_flonum(m, b))
        return tandem_eq(m, a, b);
    const double x = tandem_flonum_value(m, a), y = tandem_flonum_value(m, b);
    return x == y ? !signbit(x) == !signbit(y) : isnan(x) && isnan(y);
}

FALLBACK(is_eq, "eq?", 2, 2, boolean(tandem_eq(vm->m, args[0], args[1])))
FALLBACK(is_eqv, "eqv?", 2, 2, boolean(are_eqv(vm->m, args[0], args[1])))
FALLBACK(is_null, "null?", 1, 1, boolean(tandem_is_nil(args[0])))
FALLBACK(is_pair, "pair?", 1, 1, boolean(is_pair(vm, args[0])))
FALLBACK(is_number, "number?", 1, 1, boolean(is_number(vm->m, args[0])))
FORMULA(is_exact_integer, "exact-integer?", 1, 1, boolean(tandem_is_fixnum(args[0])))
FORMULA(is_symbol, "symbol?", 1, 1, boolean(tandem_is(vm->m, args[0], TANDEM_TYPE_SYMBOL)))
FORMULA(is_string, "string?", 1, 1, boolean(tandem_is(vm->m, args[0], TANDEM_TYPE_BYTES)))
FORMULA(is_vector, "vector?", 1, 1, boolean(tandem_is(vm->m, args[0], TANDEM_TYPE_VECTOR)))
FORMULA(is_table, "table?", 1, 1, boolean(tandem_is(vm->m, args[0], TANDEM_TYPE_TABLE)))
FORMULA(is_character, "char?", 1, 1, boolean(is_a(vm, args[0], lisp.character)))
FORMULA(is_bytevector, "bytevector?", 1, 1, boolean(is_a(vm, args[0], lisp.bytevector)))
FORMULA(is_procedure, "procedure?", 1, 1, boolean(is_a(vm, args[0], lisp.closure)))
FORMULA(eof_object, "eof-object", 0, 0, lisp.eof)

/* The printer shows this for a procedure, a record or an immediate. Anything else gives #f. */
PRIMITIVE(name_of, "%name-of", 1, 1) {
    const char *const name = is_a(vm, args[0], lisp.closure)
                                 ? code_of(vm->m, args[0])->name
                                 : tandem_template_data(tandem_template_of(vm->m, args[0]));
    return name ? string(vm, name, strlen(name)) : lisp.no;
}

/* ---- Records. The compiler supplies the address of the template, and each field's index. ---- */

/* tandem_record is inline only where the compiler can count the initializers. They are copied one
 * by one, since a wider load would stall on slots that were just written. */
#define RECORD_OF(n)                                                                               \
    case n: {                                                                                      \
        tandem_field_init fields[n];                                                               \
        for (size_t i = 0; i < (n); i++)                                                           \
            fields[i].value = args[1 + i];                                                         \
        return made(vm, tandem_record(vm->m, type, fields));                                       \
    }

PRIMITIVE(make_record, "%record", 1, ANY_COUNT) {
    const tandem_template *const type = address_of(args[0]);
    switch (count - 1) {
        RECORD_OF(1)
        RECORD_OF(2)
        RECORD_OF(3)
        RECORD_OF(4)
    }
    const value record = made(vm, tandem_record(vm->m, type, NULL));
    for (size_t i = 1; i < count; i++)
        tandem_record_set(vm->m, record, i - 1, args[i]);
    return record;
}

static size_t field_of(machine *vm, const value *args) {
    const tandem_template *const type = address_of(args[1]);
    if (!is_a(vm, args[0], type)) {
        char expected[128];
        snprintf(expected, sizeof expected, "of type %s", (const char *)tandem_template_data(type));
        wrong_type(vm, args[0], expected);
    }
    return (size_t)known_fixnum(args[2]);
}

FORMULA(is_record, "%record?", 2, 2, boolean(is_a(vm, args[0], address_of(args[1]))))
FORMULA(record_ref, "%record-ref", 3, 3, tandem_record_get(vm->m, args[0], field_of(vm, args)))
FORMULA(record_set, "%record-set!", 4, 4,
        stored(vm, tandem_record_set(vm->m, args[0], field_of(vm, args), args[3])))

/* ---- Tables and weak boxes ---- */

#define TABLE expect(vm, args[0], TANDEM_TYPE_TABLE, "a table")
#define BOX expect(vm, args[0], TANDEM_TYPE_WEAK, "a weak box")

FORMULA(make_table, "make-table", 0, 0, made(vm, tandem_table(vm->m, TANDEM_KEYS_IDENTITY)))
FORMULA(string_table, "make-string-table", 0, 0, made(vm, tandem_table(vm->m, TANDEM_KEYS_BYTES)))
FORMULA(weak_table, "make-weak-table", 0, 0, made(vm, tandem_table(vm->m, TANDEM_KEYS_WEAK)))
FORMULA(table_ref, "table-ref", 2, 3,
        tandem_table_get(vm->m, TABLE, args[1], count > 2 ? args[2] : lisp.no))
FORMULA(table_set, "table-set!", 3, 3, stored(vm, tandem_table_set(vm->m, TABLE, args[1], args[2])))
FORMULA(table_delete, "table-delete!", 2, 2, boolean(tandem_table_delete(vm->m, TABLE, args[1])))
FORMULA(table_count, "table-count", 1, 1, of_size(tandem_table_count(vm->m, TABLE)))
FORMULA(make_box, "make-weak-box", 1, 1, made(vm, tandem_weak(vm->m, args[0])))
FORMULA(box_value, "weak-box-value", 1, 1, tandem_weak_get(vm->m, BOX))
FORMULA(is_empty, "weak-box-empty?", 1, 1, boolean(tandem_weak_refers_to(vm->m, BOX, TANDEM_NIL)))

PRIMITIVE(table_keys, "table-keys", 1, 1) {
    value keys = TANDEM_NIL, key, ignored;
    for (uint64_t cursor = 0; tandem_table_next(vm->m, TABLE, &cursor, &key, &ignored);)
        keys = cons(vm, key, keys);
    return keys;
}
