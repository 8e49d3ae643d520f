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
const known_code unknown_code;

/* Every function that takes these is inlined, so that they stay in the processor's registers. */
typedef struct {
    machine *vm;
    tandem_mutator *m;
    const word *pc; /* the instruction that is running */
    value *sp, *fp;
} registers;

INLINE machine *save(const registers *r) {
    r->vm->pc = r->pc;
    r->vm->sp = r->sp;
    r->vm->fp = r->fp;
    return r->vm;
}

INLINE void reload(registers *r) {
    r->sp = r->vm->sp;
    r->fp = r->vm->fp;
}

/* Ends an instruction of so many words, which takes so many values and leaves one. */
INLINE void give(registers *r, size_t words, size_t taken, value result) {
    r->sp -= taken;
    *r->sp++ = result;
    r->pc += words;
}

INLINE void give_new(registers *r, size_t words, size_t taken, value result) {
    if (UNLIKELY(tandem_is_none(result)))
        no_memory(save(r));
    give(r, words, taken, result);
}

/* ---- Variables ---- */

INLINE void op_constant(registers *r) {
    give(r, 2, 0, r->pc[1].constant);
}

INLINE void op_root(registers *r) {
    give(r, 2, 0, tandem_root_get(r->m, r->pc[1].root));
}

INLINE value bound_value(const registers *r, const binding *global) {
    const value v = tandem_root_get(r->m, global->value);
    if (UNLIKELY(is_immediate(v, lisp.unbound)))
        fail(save(r), TANDEM_NIL, "unbound variable: %s", global->name);
    return v;
}

INLINE void op_global(registers *r) {
    give(r, 2, 0, bound_value(r, r->pc[1].binding));
}

/* The code is stored first, so a thread that has read the new value cannot call the old code. */
INLINE void op_define(registers *r) {
    binding *const global = r->pc[1].binding;
    const value v = r->sp[-1];
    const bool is_first = is_immediate(tandem_root_get(r->m, global->value), lisp.unbound);
    atomic_store_explicit(&global->code,
                          is_first && is_a(r->vm, v, lisp.closure) ? code_of(r->m, v) : NULL,
                          memory_order_release);
    tandem_root_set(r->m, global->value, v);
    give(r, 2, 1, lisp.unspecified);
}

INLINE void op_set_global(registers *r) {
    bound_value(r, r->pc[1].binding);
    op_define(r);
}

INLINE void op_local(registers *r) {
    give(r, 2, 0, r->fp[r->pc[1].n]);
}

INLINE void op_set_local(registers *r) {
    r->fp[r->pc[1].n] = r->sp[-1];
    give(r, 2, 1, lisp.unspecified);
}

INLINE void op_free(registers *r) {
    give(r, 2, 0, tandem_tail_ref(r->m, r->fp[0], r->pc[1].n));
}

/* Puts a local variable in a box. */
INLINE void op_box(registers *r) {
    const value box = tandem_vector(r->m, 1, r->fp[r->pc[1].n]);
    if (UNLIKELY(tandem_is_none(box)))
        no_memory(save(r));
    r->fp[r->pc[1].n] = box;
    r->pc += 2;
}

INLINE void op_unbox(registers *r) {
    const value v = tandem_vector_ref(r->m, r->sp[-1], 0);
    if (UNLIKELY(is_immediate(v, lisp.unbound)))
        fail(save(r), TANDEM_NIL, "a variable is used before its definition");
    give(r, 1, 1, v);
}

INLINE void op_set_box(registers *r) {
    tandem_vector_set(r->m, r->sp[-1], 0, r->sp[-2]);
    give(r, 1, 2, lisp.unspecified);
}

INLINE void op_pop(registers *r) {
    r->sp--;
    r->pc++;
}

/* Drops so many values from under the top one. */
INLINE void op_slide(registers *r) {
    give(r, 2, r->pc[1].n + 1, r->sp[-1]);
}

/* ---- Jumps, which all go forward by so many words ---- */

INLINE void branch(registers *r, size_t taken, bool is_true) {
    r->sp -= taken;
    if (is_true)
        r->pc += 2;
    else
        r->pc += r->pc[1].n;
}

INLINE void op_jump(registers *r) {
    branch(r, 0, false);
}

INLINE void op_test(registers *r) {
    branch(r, 1, !is_false(r->sp[-1]));
}

