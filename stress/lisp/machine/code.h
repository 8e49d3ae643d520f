/* Compiled code. It lies outside the heap and is never freed, so its address can be a fixnum.
 *
 * The machine has a stack and no other place for values. A frame is
 *
 *    link   | procedure | arguments | locals, temporaries
 *    fp[-1]   fp[0]       fp[1]
 *
 * where the *link* is the address of the call that made it. An instruction names its operands by
 * their slots. A closure has a copy of each free variable, and a variable that is assigned lives in
 * a *box*, a vector of one. So a frame can be copied. */
#ifndef STRESS_LISP_MACHINE_CODE_H
#define STRESS_LISP_MACHINE_CODE_H

#include "stress/lisp/lisp.h"

/* machine/run.c has a function for each. The second opcode of a BINARY has a constant for its
 * second operand, and a CALL has a second opcode for a tail call. */
/* clang-format off */
#define BINARY(X, name) X(name) X(name##_constant)
#define CALL(X, name) X(name) X(tail_##name)
#define OPCODES(X)                                                                                 \
    X(entry) X(rest) X(leave) X(underflow) X(constant) X(root) X(global) X(set_global) X(define)   \
    X(move) X(free) X(box) X(unbox) X(set_box) X(closure) X(jump) X(test) X(either)                \
    CALL(X, call) CALL(X, call_global) CALL(X, call_self) X(field) X(primitive) X(primitive_body)  \
    /* The rest do the common case of a primitive. From is_eq on, they jump if it says false. */   \
    X(apply) X(car) X(cdr) X(cons) X(set_car) X(set_cdr) X(vector_ref) X(vector_set)               \
    BINARY(X, add) BINARY(X, subtract) BINARY(X, multiply)                                         \
    BINARY(X, is_eq) BINARY(X, is_eqv) BINARY(X, is_equal) BINARY(X, is_less)                      \
    BINARY(X, is_greater) BINARY(X, is_at_most) BINARY(X, is_at_least)                             \
    X(is_null) X(is_pair) X(is_number)

/* These pairs of instructions are *fused*. The first gets an opcode that runs both, and the second
 * stays as it is, so a jump or a second try may still begin there. */
#define FUSIONS(X) X(car, car) X(car, cdr) X(cdr, car) X(cdr, cdr) X(cons, leave) X(constant, leave)

#define OPCODE_NAME(name) OP_##name,
#define FUSION_NAME(first, second) OP_##first##_##second,
typedef enum { OPCODES(OPCODE_NAME) FUSIONS(FUSION_NAME) OPCODE_COUNT } opcode;
/* clang-format on */

enum {
    FIRST_BINARY = OP_add,
    FIRST_PREDICATE = OP_is_eq,
    LAST_BINARY = OP_is_at_least_constant,
    /* More operands than this lie in consecutive slots, and only the first is named. */
    NAMED_OPERANDS = 4,
    MOST_FRAME_SLOTS = 49000,
    CLOSURE_CODE = 0
};

#define ANY_COUNT SIZE_MAX

/* A primitive's arguments are on the stack. It may keep them, and what it makes, in C variables. */
struct primitive {
    const char *name;
    value (*function)(machine *vm, const value *args, size_t count);
    size_t least, most;
    opcode opcode; /* This, unless 0, serves a call with its fixed count of arguments, or two. */
    const primitive *next;
};

struct instruction {
    uint16_t opcode, count, from[NAMED_OPERANDS]; /* The operands are in these slots. */
    uint16_t top;                                 /* The slots below this hold values. */
    uint32_t to; /* The result goes to this slot, or a jump goes forward by so much. */
    union {
        size_t n;
        value constant; /* one that outlives sections */
        tandem_root *root;
        binding *binding;
        const procedure *procedure;
        const primitive *primitive;
    };
};

struct procedure {
    const char *name;
    size_t least, most; /* arguments */
    size_t arity;       /* This is ANY_COUNT unless those two are equal. */
    bool uses_closure;  /* If not, its frame may have nil in slot 0. */
    /* If it only reads a field of a record, these say which. */
    const tandem_template *record_type;
    size_t field;
    instruction code[]; /* The first is OP_entry, which a call skips if it can. */
};

/* An opcode leaves its rare cases and its errors to this primitive. */
extern const primitive *fallbacks[OPCODE_COUNT];

INLINE value new_closure(tandem_mutator *m, const procedure *code, size_t count,
                         const value *free) {
    const tandem_field_init fields[] = {[CLOSURE_CODE].integer = (intptr_t)code};
    return tandem_record_with_values(m, lisp.closure, fields, count, free);
}

INLINE const procedure *code_of(tandem_mutator *m, value closure) {
    return (const procedure *)(intptr_t)tandem_record_get_int(m, closure, CLOSURE_CODE);
}

value primitive_closure(machine *vm, const primitive *body);

#endif
