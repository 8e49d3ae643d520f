/* How the machine's values outlive a section.
 *
 * The stack is a C array of loose values, so a push is one store and the collector never hears of
 * what is popped in time. Each call asks tandem_yield_wanted. When the answer is yes, the machine
 * *parks*: it copies the stack to the listpdl, yields, and copies it back.
 *
 * That is cheap only while the stack is short. So a long one is first *flushed*: all frames but
 * the current one move to the heap, as a chain of vectors called *chunks*. A return from the
 * bottom frame reloads one chunk. Chunks never change, so the same chain is the continuation that
 * call/cc captures, and recursion is as deep as the heap allows. This is the stack cache of
 * Clinger, Hartheimer and Ost (1999).
 *
 * A coroutine has a *fiber*, a stack object of Tandem's. That holds its frames while it is
 * suspended, and those of its resumer while it runs. */
#include "stress/lisp/machine/stack.h"

#include <string.h>

enum {
    /* A chunk has about so many slots. More would reload less often, and copy more for call/cc. */
    CHUNK_SLOTS = 48,
    CHUNK_NEXT = 0
};

/* The first frame seems to have been called by the first of these. */
static const instruction underflow[] = {{.to = 0}, {.opcode = OP_underflow}};

void empty_stack(machine *vm) {
    vm->stack[STACK_CHUNKS] = vm->stack[STACK_DYNAMIC] = TANDEM_NIL;
    vm->stack[STACK_FIRST_FP - 1] = of_address(underflow);
    vm->sp = vm->fp = vm->stack + STACK_FIRST_FP;
}

static const value *caller_of(const value *fp) {
    const instruction *const call = address_of(fp[-1]);
    return fp - (call->to + 1);
}

/* A chunk runs from one frame's fp to another's, and so ends with the link that returns into it.
 * The slot before it is copied too, to become CHUNK_NEXT. */
static bool try_flush(machine *vm) {
    value *const first = vm->stack + STACK_FIRST_FP;
    value newest = vm->stack[STACK_CHUNKS], oldest = TANDEM_NIL;
    for (const value *end = vm->fp; end > first;) {
        const value *start = caller_of(end);
        while (start > first && end - caller_of(start) <= CHUNK_SLOTS)
            start = caller_of(start);
        const value chunk = tandem_vector_of(vm->m, (size_t)(end - start) + 1, start - 1);
        if (tandem_is_none(chunk))
            return false;
        tandem_vector_set(vm->m, chunk, CHUNK_NEXT, vm->stack[STACK_CHUNKS]);
        if (tandem_is_nil(oldest))
            newest = chunk;
        else
            tandem_vector_set(vm->m, oldest, CHUNK_NEXT, chunk);
        oldest = chunk;
        end = start;
    }
    const size_t slots = (size_t)(vm->sp - vm->fp);
    vm->stack[STACK_CHUNKS] = newest;
    vm->fp = memmove(first, vm->fp, slots * sizeof *first);
    vm->sp = first + slots;
    return true;
}

void flush_frames(machine *vm) {
    if (!try_flush(vm))
        no_memory(vm);
}

bool reload_frames(machine *vm) {
    tandem_mutator *const m = vm->m;
    const value chunk = vm->stack[STACK_CHUNKS];
    if (tandem_is_nil(chunk))
        return false;
    vm->stack[STACK_FIRST_FP - 1] = of_address(underflow);
    vm->stack[STACK_CHUNKS] = tandem_vector_ref(m, chunk, CHUNK_NEXT);
    value *slot = vm->stack + STACK_FIRST_FP;
    for (size_t i = CHUNK_NEXT + 1, length = tandem_vector_length(m, chunk); i < length; i++)
        *slot++ = tandem_vector_ref(m, chunk, i);
    vm->fp = slot;
    return true;
}

/* With no memory for chunks, a listpdl may still have room for the whole stack. */
static void shorten(machine *vm) {
    if (vm->fp - vm->stack > 2 * CHUNK_SLOTS)
        try_flush(vm);
}

/* Only the pushes can fail, so they come first. */
void exchange_frames(machine *vm, value fiber) {
    tandem_mutator *const m = vm->m;
    shorten(vm);
    stored(vm, tandem_switch_stack(m, fiber));
    const size_t ours = (size_t)(vm->fp - vm->stack), theirs = tandem_listpdl_length(m);
    for (size_t i = theirs; i < ours; i++) {
        if (tandem_push(m, vm->stack[i]) != TANDEM_OK) {
            tandem_listpdl_truncate(m, theirs);
            tandem_switch_stack(m, TANDEM_NIL);
            no_memory(vm);
        }
    }
    for (size_t i = 0; i < theirs; i++) {
        const value incoming = tandem_listpdl_get(m, i);
        if (i < ours)
            tandem_listpdl_set(m, i, vm->stack[i]);
        vm->stack[i] = incoming;
    }
    tandem_listpdl_truncate(m, ours);
    tandem_switch_stack(m, TANDEM_NIL);
    vm->sp = vm->fp = vm->stack + theirs;
    if (theirs == 0)
        empty_stack(vm);
}

static void park(machine *vm) {
    shorten(vm);
    for (const value *slot = vm->stack; slot < vm->sp; slot++)
        stored(vm, tandem_push(vm->m, *slot));
}

static void unpark(machine *vm) {
    const size_t count = (size_t)(vm->sp - vm->stack);
    const size_t base = tandem_listpdl_length(vm->m) - count;
    for (size_t i = 0; i < count; i++)
        vm->stack[i] = tandem_listpdl_get(vm->m, base + i);
    tandem_listpdl_truncate(vm->m, base);
}

void safepoint(machine *vm) {
    park(vm);
    tandem_yield(vm->m);
    unpark(vm);
    vm->retried = NULL;
}

void collect(machine *vm, tandem_collection kind) {
    park(vm);
    tandem_collect(vm->m, kind);
    unpark(vm);
}

void step_out(machine *vm) {
    park(vm);
    tandem_leave(vm->m);
}

void step_in(machine *vm) {
    tandem_enter(vm->m);
    unpark(vm);
}
