/* Threads work on shared rows of NQL cells. A row begins as one vector. Its head stays strongly
 * glued, and is accessible only backward from its last cell. In the rest, any thread may weaken the
 * glue or reset a successor, while one counts in a cell's contents and another in its tag, and some
 * cells are replaced. Whatever happens, Offset must find the same cells in the same order.
 *
 * The last cell's tail is cut off and renewed. Beside each row are loose cells, which threads
 * Replace with each other in both directions at once. One long, weakly glued rail is crossed by
 * Offset in high gear while it moves a stretch at a time. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/guise.h"
#include "stress/harness/workloads/workload.h"

#include <tandem/nql.h>

#include <stdlib.h>

enum {
    ROWS = 24,
    CELLS = 96,
    HEAD = 27,
    INDEX_GAP = 12,
    LOOSE_CELLS = 16,
    LONGEST_TAIL = 40,
    RAIL_CELLS = 6000,
    OPS_PER_STEP = 12,
    STEPS_PER_ROW = 128
};

/* The slots of the vector that stands for a row. */
enum {
    EDITION,
    ANCHOR, /* the head's last cell */
    FIRST_LOOSE,
    FIRST_INDEXED = FIRST_LOOSE + LOOSE_CELLS, /* cells HEAD, HEAD + INDEX_GAP and so on */
    ROW_SLOTS = FIRST_INDEXED + (CELLS - HEAD + INDEX_GAP - 1) / INDEX_GAP
};

/* What one thread knows of one edition of a row. */
typedef struct {
    int64_t edition;
    uint64_t counts[CELLS];
    uint8_t tags[CELLS];
    bool is_first[CELLS];
    size_t tail;                /* its length, for the last cell's owner */
    uint8_t heirs[LOOSE_CELLS]; /* one more than the loose cell that each was merged with */
} notes;

typedef struct {
    worker *w;
    tandem_value row;
    notes *known;
} visit;

static tandem_root *rows;
static tandem_root *rail; /* each cell holds its place */

static bool is_replaced(size_t i) {
    return i >= HEAD && i % 4 == 1;
}

static bool owns(const worker *w, size_t i) {
    return i % w->crew->threads == w->index;
}

/* Replace copies nothing, so a cell that is replaced has one writer. */
static bool owns_tag(const worker *w, size_t i) {
    return owns(w, is_replaced(i) ? i : i + 1);
}

static tandem_value slot_of(visit v, size_t slot) {
    return tandem_vector_ref(v.w->m, v.row, slot);
}

static bool store(const worker *w, tandem_value cell, size_t i, uint64_t count) {
    const tandem_nql_object contents = {guise_of(w, count * CELLS + i, count),
                                        (uint8_t)(count % TANDEM_NQL_MAX_OBJECT_TAG)};
    return worker_had_memory(w, tandem_nql_store(w->m, cell, contents));
}

static uint64_t fetch(const worker *w, tandem_value cell, size_t i) {
    const tandem_nql_object contents = tandem_nql_fetch(w->m, cell);
    const uint64_t number = guise_number(w, contents.value, "an NQL cell's contents");
    if (number % CELLS != i)
        worker_fault(w, "NQL cell %zu is where cell %zu should be", (size_t)(number % CELLS), i);
    if (contents.tag != number / CELLS % TANDEM_NQL_MAX_OBJECT_TAG)
        worker_fault(w, "an NQL cell's object tag does not go with its contents");
    return number / CELLS;
}

static tandem_value numbered_vector(const worker *w, size_t cells) {
    const tandem_value first = tandem_nql_new_vector(w->m, cells);
    for (size_t i = 0; i < cells && !tandem_is_none(first); i++)
        if (!store(w, tandem_nql_offset(w->m, first, (ptrdiff_t)i), i, 0))
            return TANDEM_NONE;
    return first;
}

static tandem_value checked_cell(visit v, size_t i) {
    worker *const w = v.w;
    const tandem_value cell =
        tandem_nql_offset(w->m, slot_of(v, ANCHOR), (ptrdiff_t)i - (HEAD - 1));
    expect_count(w, fetch(w, cell, i), &v.known->counts[i], owns(w, i), "an NQL cell's contents");
    if (owns_tag(w, i) && tandem_nql_cell_tag(w->m, cell) != v.known->tags[i])
        worker_fault(w, "an NQL cell's tag has changed: a write was lost");
    const bool is_first = tandem_nql_is_first(w->m, cell);
    if (i < HEAD ? is_first != (i == 0) : v.known->is_first[i] && !is_first)
        worker_fault(w, "NQL cell %zu has %s a predecessor", i, is_first ? "lost" : "regained");
    v.known->is_first[i] = is_first;
    if (i >= HEAD && (i - HEAD) % INDEX_GAP == 0 &&
        !tandem_eq(w->m, tandem_nql_normalize(w->m, cell),
                   slot_of(v, FIRST_INDEXED + (i - HEAD) / INDEX_GAP)))
        worker_fault(w, "NQL cell %zu has become two", i);
    return cell;
}

