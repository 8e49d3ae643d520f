/* All threads write to the same few objects while those move. A board is a vector with a count, a
 * count in a box, and a pair for each two threads, of which one writes the car and one the cdr.
 * The counts rise by CAS and must come out exact; each half must hold its writer's last store. */
#include "stress/harness/oracle/field.h"
#include "stress/harness/workloads/workload.h"

enum {
    BOARDS = 64,
    OPS_PER_STEP = 16,
    /* Garbage between the boards, so that moving them pays. */
    SPACERS = 16
};

enum {
    PLAIN,
    BOXED,
    COUNTS,
    FIRST_PAIR = COUNTS
};

static tandem_root *boards[BOARDS];
static _Atomic int64_t increments[BOARDS][COUNTS]; /* each thread adds its own as it ends */

/* What one thread knows of one board. */
typedef struct {
    int64_t increments[COUNTS];
    int64_t latest[COUNTS];
    int64_t own_half;
} notes;

static int64_t unbox(const worker *w, tandem_value v, bool is_boxed) {
    if (is_boxed) {
        expect_type(w, v, TANDEM_TYPE_PAIR, "a counter's box");
        v = tandem_car(w->m, v);
    }
    expect_type(w, v, TANDEM_TYPE_FIXNUM, "a counter");
    return tandem_fixnum_value(v);
}

static tandem_value box(const worker *w, int64_t number, bool is_boxed) {
    return is_boxed ? tandem_cons(w->m, tandem_fixnum(number), TANDEM_NIL) : tandem_fixnum(number);
}

static bool increment(worker *w, tandem_value board, size_t count, notes *known) {
    for (;;) {
        const tandem_value old = tandem_vector_ref(w->m, board, count);
        const int64_t number = unbox(w, old, count == BOXED);
        if (number < known->latest[count])
            worker_fault(w, "a counter has gone backward: a write was lost");
        const tandem_value next = box(w, number + 1, count == BOXED);
        if (tandem_is_none(next))
            return false;
        if (!tandem_vector_cas(w->m, board, count, old, next))
            continue;
        if (number > known->latest[count] || w->crew->threads == 1)
            worker_count_milestone(w);
        known->latest[count] = number + 1;
        known->increments[count]++;
        return true;
    }
}

static tandem_value checked_own_pair(const worker *w, tandem_value board, const notes *known) {
    const tandem_value pair = tandem_vector_ref(w->m, board, FIRST_PAIR + w->index / 2);
    expect_type(w, pair, TANDEM_TYPE_PAIR, "a board's pair");
    const int64_t found = unbox(w, field_get(w, pair, w->index % 2), known->own_half % 2 != 0);
    expect_number(w, tandem_fixnum(found), known->own_half, "a counter with one writer");
    return pair;
}

/* Odd numbers are boxed. */
static bool write_own_half(const worker *w, tandem_value board, notes *known) {
    const int64_t next = known->own_half + 1;
    if (!field_set(w, checked_own_pair(w, board, known), w->index % 2, box(w, next, next % 2 != 0)))
        return false;
    known->own_half = next;
    return true;
}

static bool step(worker *w, notes *known) {
    for (size_t i = 0; i < OPS_PER_STEP; i++) {
        /* The first boards are the most contended. */
        const size_t which = dice_below(&w->dice, 1 + dice_below(&w->dice, BOARDS));
        const tandem_value board = tandem_root_get(w->m, boards[which]);
        const size_t choice = dice_below(&w->dice, COUNTS + 1);
        if (!(choice < COUNTS ? increment(w, board, choice, &known[which])
                              : write_own_half(w, board, &known[which])))
            return false;
        worker_count_op(w);
    }
    return true;
}

static bool make_board(worker *w, tandem_root *root) {
    const size_t slots = FIRST_PAIR + (w->crew->threads + 1) / 2;
    const tandem_value zero = tandem_fixnum(0);
    for (size_t i = 0; i < SPACERS; i++)
        tandem_vector(w->m, slots, zero);
    const tandem_value board = tandem_vector(w->m, slots, zero);
    if (!worker_had_memory(w, tandem_root_set(w->m, root, board)))
        return false;
    for (size_t i = BOXED; i < slots; i++)
        if (!field_set(w, board, i, tandem_cons(w->m, zero, zero)))
            return false;
    return true;
}

static void prepare(worker *w) {
    for (size_t i = 0; i < BOARDS; i++) {
        boards[i] = worker_new_root(w);
        while (!make_board(w, boards[i]))
            worker_wait_for_memory(w);
        for (size_t count = 0; count < COUNTS; count++)
            atomic_store(&increments[i][count], 0);
    }
}

static void work(worker *w) {
    notes known[BOARDS] = {0};
    while (worker_continue(w))
        if (!step(w, known))
            worker_wait_for_memory(w);
    worker_collect(w, TANDEM_COLLECT);
    for (size_t i = 0; i < BOARDS; i++) {
        checked_own_pair(w, tandem_root_get(w->m, boards[i]), &known[i]);
        for (size_t count = 0; count < COUNTS; count++)
            atomic_fetch_add(&increments[i][count], known[i].increments[count]);
    }
}

static void conclude(worker *w) {
    for (size_t i = 0; i < BOARDS; i++)
        for (size_t count = 0; count < COUNTS; count++) {
            const tandem_value v = tandem_vector_ref(w->m, tandem_root_get(w->m, boards[i]), count);
            expect_number(w, tandem_fixnum(unbox(w, v, count == BOXED)),
                          atomic_load(&increments[i][count]), "a counter's total");
        }
}

const workload counters_workload = {
    .name = "counters",
    .description = "all threads race on the same objects with CAS and stores; no write may be lost",
    .milestone = "counters that changed hands",
    .prepare = prepare,
    .work = work,
    .conclude = conclude};
