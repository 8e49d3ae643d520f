/* The interpreter's loop. An instruction changes nothing until it can no longer fail, so one that
 * finds no memory is simply run again after a collection. */
#include "stress/lisp/machine/stack.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

enum {
    TRAP_HALT = 1,
    TRAP_ERROR,
    TRAP_NO_MEMORY
};

const primitive *fallbacks[OPCODE_COUNT];

/* Every function that takes these is inlined, so that they stay in the processor's registers. */
typedef struct {
    machine *vm;
    tandem_mutator *m;
    const instruction *pc; /* the instruction that is running */
    value *fp;
} registers;

INLINE machine *save_up_to(const registers *r, value *end) {
    r->vm->pc = r->pc;
    r->vm->fp = r->fp;
    r->vm->sp = end;
    return r->vm;
}

INLINE machine *save(const registers *r) {
    return save_up_to(r, r->fp + r->pc->top);
}

INLINE value operand(const registers *r, size_t index) {
    return r->fp[r->pc->from[index]];
}

/* Copies the operands to consecutive slots, among which they may lie. To copy a few too many is
 * cheaper than to count them. */
INLINE value *gather(const registers *r, value *into) {
    if (UNLIKELY(r->pc->count > NAMED_OPERANDS))
        return memmove(into, r->fp + r->pc->from[0], r->pc->count * sizeof *into);
    const value a = operand(r, 0), b = operand(r, 1), c = operand(r, 2), d = operand(r, 3);
    into[0] = a;
    into[1] = b;
    into[2] = c;
    into[3] = d;
    return into;
}

INLINE value *arguments(const registers *r) {
    return r->pc->count > NAMED_OPERANDS ? r->fp + r->pc->from[0] : gather(r, r->fp + r->pc->top);
}

/* These three end an instruction. */
INLINE void give(registers *r, value result) {
    r->fp[r->pc++->to] = result;
}

INLINE void give_new(registers *r, value result) {
    if (UNLIKELY(tandem_is_none(result)))
        no_memory(save(r));
    give(r, result);
}

INLINE void branch(registers *r, bool goes_on) {
    if (goes_on)
        r->pc++;
    else
        r->pc += r->pc->to;
}

/* These two define an instruction that only gives a result, or only branches. */
#define GIVES(name, result)                                                                        \
    INLINE void op_##name(registers *r) {                                                          \
        give(r, result);                                                                           \
    }
#define TESTS(name, goes_on)                                                                       \
    INLINE void op_##name(registers *r) {                                                          \
        branch(r, goes_on);                                                                        \
    }

/* ---- Variables and jumps ---- */

INLINE value bound_value(const registers *r) {
    const value v = tandem_root_get(r->m, r->pc->binding->value);
    if (UNLIKELY(is_immediate(v, lisp.unbound)))
        fail(save(r), TANDEM_NIL, "unbound variable: %s", r->pc->binding->name);
    return v;
}

GIVES(constant, r->pc->constant)
GIVES(root, tandem_root_get(r->m, r->pc->root))
GIVES(global, bound_value(r))
GIVES(move, operand(r, 0))
GIVES(free, tandem_tail_ref(r->m, r->fp[0], r->pc->n))
TESTS(jump, false)
TESTS(test, !is_false(operand(r, 0)))
TESTS(either, is_false(operand(r, 0)))

/* The code is stored first, so a thread that has read the new value cannot call the old code. */
INLINE void op_define(registers *r) {
    binding *const global = r->pc->binding;
    const value v = operand(r, 0);
    const bool is_known = is_immediate(tandem_root_get(r->m, global->value), lisp.unbound) &&
                          is_a(r->vm, v, lisp.closure) && !code_of(r->m, v)->uses_closure;
    atomic_store_explicit(&global->code, is_known ? code_of(r->m, v) : NULL, memory_order_release);
    tandem_root_set(r->m, global->value, v);
    give(r, lisp.unspecified);
}

INLINE void op_set_global(registers *r) {
    bound_value(r);
    op_define(r);
}