static bool replace(visit v, tandem_value cell, size_t i) {
    worker *const w = v.w;
    const tandem_value heir =
        tandem_nql_new_cell_with_successor(w->m, tandem_nql_successor(w->m, cell));
    if (!store(w, heir, i, v.known->counts[i] + 1) ||
        !worker_had_memory(w, tandem_nql_set_cell_tag(w->m, heir, v.known->tags[i])) ||
        !worker_had_memory(w, tandem_nql_isolate_and_replace(w->m, cell, heir)))
        return false;
    v.known->counts[i]++;
    if (!tandem_eq(w->m, cell, heir))
        worker_fault(w, "an NQL cell is not the same as its heir");
    if (w->phase != TANDEM_PHASE_IDLE)
        worker_count_milestone(w);
    return true;
}

/* Each of these four gives false if it found no memory. */

static bool write_cell(visit v) {
    worker *const w = v.w;
    const size_t i = dice_below(&w->dice, CELLS);
    const tandem_value cell = checked_cell(v, i);
    if (owns_tag(w, i)) {
        const uint8_t tag = (uint8_t)dice_skewed(&w->dice, TANDEM_NQL_MAX_CELL_TAG + 1);
        if (!worker_had_memory(w, tandem_nql_set_cell_tag(w->m, cell, tag)))
            return false;
        v.known->tags[i] = tag;
    }
    if (!owns(w, i))
        return true;
    if (is_replaced(i) && dice_one_in(&w->dice, 4))
        return replace(v, cell, i);
    if (!store(w, cell, i, v.known->counts[i] + 1))
        return false;
    v.known->counts[i]++;
    return true;
}

static bool weaken(visit v) {
    worker *const w = v.w;
    const size_t i = HEAD + dice_below(&w->dice, CELLS - HEAD - 1);
    const tandem_value cell = checked_cell(v, i);
    if (dice_one_in(&w->dice, 2))
        return field_set(w, cell, 1, tandem_nql_successor(w->m, cell));
    v.known->is_first[i] = true;
    return worker_had_memory(w, tandem_nql_forget_predecessor(w->m, cell));
}

static bool renew_tail(visit v) {
    worker *const w = v.w;
    if (!owns(w, CELLS + 1))
        return true;
    const tandem_value last = checked_cell(v, CELLS - 1);
    const size_t tail = v.known->tail;
    const tandem_value end = tandem_nql_offset(w->m, last, (ptrdiff_t)tail);
    if (!tandem_nql_is_last(w->m, end))
        worker_fault(w, "an NQL cell has regained a successor");
    if (tail == 0) {
        const size_t cells = 1 + dice_below(&w->dice, LONGEST_TAIL);
        if (!field_set(w, last, 1, numbered_vector(w, cells)))
            return false;
        v.known->tail = cells;
        return true;
    }
    fetch(w, end, tail - 1);
    v.known->tail = dice_below(&w->dice, tail);
    const tandem_value cut = tandem_nql_offset(w->m, last, (ptrdiff_t)v.known->tail);
    const tandem_value orphan = tandem_nql_successor(w->m, cut);
    worker_expect_ok(w, tandem_nql_forget_successor(w->m, cut), "tandem_nql_forget_successor");
    if (!tandem_nql_is_first(w->m, orphan))
        worker_fault(w, "an NQL cell has kept a predecessor that forgot it");
    fetch(w, orphan, v.known->tail);
    return true;
}

