/* The listpdl is the only root. It climbs and falls over tens of thousands of slots while the
 * collector scans and updates it, and parcels trade places between its top and its depths. At
 * times a thread jumps out of nested sections, or keeps a parcel loose until a yield is wanted. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/parcel.h"
#include "stress/harness/workloads/workload.h"

#include <sched.h>
#include <setjmp.h>
#include <stdlib.h>

enum {
    OPS_PER_STEP = 32,
    BYTES_PER_SLOT = 48,
    STEPS_PER_JUMP = 16,
    STEPS_PER_HOLD = 64,
    DEEPEST_NESTING = 4
};

typedef struct {
    worker *w;
    label *labels; /* from the bottom */
    size_t length;
    size_t deepest;
    size_t goal;
} climber;

static label *label_at(const climber *c, size_t depth) {
    return &c->labels[c->length - 1 - depth];
}

static tandem_value look(const climber *c, size_t depth) {
    const tandem_value parcel = tandem_peek(c->w->m, depth);
    parcel_check(c->w, parcel, *label_at(c, depth));
    return parcel;
}

static void trade_with_top(const climber *c) {
    const size_t depth = dice_below(&c->w->dice, c->length);
    const tandem_value top = look(c, 0);
    const label top_tag = *label_at(c, 0);
    worker_expect_ok(c->w, tandem_poke(c->w->m, 0, look(c, depth)), "tandem_poke");
    worker_expect_ok(c->w, tandem_poke(c->w->m, depth, top), "tandem_poke");
    *label_at(c, 0) = *label_at(c, depth);
    *label_at(c, depth) = top_tag;
}

static bool push(climber *c, tandem_value parcel, label tag) {
    if (!worker_had_memory(c->w, tandem_push(c->w->m, parcel)))
        return false;
    c->labels[c->length++] = tag;
    return true;
}

static tandem_value pop(climber *c) {
    const tandem_value parcel = tandem_pop(c->w->m);
    parcel_check(c->w, parcel, c->labels[--c->length]);
    return parcel;
}

/* Swaps the top two by way of C variables, so a slot that was scanned gets another value. */
static bool pop_and_push_back(climber *c) {
    const label tags[] = {*label_at(c, 0), *label_at(c, 1)};
    const tandem_value top = pop(c);
    const tandem_value under = pop(c);
    return push(c, top, tags[0]) && push(c, under, tags[1]);
}

static void choose_goal(climber *c) {
    dice *const roll = &c->w->dice;
    if (c->goal == c->deepest)
        worker_count_milestone(c->w);
    if (dice_one_in(roll, 4))
        c->goal = c->goal == c->deepest ? 0 : c->deepest;
    else
        c->goal = dice_below(roll, c->deepest);
}

static bool operate(climber *c) {
    const size_t choice = dice_below(&c->w->dice, 8);
    if (choice == 0 && c->length >= 2)
        return pop_and_push_back(c);
    if (choice == 1 && c->length >= 2) {
        trade_with_top(c);
    } else if (c->length < c->goal) {
        const label tag = label_any(c->w, 8 + dice_below(&c->w->dice, 8));
        return push(c, parcel_make(c->w, tag), tag);
    } else if (c->length > c->goal) {
        pop(c);
    } else {
        choose_goal(c);
    }
    return true;
}

static _Noreturn void nest_and_jump(worker *w, jmp_buf landing) {
    for (size_t left = 1 + dice_below(&w->dice, DEEPEST_NESTING); left > 0; left--) {
        tandem_enter(w->m);
        worker_had_memory(w, tandem_push(w->m, parcel_make(w, label_any(w, 8))));
#ifndef TANDEM_CHECKED
        if (tandem_yield_wanted(w->m))
            worker_fault(w, "a yield is wanted in a nested section");
#endif
    }
    longjmp(landing, 1);
}

/* A section that stayed nested would stop the collector, and have the last collection refused. */
static void jump_and_unwind(worker *w) {
    const tandem_scope scope = tandem_save(w->m);
    jmp_buf landing;
    if (setjmp(landing) == 0)
        nest_and_jump(w, landing);
    tandem_unwind(w->m, scope);
}

/* Marking cannot end without this section, so a yield that is never wanted shows as a hang. */
static void hold_until_yield_is_wanted(const climber *c) {
    worker *const w = c->w;
    const size_t depth = dice_below(&w->dice, c->length);
    const tandem_value parcel = look(c, depth);
    worker_expect_ok(w, tandem_poke(w->m, depth, TANDEM_NIL), "tandem_poke");
    while (!tandem_yield_wanted(w->m))
        sched_yield();
    parcel_check(w, parcel, *label_at(c, depth));
    worker_expect_ok(w, tandem_poke(w->m, depth, parcel), "tandem_poke");
}

static bool step(climber *c) {
    if (dice_one_in(&c->w->dice, STEPS_PER_HOLD) && c->w->phase == TANDEM_PHASE_MARK &&
        c->length > 0)
        hold_until_yield_is_wanted(c);
    if (dice_one_in(&c->w->dice, STEPS_PER_JUMP))
        jump_and_unwind(c->w);
    if (tandem_listpdl_length(c->w->m) != c->length)
        worker_fault(c->w, "%zu values were pushed, but the listpdl has %zu", c->length,
                     tandem_listpdl_length(c->w->m));
    for (size_t i = 0; i < OPS_PER_STEP; i++) {
        if (!operate(c))
            return false;
        worker_count_op(c->w);
    }
    return true;
}

static void work(worker *w) {
    const size_t deepest = w->crew->budget / BYTES_PER_SLOT;
    climber c = {.w = w,
                 .labels = must_have(calloc(deepest, sizeof(label))),
                 .deepest = deepest,
                 .goal = deepest};
    while (worker_continue(w))
        if (!step(&c))
            worker_wait_for_memory(w);
    worker_collect(w, TANDEM_COLLECT);
    while (c.length > 0)
        pop(&c);
    free(c.labels);
}

const workload listpdl_workload = {
    .name = "listpdl",
    .description = "a deep listpdl grows, shrinks and is rewritten while the collector scans it",
    .milestone = "climbs to the full depth",
    .work = work};