/* Jumps with the top value if that is true, as `or` does. */
INLINE void op_either(registers *r) {
    const bool goes_on = is_false(r->sp[-1]);
    branch(r, goes_on, goes_on);
}

/* ---- Calls ---- */

/* The operands are the code and the number of free variables, which are on the stack. */
INLINE void op_closure(registers *r) {
    const size_t count = r->pc[2].n;
    give_new(r, 3, count, new_closure(r->m, r->pc[1].procedure, count, r->sp - count));
}

/* Makes room for a link. The slots must hold values, in case the stack is parked meanwhile. */
INLINE void op_frame(registers *r) {
    r->sp[0] = r->sp[1] = TANDEM_NIL;
    r->sp += LINK_SLOTS;
    r->pc++;
}

INLINE void enter(registers *r, size_t count, const known_code *known) {
    const procedure *callee = atomic_load_explicit(known, memory_order_acquire);
    if (UNLIKELY(!callee)) {
        if (UNLIKELY(tandem_template_of(r->m, r->fp[0]) != lisp.closure))
            wrong_type(save(r), r->fp[0], "a procedure");
        callee = code_of(r->m, r->fp[0]);
    }
    if (UNLIKELY(count != callee->least) && (count < callee->least || count > callee->most))
        fail(save(r), TANDEM_NIL, "%s: too %s arguments: %zu", callee->name,
             count < callee->least ? "few" : "many", count);
    r->pc = callee->code + 1;
    if (UNLIKELY(tandem_yield_wanted(r->m) ||
                 (size_t)(r->sp - r->vm->stack) + callee->slots > STACK_LIMIT))
        r->pc = callee->code;
}

/* The operands are the number of arguments, the known code and the link's distance. */
INLINE void op_call(registers *r) {
    const size_t count = r->pc[1].n;
    r->fp = r->sp - count - 1;
    r->fp[-2] = of_address(r->pc + 4);
    r->fp[-1] = r->pc[3].constant;
    enter(r, count, r->pc[2].known);
}

INLINE void op_tail_call(registers *r) {
    const size_t count = r->pc[1].n;
    const value *const from = r->sp - count - 1;
    for (size_t i = 0; i <= count; i++)
        r->fp[i] = from[i];
    r->sp = r->fp + count + 1;
    enter(r, count, r->pc[2].known);
}

/* This is a tail call, of a procedure on a list. */
INLINE void op_apply(registers *r) {
    machine *const vm = save(r);
    const value callee = r->sp[-2];
    value list = r->sp[-1];
    const ptrdiff_t count = list_length(vm, list);
    if (count < 0)
        wrong_type(vm, list, "a list");
    if (count > STACK_SLOTS - STACK_LIMIT - 2 * STACK_SLACK)
        fail(vm, TANDEM_NIL, "apply: too many arguments: %td", count);
    r->sp = r->fp;
    *r->sp++ = callee;
    for (ptrdiff_t i = 0; i < count; i++, list = cdr(vm, list))
        *r->sp++ = car(vm, list);
    enter(r, (size_t)count, &unknown_code);
}

INLINE void op_leave(registers *r) {
    const value result = r->sp[-1];
    r->sp = r->fp - LINK_SLOTS;
    r->pc = address_of(r->fp[-2]);
    r->fp -= known_fixnum(r->fp[-1]);
    *r->sp++ = result;
}

INLINE void op_halt(registers *r) {
    longjmp(save(r)->trap, TRAP_HALT);
}

INLINE void op_underflow(registers *r) {
    const value result = r->sp[-1];
    if (!reload_frames(r->vm))
        op_halt(r);
    r->sp = r->fp = r->vm->fp;
    *r->sp++ = result;
    op_leave(r);
}

/* Every loop is a call, so no thread runs for long without coming here when it should. */
INLINE void op_safepoint(registers *r) {
    machine *const vm = save(r);
    const size_t slots = code_of(r->m, r->fp[0])->slots;
    if ((size_t)(vm->sp - vm->stack) + slots > STACK_LIMIT && !flush_frames(vm))
        no_memory(vm);
    if ((size_t)(vm->sp - vm->stack) + slots > STACK_SLOTS - STACK_SLACK)
        fail(vm, TANDEM_NIL, "a call has too many arguments");
    if (tandem_yield_wanted(r->m)) {
        safepoint(vm);
        vm->has_just_collected = false;
    }
    reload(r);
    r->pc++;
}