static bool merge(visit v) {
    worker *const w = v.w;
    const size_t a = dice_below(&w->dice, LOOSE_CELLS);
    const size_t b = a ^ (1 + dice_skewed(&w->dice, LOOSE_CELLS - 1));
    const tandem_value cell = slot_of(v, FIRST_LOOSE + a);
    if (v.known->heirs[a] != 0 &&
        !tandem_eq(w->m, cell, slot_of(v, FIRST_LOOSE + v.known->heirs[a] - 1U)))
        worker_fault(w, "two NQL cells that Replace made one have come apart");
    fetch(w, cell, 0);
    v.known->heirs[a] = (uint8_t)(b + 1);
    worker_expect_ok(w, tandem_nql_isolate_and_replace(w->m, cell, slot_of(v, FIRST_LOOSE + b)),
                     "tandem_nql_isolate_and_replace");
    return true;
}

static bool renew_row(worker *w, size_t which) {
    const tandem_value first = numbered_vector(w, CELLS);
    const tandem_value row = tandem_vector(w->m, ROW_SLOTS, tandem_fixnum(dice_number(&w->dice)));
    if (tandem_is_none(first) || tandem_is_none(row))
        return false;
    field_set(w, row, ANCHOR, tandem_nql_offset(w->m, first, HEAD - 1));
    for (size_t i = HEAD, slot = FIRST_INDEXED; i < CELLS; i += INDEX_GAP)
        field_set(w, row, slot++, tandem_nql_offset(w->m, first, (ptrdiff_t)i));
    for (size_t i = 0; i < LOOSE_CELLS; i++)
        if (!field_set(w, row, FIRST_LOOSE + i, numbered_vector(w, 1)))
            return false;
    return table_set(w, rows, which, row);
}

static visit open_row(worker *w, size_t which, notes *all) {
    const visit v = {w, table_get(w, rows, which), &all[which]};
    expect_length(w, v.row, TANDEM_TYPE_VECTOR, ROW_SLOTS, "a row of NQL cells");
    const int64_t edition = tandem_fixnum_value(slot_of(v, EDITION));
    if (v.known->edition != edition)
        *v.known = (notes){.edition = edition};
    return v;
}

static void ride_rail(worker *w) {
    tandem_value cell = tandem_root_get(w->m, rail);
    const size_t stride = RAIL_CELLS / 32 + dice_below(&w->dice, RAIL_CELLS / 4);
    for (size_t place = stride; place < RAIL_CELLS; place += stride) {
        cell = tandem_nql_offset(w->m, cell, (ptrdiff_t)stride);
        expect_number(w, tandem_car(w->m, cell), (int64_t)place, "an NQL cell found by Offset");
    }
}

static tandem_value new_rail(const worker *w) {
    tandem_value list = TANDEM_NIL;
    for (int64_t place = RAIL_CELLS; place-- > 0;)
        list = tandem_cons_as(w->m, TANDEM_LAYOUT_NQL, tandem_fixnum(place), list);
    return list;
}

static bool step(worker *w, notes *all) {
    static bool (*const seldom[])(visit) = {weaken, renew_tail, renew_tail, merge};
    if (dice_one_in(&w->dice, w->phase == TANDEM_PHASE_RELOCATE ? 2 : 64))
        ride_rail(w);
    /* The first rows are young and contended, and the last grow old. */
    const size_t which = dice_skewed(&w->dice, ROWS);
    const visit v = open_row(w, which, all);
    for (size_t i = 0; i < OPS_PER_STEP; i++) {
        if (!(dice_one_in(&w->dice, 8) ? seldom[dice_below(&w->dice, 4)](v) : write_cell(v)))
            return false;
        worker_count_op(w);
    }
    return !dice_one_in(&w->dice, STEPS_PER_ROW) || renew_row(w, which);
}

static void prepare(worker *w) {
    rail = worker_new_root(w);
    while (!worker_had_memory(w, tandem_root_set(w->m, rail, new_rail(w))))
        worker_wait_for_memory(w);
    rows = worker_new_table(w, ROWS);
    for (size_t which = 0; which < ROWS; which++)
        while (!renew_row(w, which))
            worker_wait_for_memory(w);
}

static void work(worker *w) {
    notes *const all = must_have(calloc(ROWS, sizeof *all));
    while (worker_continue(w))
        if (!step(w, all))
            worker_wait_for_memory(w);
    worker_collect(w, TANDEM_COLLECT);
    for (size_t which = 0; which < ROWS; which++) {
        const visit v = open_row(w, which, all);
        for (size_t i = 0; i < CELLS; i++)
            checked_cell(v, i);
    }
    free(all);
}

const workload nql_workload = {
    .name = "nql",
    .description = "threads store, tag, cut and Replace shared NQL cells, and find them by Offset",
    .milestone = "cells replaced during a cycle",
    .prepare = prepare,
    .work = work};