INLINE void op_box(registers *r) {
    give_new(r, tandem_vector(r->m, 1, r->fp[r->pc->to]));
}

INLINE void op_unbox(registers *r) {
    const value v = tandem_vector_ref(r->m, operand(r, 0), 0);
    if (UNLIKELY(is_immediate(v, lisp.unbound)))
        fail(save(r), TANDEM_NIL, "a variable is used before its definition");
    give(r, v);
}

INLINE void op_set_box(registers *r) {
    tandem_vector_set(r->m, operand(r, 0), 0, operand(r, 1));
    give(r, lisp.unspecified);
}

/* A constructor that can see the count has less to compute, and no loops. */
INLINE void op_closure(registers *r) {
    const procedure *const code = r->pc->procedure;
    const value free[] = {operand(r, 0), operand(r, 1), operand(r, 2)};
    const size_t count = r->pc->count;
    give_new(r, count == 1   ? new_closure(r->m, code, 1, free)
                : count == 2 ? new_closure(r->m, code, 2, free)
                : count == 3 ? new_closure(r->m, code, 3, free)
                             : new_closure(r->m, code, count, arguments(r)));
}

/* ---- Calls. Every loop is one, so no thread runs for long without asking whether to yield. ----
 */

/* A frame that goes through OP_entry has its end in vm->sp. */
INLINE void enter(registers *r, const instruction *entry, size_t count, bool needs_entry) {
    r->pc = entry + 1;
    if (UNLIKELY(needs_entry || tandem_yield_wanted(r->m))) {
        r->pc = entry;
        r->vm->sp = r->fp + 1 + count;
    }
}

/* Makes the callee's frame, whose link is in the slot that will get the result. Returns whether the
 * stack is too long. */
INLINE bool make_frame(registers *r, value closure, bool is_tail) {
    value *const fp = is_tail ? r->fp : r->fp + r->pc->to + 1;
    gather(r, fp + 1);
    r->fp = fp;
    fp[0] = closure;
    if (!is_tail)
        fp[-1] = of_address(r->pc);
    return !is_tail && fp > r->vm->stack + STACK_LIMIT;
}

INLINE void call_code(registers *r, const procedure *callee, value closure, bool is_tail) {
    const size_t count = r->pc->count;
    const bool is_too_long = make_frame(r, closure, is_tail);
    enter(r, callee->code, count, is_too_long || count != callee->arity);
}

INLINE const procedure *callable(const registers *r, value v) {
    if (UNLIKELY(tandem_template_of(r->m, v) != lisp.closure))
        wrong_type(save(r), v, "a procedure");
    return code_of(r->m, v);
}

/* The procedure is in slot n. */
INLINE void call(registers *r, bool is_tail) {
    call_code(r, callable(r, r->fp[r->pc->n]), r->fp[r->pc->n], is_tail);
}

INLINE void call_global(registers *r, bool is_tail) {
    const procedure *callee = atomic_load_explicit(&r->pc->binding->code, memory_order_acquire);
    value closure = TANDEM_NIL;
    if (UNLIKELY(!callee))
        callee = callable(r, closure = bound_value(r));
    call_code(r, callee, closure, is_tail);
}

/* The entry is n instructions back. */
INLINE void call_self(registers *r, bool is_tail) {
    const bool is_too_long = make_frame(r, r->fp[0], is_tail);
    enter(r, r->pc - r->pc->n, r->pc->count, is_too_long);
}

/* clang-format off */
#define CALL_OPS(name)                                                                     \
    INLINE void op_##name(registers *r) { name(r, false); }                                        \
    INLINE void op_tail_##name(registers *r) { name(r, true); }
/* clang-format on */
CALL_OPS(call)
CALL_OPS(call_global)
CALL_OPS(call_self)

/* This calls a global that was a record's accessor when it was compiled, and seldom is not. */
INLINE void op_field(registers *r) {
    const procedure *const code = atomic_load_explicit(&r->pc->binding->code, memory_order_acquire);
    if (UNLIKELY(!code || tandem_template_of(r->m, operand(r, 0)) != code->record_type))
        call_global(r, false);
    else
        give(r, tandem_record_get(r->m, operand(r, 0), code->field));
}

