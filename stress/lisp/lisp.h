/* tandem-lisp, a small Scheme on Tandem's public API. Read this file, then machine/stack.c.
 *
 * One rule keeps the C simple: a section ends only in machine/stack.c, which knows every value
 * that the machine holds. So the compiler and the primitives root nothing. When one of
 * them fails or finds no memory it leaves by longjmp, and so none checks a result either.
 *
 *   Scheme                              Tandem
 *   (), integers, floats, pairs         nil, fixnums, flonums, pairs
 *   symbols, strings, vectors, tables   symbols, byte strings, vectors, tables
 *   characters, #t, #f, end of file     immediates
 *   procedures, bytevectors             records that end in a tail
 *   a coroutine                         a stack
 *   a record type                       a template
 *   a global variable, a literal        a root, or a pure value */
#ifndef STRESS_LISP_LISP_H
#define STRESS_LISP_LISP_H

#include <setjmp.h>
#include <tandem/bibop.h>
#include <tandem/table.h>
#include <tandem/template.h>

#define INLINE static inline __attribute__((always_inline))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

typedef tandem_value value;
typedef struct instruction instruction;
typedef struct allocation allocation;
typedef struct primitive primitive;
typedef struct procedure procedure;

/* All threads share this, and none changes it once the prelude is loaded. Its values take no
 * memory or are pure, so they outlive sections. */
typedef struct {
    tandem_heap *heap;
    const tandem_template *character, *closure, *bytevector, *alias;
    value no, yes, unspecified, eof, unbound;
    value ellipsis;
    tandem_root *fail; /* holds the prelude's %fail */
    bool is_booting;
} world;
extern world lisp;

/* Each thread has one machine. Its registers are stored here only while C code runs. */
typedef struct {
    tandem_mutator *m;
    value *stack, *sp, *fp;
    const instruction *pc;
    const primitive *primitive; /* the one that is running, or NULL */
    jmp_buf trap;
    const instruction *retried; /* This one has had a collection since the last safepoint. */
    char message[512];          /* These two describe the latest failure. */
    value irritants;
    allocation *scratch;
} machine;

/* ---- world.c ---- */

/* What a global name means. A built-in procedure may have both a value and rules. */
typedef struct {
    const char *name;
    tandem_root *value, *rules;
    const primitive *primitive;
    /* This is the value's code, if that is a procedure that needs no closure and never changed. */
    const procedure *_Atomic code;
    int special_form; /* of compiler/parse.c, or 0 */
} binding;

/* Makes the heap, and loads the prelude. On failure it says why and returns false. */
bool create_world(machine *vm);
value intern(machine *vm, const char *name);
/* The prelude sees only built-in bindings. A program sees one until it declares its own. */
binding *builtin_binding(machine *vm, value symbol);
binding *visible_binding(machine *vm, value symbol);
binding *declare(machine *vm, value symbol);
tandem_root *new_root(machine *vm, value v);
/* Both give zeroed C memory. What is kept is never freed, and scratch lasts for one primitive. */
void *keep(machine *vm, size_t bytes);
void *scratch(machine *vm, size_t bytes);
void drop_scratch(machine *vm);
char *kept_name(machine *vm, value symbol);

/* ---- machine/run.c ---- */

/* Calls the first value on the rest, in the outermost section. TANDEM_NONE means no memory. */
value run(machine *vm, size_t count, const value *call);
/* Raises a Scheme error. The message is as for printf. */
_Noreturn void fail(machine *vm, value irritants, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
_Noreturn void wrong_type(machine *vm, value v, const char *expected);
/* The machine will collect and try the instruction again, so it must have changed nothing yet. */
_Noreturn void no_memory(machine *vm);

/* ---- compiler/generate.c and primitives/numbers.c ---- */

/* Returns a procedure of no arguments. `lines` is #f, or a table of the line of each list. */
value compile(machine *vm, value form, value lines, const char *file, int64_t line);
/* Returns #f for text that is no plain number, and #t for an integer that is too large. */
value parse_number(machine *vm, const char *text, size_t length, int radix);

/* ---- Making and testing values ---- */

INLINE value made(machine *vm, value v) {
    if (UNLIKELY(tandem_is_none(v)))
        no_memory(vm);
    return v;
}

/* Even a store may need memory: a pair of one word holds a large fixnum in a box. */
INLINE value stored(machine *vm, tandem_status status) {
    if (UNLIKELY(status != TANDEM_OK))
        no_memory(vm);
    return lisp.unspecified;
}

INLINE value boolean(bool is_true) {
    return is_true ? lisp.yes : lisp.no;
}

INLINE value of_size(size_t n) {
    return tandem_fixnum((int64_t)n);
}

INLINE bool fits(int64_t n) {
    return !UNLIKELY(n < TANDEM_FIXNUM_MIN || n > TANDEM_FIXNUM_MAX);
}

/* An address outside the heap fits in a fixnum, which the collector ignores. */
INLINE value of_address(const void *address) {
    if (!fits((intptr_t)address))
        __builtin_unreachable();
    return tandem_fixnum((intptr_t)address);
}

/* This is for a fixnum of the machine's own making. The promise spares a test. */
INLINE int64_t known_fixnum(value v) {
    if (!tandem_is_fixnum(v))
        __builtin_unreachable();
    return tandem_fixnum_value(v);
}

INLINE void *address_of(value v) {
    return (void *)(intptr_t)known_fixnum(v);
}

/* An immediate never moves, so its bits will do, and they cost less than tandem_eq. */
INLINE bool is_immediate(value v, value immediate) {
    return v.bits == immediate.bits;
}

INLINE bool is_false(value v) {
    return is_immediate(v, lisp.no);
}

INLINE bool is_pair(const machine *vm, value v) {
    return tandem_is_pair(vm->m, v);
}

INLINE bool is_flonum(tandem_mutator *m, value v) {
    return tandem_is(m, v, TANDEM_TYPE_FLONUM);
}

INLINE bool is_number(tandem_mutator *m, value v) {
    return tandem_is_fixnum(v) || is_flonum(m, v);
}

INLINE bool is_a(const machine *vm, value v, const tandem_template *type) {
    return tandem_template_of(vm->m, v) == type;
}

INLINE value expect(machine *vm, value v, tandem_type type, const char *expected) {
    if (UNLIKELY(!tandem_is(vm->m, v, type)))
        wrong_type(vm, v, expected);
    return v;
}

INLINE value cons(machine *vm, value car, value cdr) {
    return made(vm, tandem_cons(vm->m, car, cdr));
}

INLINE value car(machine *vm, value pair) {
    return tandem_car(vm->m, expect(vm, pair, TANDEM_TYPE_PAIR, "a pair"));
}

INLINE value cdr(machine *vm, value pair) {
    return tandem_cdr(vm->m, expect(vm, pair, TANDEM_TYPE_PAIR, "a pair"));
}

INLINE value list_of_one(machine *vm, value v) {
    return cons(vm, v, TANDEM_NIL);
}

INLINE value character(const machine *vm, uint8_t c) {
    return tandem_immediate(vm->m, lisp.character, c);
}

INLINE value string(machine *vm, const char *text, size_t length) {
    return made(vm, tandem_bytes(vm->m, text, length));
}

/* ---- primitives/lists.c ---- */

/* This builds a list from the front. A zeroed one is empty. */
typedef struct {
    value first, last;
} list_builder;

void add_item(machine *vm, list_builder *list, value item);
value finish_list(machine *vm, const list_builder *list, value tail);
/* Returns -1 for a list that is dotted or circular. */
ptrdiff_t list_length(machine *vm, value list);

#endif
