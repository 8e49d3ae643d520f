/* Each thread counts in elements of its own in shared arrays of every rank, which any thread may
 * resize meanwhile, and in shared hunks. No write may be lost to a resize or a move. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/guise.h"
#include "stress/harness/workloads/workload.h"

#include <tandem/bibop.h>

#include <stdlib.h>

enum {
    KINDS = 1 + TANDEM_ARRAY_MAX_RANK, /* a hunk, and then each rank */
    BOARDS = 8 * KINDS,
    OPS_PER_STEP = 16
};

static tandem_root *boards;

static size_t rank_of(size_t which) {
    return which % KINDS;
}

static tandem_value board_at(const worker *w, size_t which) {
    return table_get(w, boards, which);
}

/* At least what subscripts_of needs. */
static void choose_dimensions(worker *w, size_t rank, size_t *dimensions) {
    for (size_t i = 0; i < rank; i++)
        dimensions[i] = (i == 0 ? w->crew->threads : 2) + dice_below(&w->dice, 1 + 8 / rank);
}

static void subscripts_of(size_t thread, size_t rank, size_t *subscripts) {
    for (size_t i = 0; i < rank; i++)
        subscripts[i] = i == 0 ? thread : (thread + i) % 2;
}

static void check(const worker *w, size_t which, size_t thread, uint64_t *known) {
    const size_t rank = rank_of(which);
    size_t subscripts[TANDEM_ARRAY_MAX_RANK];
    subscripts_of(thread, rank, subscripts);
    const tandem_value board = board_at(w, which);
    const tandem_value found = rank == 0 ? tandem_hunk_ref(w->m, board, thread)
                                         : tandem_array_ref(w->m, board, rank, subscripts);
    const char *const what = rank == 0 ? "a hunk's element" : "an array's element";
    expect_count(w, guise_number(w, found, what), &known[thread * BOARDS + which],
                 thread == w->index, what);
}

static bool raise_own(const worker *w, size_t which, uint64_t *known) {
    const size_t rank = rank_of(which);
    size_t subscripts[TANDEM_ARRAY_MAX_RANK];
    subscripts_of(w->index, rank, subscripts);
    check(w, which, w->index, known);
    uint64_t *const count = &known[w->index * BOARDS + which];
    const tandem_value board = board_at(w, which);
    const tandem_value next = guise_of(w, *count + 1, *count + 1);
    if (!worker_had_memory(w, rank == 0 ? tandem_hunk_set(w->m, board, w->index, next)
                                        : tandem_array_set(w->m, board, rank, subscripts, next)))
        return false;
    ++*count;
    return true;
}

static bool resize(worker *w, size_t which) {
    size_t dimensions[TANDEM_ARRAY_MAX_RANK];
    choose_dimensions(w, rank_of(which), dimensions);
    if (!worker_had_memory(w, tandem_array_resize(w->m, board_at(w, which), rank_of(which),
                                                  dimensions, TANDEM_NIL)))
        return false;
    if (w->phase != TANDEM_PHASE_IDLE)
        worker_count_milestone(w);
    return true;
}

static bool step(worker *w, uint64_t *known) {
    for (size_t i = 0; i < OPS_PER_STEP; i++) {
        const size_t which = dice_skewed(&w->dice, BOARDS);
        check(w, which, dice_below(&w->dice, w->crew->threads), known);
        if (!(rank_of(which) > 0 && dice_one_in(&w->dice, 16) ? resize(w, which)
                                                              : raise_own(w, which, known)))
            return false;
        worker_count_op(w);
    }
    return true;
}

static tandem_value new_board(worker *w, size_t rank) {
    if (rank > 0) {
        size_t dimensions[TANDEM_ARRAY_MAX_RANK];
        choose_dimensions(w, rank, dimensions);
        return tandem_array(w->m, rank, dimensions, guise_of(w, 0, 0));
    }
    tandem_value zeros[TANDEM_HUNK_MAX_LENGTH];
    for (size_t i = 0; i < TANDEM_HUNK_MAX_LENGTH; i++)
        zeros[i] = guise_of(w, 0, 0);
    return tandem_hunk(w->m, w->crew->threads + dice_skewed(&w->dice, 256), zeros);
}

static void prepare(worker *w) {
    boards = worker_new_table(w, BOARDS);
    for (size_t i = 0; i < BOARDS; i++)
        while (!table_set(w, boards, i, new_board(w, rank_of(i))))
            worker_wait_for_memory(w);
}

static void work(worker *w) {
    uint64_t *const known = must_have(calloc(w->crew->threads * BOARDS, sizeof *known));
    while (worker_continue(w))
        if (!step(w, known))
            worker_wait_for_memory(w);
    worker_collect(w, TANDEM_COLLECT);
    for (size_t i = 0; i < BOARDS; i++)
        check(w, i, w->index, known);
    free(known);
}

const workload arrays_workload = {
    .name = "arrays",
    .description = "threads write to shared hunks, and to arrays that others are resizing",
    .milestone = "arrays resized during a cycle",
    .prepare = prepare,
    .work = work};