/* This does all that a call seldom needs. */
INLINE void op_entry(registers *r) {
    machine *const vm = save_up_to(r, r->vm->sp);
    const procedure *const callee = r->pc++->procedure;
    const size_t count = (size_t)(vm->sp - vm->fp) - 1;
    if (count < callee->least || count > callee->most)
        fail(vm, TANDEM_NIL, "%s: too %s arguments: %zu", callee->name,
             count < callee->least ? "few" : "many", count);
    if (vm->fp > vm->stack + STACK_LIMIT)
        flush_frames(vm);
    if (tandem_yield_wanted(r->m))
        safepoint(vm);
    r->fp = vm->fp;
}

/* Makes a list of the arguments from the result's slot on. */
INLINE void op_rest(registers *r) {
    machine *const vm = save_up_to(r, r->vm->sp);
    value list = TANDEM_NIL;
    for (const value *item = vm->sp; item > r->fp + r->pc->to;)
        list = cons(vm, *--item, list);
    give(r, list);
}

INLINE void leave_with(registers *r, value result) {
    r->pc = address_of(r->fp[-1]);
    r->fp[-1] = result;
    r->fp -= r->pc++->to + 1;
}

INLINE void op_leave(registers *r) {
    leave_with(r, operand(r, 0));
}

INLINE void op_underflow(registers *r) {
    const value result = r->fp[0];
    if (!reload_frames(save(r)))
        longjmp(r->vm->trap, TRAP_HALT);
    r->fp = r->vm->fp;
    leave_with(r, result);
}

/* ---- Primitives ---- */

INLINE value call_primitive(registers *r, const primitive *callee, value *args, size_t count) {
    machine *const vm = save_up_to(r, args + count);
    vm->primitive = callee;
    const value result = callee->function(vm, args, count);
    vm->primitive = NULL;
    if (UNLIKELY(vm->scratch))
        drop_scratch(vm);
    r->fp = vm->fp;
    return result;
}

GIVES(primitive, call_primitive(r, r->pc->primitive, arguments(r), r->pc->count))

/* This is the body of a primitive that is called as a closure. */
INLINE void op_primitive_body(registers *r) {
    const primitive *const body = r->pc->primitive;
    const size_t count = body->least == body->most ? body->least : (size_t)(r->vm->sp - r->fp) - 1;
    leave_with(r, call_primitive(r, body, r->fp + 1, count));
}

/* The last operand may be a constant. The registers are a copy, so that the loop's own need no
 * address. */
__attribute__((noinline)) static value call_fallback(registers *r, opcode op, value last) {
    value *const args = arguments(r);
    args[r->pc->count - 1] = last;
    return call_primitive(r, fallbacks[op], args, r->pc->count);
}

INLINE value fall_back(const registers *r, opcode op, value last) {
    registers copy = *r;
    return call_fallback(&copy, op, last);
}

/* This is a tail call, of a procedure on a list. The primitive counts the list. */
INLINE void op_apply(registers *r) {
    value list = operand(r, 1);
    const size_t count = (size_t)known_fixnum(fall_back(r, OP_apply, list));
    const procedure *const callee = callable(r, r->fp[0] = operand(r, 0));
    for (size_t i = 1; i <= count; i++, list = cdr(r->vm, list))
        r->fp[i] = car(r->vm, list);
    enter(r, callee->code, count, true);
}

