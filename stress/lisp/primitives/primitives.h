/* The procedures that are written in C. */
#ifndef STRESS_LISP_PRIMITIVES_PRIMITIVES_H
#define STRESS_LISP_PRIMITIVES_PRIMITIVES_H

#include "stress/lisp/machine/code.h"

/* Each primitive adds itself to this list before main begins. */
extern const primitive *primitives;

#define UNUSED __attribute__((unused))
#define LISTED_PRIMITIVE(function, name, least, most, opcode)                                      \
    static value function(machine *vm, const value *args, size_t count);                           \
    __attribute__((constructor)) static void enlist_##function(void) {                             \
        static primitive entry = {name, function, least, most, opcode, NULL};                      \
        entry.next = primitives;                                                                   \
        primitives = &entry;                                                                       \
    }                                                                                              \
    static value function(UNUSED machine *vm, UNUSED const value *args, UNUSED size_t count)

/* This begins a primitive's definition. The next two define one by an expression, and the last is
 * for one whose common case has the opcode of the same name. */
#define PRIMITIVE(function, name, least, most) LISTED_PRIMITIVE(function, name, least, most, 0)
/* clang-format off */
#define FORMULA(function, name, least, most, result)                                               \
    PRIMITIVE(function, name, least, most) { return result; }
#define FALLBACK(opcode, name, least, most, result)                                                \
    LISTED_PRIMITIVE(any_##opcode, name, least, most, OP_##opcode) { return result; }
/* clang-format on */

/* Returns an integer argument that must be less than `end`. */
INLINE size_t index_below(machine *vm, value v, size_t end) {
    if (UNLIKELY(!tandem_is_fixnum(v) || (size_t)tandem_fixnum_value(v) >= end))
        wrong_type(vm, v, tandem_is_fixnum(v) ? "in range" : "an exact integer");
    return (size_t)tandem_fixnum_value(v);
}

/* These bytes stay in place until the section ends. */
typedef struct {
    const char *data;
    size_t length;
} span;

INLINE span text_of(machine *vm, value v) {
    expect(vm, v, TANDEM_TYPE_BYTES, "a string");
    return (span){tandem_bytes_view(vm->m, v), tandem_bytes_length(vm->m, v)};
}

/* Judges what run() gave for a procedure of the top level, and reports a lack of memory. */
bool has_succeeded(value result);
/* Exits. A status of 0 becomes 1 if a thread has failed, or if output was lost. */
_Noreturn void end_program(machine *vm, int status);

#endif