/* Makes a list of the arguments after the first so many. */
INLINE void op_rest(registers *r) {
    const value *const items = r->fp + 1 + r->pc[1].n;
    const size_t count = (size_t)(r->sp - items);
    give_new(r, 2, count, count ? tandem_list(r->m, count, items) : TANDEM_NIL);
}

/* ---- Primitives ---- */

INLINE value call_primitive(registers *r, const primitive *callee, size_t count) {
    machine *const vm = save(r);
    vm->primitive = callee;
    const value result = callee->function(vm, r->sp - count, count);
    vm->primitive = NULL;
    reload(r);
    return result;
}

INLINE void op_primitive(registers *r) {
    const size_t count = r->pc[2].n;
    give(r, 3, count, call_primitive(r, r->pc[1].primitive, count));
}

/* This is the body of a primitive that is called as a closure. */
INLINE void op_primitive_body(registers *r) {
    const size_t count = (size_t)(r->sp - r->fp) - 1;
    give(r, 2, count, call_primitive(r, r->pc[1].primitive, count));
}

INLINE void fall_back(registers *r, opcode op, size_t count) {
    give(r, 1, count, call_primitive(r, fallbacks[op], count));
}

INLINE void op_car(registers *r) {
    if (UNLIKELY(!tandem_is_pair(r->m, r->sp[-1])))
        fall_back(r, OP_car, 1);
    else
        give(r, 1, 1, tandem_car(r->m, r->sp[-1]));
}

INLINE void op_cdr(registers *r) {
    if (UNLIKELY(!tandem_is_pair(r->m, r->sp[-1])))
        fall_back(r, OP_cdr, 1);
    else
        give(r, 1, 1, tandem_cdr(r->m, r->sp[-1]));
}

INLINE void op_cons(registers *r) {
    give_new(r, 1, 2, tandem_cons(r->m, r->sp[-2], r->sp[-1]));
}

INLINE bool are_fixnums(const registers *r) {
    return !UNLIKELY(!tandem_is_fixnum(r->sp[-2]) || !tandem_is_fixnum(r->sp[-1]));
}

INLINE bool are_flonums(const registers *r) {
    return tandem_is(r->m, r->sp[-2], TANDEM_TYPE_FLONUM) &&
           tandem_is(r->m, r->sp[-1], TANDEM_TYPE_FLONUM);
}

#define ARITHMETIC(name, overflows, operator)                                                      \
    INLINE void op_##name(registers *r) {                                                          \
        const value a = r->sp[-2], b = r->sp[-1];                                                  \
        int64_t n = 0;                                                                             \
        if (are_fixnums(r) && !overflows(tandem_fixnum_value(a), tandem_fixnum_value(b), &n) &&    \
            n >= TANDEM_FIXNUM_MIN && n <= TANDEM_FIXNUM_MAX) {                                    \
            give(r, 1, 2, tandem_fixnum(n));                                                       \
        } else if (are_flonums(r)) {                                                               \
            const double x = tandem_flonum_value(r->m, a), y = tandem_flonum_value(r->m, b);       \
            give_new(r, 1, 2, tandem_flonum(r->m, x operator y));                                  \
        } else {                                                                                   \
            fall_back(r, OP_##name, 2);                                                            \
        }                                                                                          \
    }
ARITHMETIC(add, __builtin_add_overflow, +)
ARITHMETIC(subtract, __builtin_sub_overflow, -)
ARITHMETIC(multiply, __builtin_mul_overflow, *)

