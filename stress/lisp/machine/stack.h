/* The machine's stack, and the only functions that end a section. stack.c explains them. */
#ifndef STRESS_LISP_MACHINE_STACK_H
#define STRESS_LISP_MACHINE_STACK_H

#include "stress/lisp/machine/code.h"

enum {
    /* A stack begins with these slots. The first frame follows, and its link leads to OP_underflow.
     */
    STACK_CHUNKS,  /* the frames that have been flushed, or nil */
    STACK_DYNAMIC, /* the dynamic state of prelude/control.scm */
    STACK_FIRST_FP = STACK_DYNAMIC + 2,
    /* A call past this slot flushes. More would copy less, and make the longest yield longer. */
    STACK_LIMIT = 1 << 14,
    /* The rest is room for one large frame, and for the operands that it gathers. */
    STACK_SLOTS = STACK_LIMIT + MOST_FRAME_SLOTS + 4 * NAMED_OPERANDS
};

void empty_stack(machine *vm);
/* Moves every frame but the current one to the heap. With no memory, it changes nothing. */
void flush_frames(machine *vm);
/* Brings back the newest chunk, and leaves vm->fp just past it. False: there is none. */
bool reload_frames(machine *vm);

/* Trades every frame but the current one, which is dropped, for those in the fiber. */
void exchange_frames(machine *vm, value fiber);

/* These park the stack, end the section, and bring the stack back. Afterwards the caller's C
 * variables are stale, and the current frame may have moved. */
void safepoint(machine *vm);
void collect(machine *vm, tandem_collection kind);
/* These two do the same in halves. Between them a thread may wait, and holds up no cycle. */
void step_out(machine *vm);
void step_in(machine *vm);

#endif