#define SIDE(side, pair)                                                                           \
    (UNLIKELY(!tandem_is_pair(r->m, pair)) ? fall_back(r, OP_##side, pair)                         \
                                           : tandem_##side(r->m, pair))
GIVES(car, SIDE(car, operand(r, 0)))
GIVES(cdr, SIDE(cdr, operand(r, 0)))
#define SET_SIDE(side, pair, v)                                                                    \
    (UNLIKELY(!tandem_is_pair(r->m, pair) || tandem_set_##side(r->m, pair, v) != TANDEM_OK)        \
         ? fall_back(r, OP_set_##side, v)                                                          \
         : lisp.unspecified)
GIVES(set_car, SET_SIDE(car, operand(r, 0), operand(r, 1)))
GIVES(set_cdr, SET_SIDE(cdr, operand(r, 0), operand(r, 1)))
TESTS(is_null, tandem_is_nil(operand(r, 0)))
TESTS(is_pair, tandem_is_pair(r->m, operand(r, 0)))
TESTS(is_number, is_number(r->m, operand(r, 0)))

INLINE void op_cons(registers *r) {
    give_new(r, tandem_cons(r->m, operand(r, 0), operand(r, 1)));
}

INLINE bool has_slot(tandem_mutator *m, value vector, value index) {
    return tandem_is(m, vector, TANDEM_TYPE_VECTOR) && tandem_is_fixnum(index) &&
           (size_t)tandem_fixnum_value(index) < tandem_vector_length(m, vector);
}

INLINE void op_vector_ref(registers *r) {
    const value vector = operand(r, 0), index = operand(r, 1);
    give(r, UNLIKELY(!has_slot(r->m, vector, index))
                ? fall_back(r, OP_vector_ref, index)
                : tandem_vector_ref(r->m, vector, (size_t)tandem_fixnum_value(index)));
}

INLINE void op_vector_set(registers *r) {
    const value vector = operand(r, 0), index = operand(r, 1);
    if (UNLIKELY(!has_slot(r->m, vector, index)))
        fall_back(r, OP_vector_set, operand(r, 2));
    else
        tandem_vector_set(r->m, vector, (size_t)tandem_fixnum_value(index), operand(r, 2));
    give(r, lisp.unspecified);
}

/* This begins the body of both opcodes of a BINARY, whose operands are a and b. */
/* clang-format off */
#define BINARY_OPS(name)                                                                           \
    INLINE void name(registers *r, value a, value b);                                              \
    INLINE void op_##name(registers *r) { name(r, operand(r, 0), operand(r, 1)); }                 \
    INLINE void op_##name##_constant(registers *r) { name(r, operand(r, 0), r->pc->constant); }    \
    INLINE void name(registers *r, value a, value b)
/* clang-format on */

BINARY_OPS(is_eq) {
    branch(r, tandem_eq(r->m, a, b));
}

BINARY_OPS(is_eqv) {
    branch(r, UNLIKELY(is_flonum(r->m, b)) ? !is_false(fall_back(r, OP_is_eqv, b))
                                           : tandem_eq(r->m, a, b));
}

INLINE bool are_fixnums(value a, value b) {
    return !UNLIKELY(!tandem_is_fixnum(a)) && !UNLIKELY(!tandem_is_fixnum(b));
}

#define ARITHMETIC(name, overflows, operator)                                                      \
    BINARY_OPS(name) {                                                                             \
        int64_t n = 0;                                                                             \
        if (are_fixnums(a, b) && !overflows(known_fixnum(a), known_fixnum(b), &n) && fits(n))      \
            give(r, tandem_fixnum(n));                                                             \
        else if (is_flonum(r->m, a) && is_flonum(r->m, b))                                         \
            give_new(                                                                              \
                r, tandem_flonum(                                                                  \
                       r->m, tandem_flonum_value(r->m, a) operator tandem_flonum_value(r->m, b))); \
        else                                                                                       \
            give(r, fall_back(r, OP_##name, b));                                                   \
    }
ARITHMETIC(add, __builtin_add_overflow, +)
ARITHMETIC(subtract, __builtin_sub_overflow, -)
ARITHMETIC(multiply, __builtin_mul_overflow, *)

#define COMPARISON(name, operator)                                                                 \
    BINARY_OPS(name) {                                                                             \
        if (are_fixnums(a, b))                                                                     \
            branch(r, known_fixnum(a) operator known_fixnum(b));                                   \
        else if (is_flonum(r->m, a) && is_flonum(r->m, b))                                         \
            branch(r, tandem_flonum_value(r->m, a) operator tandem_flonum_value(r->m, b));         \
        else                                                                                       \
            branch(r, !is_false(fall_back(r, OP_##name, b)));                                      \
    }
COMPARISON(is_equal, ==)
COMPARISON(is_less, <)
COMPARISON(is_greater, >)
COMPARISON(is_at_most, <=)
COMPARISON(is_at_least, >=)

/* ---- The loop, which is left only by longjmp ---- */

__attribute__((noinline)) _Noreturn static void execute(machine *vm) {
#define LABEL(name) &&do_##name,
#define STEP(name)                                                                                 \
    do_##name : op_##name(&r);                                                                     \
    goto *labels[r.pc->opcode];
#define FUSED_LABEL(first, second) LABEL(first##_##second)
#define FUSED_STEP(first, second)                                                                  \
    do_##first##_##second : op_##first(&r);                                                        \
    op_##second(&r);                                                                               \
    goto *labels[r.pc->opcode];
    static const void *const labels[] = {OPCODES(LABEL) FUSIONS(FUSED_LABEL)};
    registers r = {vm, vm->m, vm->pc, vm->fp};
    goto *labels[r.pc->opcode];
    OPCODES(STEP)
    FUSIONS(FUSED_STEP)
}

void no_memory(machine *vm) {
    longjmp(vm->trap, TRAP_NO_MEMORY);
}

void fail(machine *vm, value irritants, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(vm->message, sizeof vm->message, format, arguments);
    va_end(arguments);
    vm->irritants = irritants;
    longjmp(vm->trap, TRAP_ERROR);
}

void wrong_type(machine *vm, value v, const char *expected) {
    /* A primitive of the prelude's own takes the name of its caller. */
    const char *name = vm->primitive ? vm->primitive->name : "%";
    if (vm->primitive && name[0] == '%') {
        const instruction *entry = vm->pc;
        while (entry->opcode != OP_entry)
            entry--;
        name = entry->procedure->name;
    }
    const bool is_named = name[0] != '%';
    fail(vm, tandem_cons(vm->m, v, TANDEM_NIL), "%s%snot %s:", is_named ? name : "",
         is_named ? ": " : "", expected);
}

/* Puts a call in the place of the current frame. False means that a part of it was not made. */
static bool replace_frame(machine *vm, size_t count, const value *call) {
    for (vm->sp = vm->fp; vm->sp < vm->fp + count; call++)
        if (tandem_is_none(*vm->sp++ = *call))
            return false;
    vm->pc = code_of(vm->m, vm->fp[0])->code;
    return true;
}

/* An error cannot be continued, so its handler takes the place of the frame that failed. */
static bool call_handler(machine *vm) {
    const char *const name = vm->primitive ? vm->primitive->name : NULL;
    const value call[] = {tandem_root_get(vm->m, lisp.fail),
                          name ? tandem_intern(vm->m, name, strlen(name)) : lisp.no,
                          tandem_bytes(vm->m, vm->message, strlen(vm->message)), vm->irritants};
    return replace_frame(vm, sizeof call / sizeof *call, call);
}

value run(machine *vm, size_t count, const value *call) {
    const tandem_scope scope = tandem_save(vm->m);
    empty_stack(vm);
    vm->retried = NULL;
    switch (setjmp(vm->trap)) {
    case 0:
        if (!replace_frame(vm, count, call))
            return TANDEM_NONE;
        break;
    case TRAP_HALT:
        return vm->fp[0];
    case TRAP_ERROR:
        if (!call_handler(vm))
            return TANDEM_NONE;
        break;
    default:
        /* The jump may have come from the middle of a park. */
        tandem_unwind(vm->m, scope);
        if (vm->retried == vm->pc)
            return TANDEM_NONE;
        vm->retried = vm->pc;
        collect(vm, TANDEM_COMPACT);
    }
    vm->primitive = NULL;
    execute(vm);
}