#define COMPARISON(name, operator)                                                                 \
    INLINE void op_##name(registers *r) {                                                          \
        const value a = r->sp[-2], b = r->sp[-1];                                                  \
        if (are_fixnums(r))                                                                        \
            branch(r, 2, tandem_fixnum_value(a) operator tandem_fixnum_value(b));                  \
        else if (are_flonums(r))                                                                   \
            branch(r, 2, tandem_flonum_value(r->m, a) operator tandem_flonum_value(r->m, b));      \
        else                                                                                       \
            branch(r, 2, !is_false(call_primitive(r, fallbacks[OP_##name], 2)));                   \
    }
COMPARISON(is_equal, ==)
COMPARISON(is_less, <)
COMPARISON(is_greater, >)
COMPARISON(is_at_most, <=)
COMPARISON(is_at_least, >=)

INLINE bool has_slot(tandem_mutator *m, value vector, value index) {
    return tandem_is(m, vector, TANDEM_TYPE_VECTOR) && tandem_is_fixnum(index) &&
           (size_t)tandem_fixnum_value(index) < tandem_vector_length(m, vector);
}

INLINE void op_vector_ref(registers *r) {
    const value vector = r->sp[-2], index = r->sp[-1];
    if (UNLIKELY(!has_slot(r->m, vector, index)))
        fall_back(r, OP_vector_ref, 2);
    else
        give(r, 1, 2, tandem_vector_ref(r->m, vector, (size_t)tandem_fixnum_value(index)));
}

INLINE void op_vector_set(registers *r) {
    const value vector = r->sp[-3], index = r->sp[-2];
    if (UNLIKELY(!has_slot(r->m, vector, index))) {
        fall_back(r, OP_vector_set, 3);
        return;
    }
    tandem_vector_set(r->m, vector, (size_t)tandem_fixnum_value(index), r->sp[-1]);
    give(r, 1, 3, lisp.unspecified);
}

/* The arguments are a record, the address of its template, and a field's index. */
INLINE void op_record_ref(registers *r) {
    const value record = r->sp[-3];
    if (UNLIKELY(tandem_template_of(r->m, record) != address_of(r->sp[-2])))
        fall_back(r, OP_record_ref, 3);
    else
        give(r, 1, 3, tandem_record_get(r->m, record, (size_t)known_fixnum(r->sp[-1])));
}

INLINE void op_is_eq(registers *r) {
    branch(r, 2, tandem_eq(r->m, r->sp[-2], r->sp[-1]));
}

INLINE void op_is_null(registers *r) {
    branch(r, 1, tandem_is_nil(r->sp[-1]));
}

INLINE void op_is_pair(registers *r) {
    branch(r, 1, tandem_is_pair(r->m, r->sp[-1]));
}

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
    registers r = {vm, vm->m, vm->pc, vm->sp, vm->fp};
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
    if (vm->primitive && name[0] == '%')
        name = code_of(vm->m, vm->fp[0])->name;
    const bool is_named = name[0] != '%';
    fail(vm, tandem_cons(vm->m, v, TANDEM_NIL), "%s%snot %s:", is_named ? name : "",
         is_named ? ": " : "", expected);
}

static bool push_all(machine *vm, size_t count, const value *values) {
    for (size_t i = 0; i < count; i++)
        if (tandem_is_none(*vm->sp++ = values[i]))
            return false;
    return true;
}

/* An error cannot be continued, so its handler takes the place of the frame that failed. The
 * instruction may be half done, and so cannot be run again if this finds no memory. */
static bool call_handler(machine *vm) {
    static const word code[] = {{.opcode = OP_tail_call}, {.n = 3}, {.known = &unknown_code}};
    const char *const name = vm->primitive ? vm->primitive->name : NULL;
    const value call[] = {tandem_root_get(vm->m, lisp.fail),
                          name ? tandem_intern(vm->m, name, strlen(name)) : lisp.no,
                          tandem_bytes(vm->m, vm->message, strlen(vm->message)), vm->irritants};
    vm->pc = code;
    vm->sp = vm->fp;
    return push_all(vm, sizeof call / sizeof *call, call);
}

value run(machine *vm, value closure, size_t count, const value *arguments) {
    const word start[] = {{.opcode = OP_tail_call}, {.n = count}, {.known = &unknown_code}};
    const tandem_scope scope = tandem_save(vm->m);
    empty_stack(vm);
    vm->pc = start;
    vm->has_just_collected = false;
    switch (setjmp(vm->trap)) {
    case 0:
        if (!push_all(vm, 1, &closure) || !push_all(vm, count, arguments))
            return TANDEM_NONE;
        break;
    case TRAP_HALT:
        drop_scratch(vm);
        return vm->sp[-1];
    case TRAP_ERROR:
        if (!call_handler(vm))
            return TANDEM_NONE;
        break;
    default:
        /* The jump may have come from the middle of a park. */
        tandem_unwind(vm->m, scope);
        if (vm->has_just_collected)
            return TANDEM_NONE;
        vm->has_just_collected = true;
        collect(vm, TANDEM_COMPACT);
    }
    vm->primitive = NULL;
    execute(vm);
}
