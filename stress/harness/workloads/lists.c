/* All threads walk and rewrite the same lists while the collector linearizes them. A list is a row
 * of posts, which stay for good, and every other list is a circle. One thread counts in a post's
 * car, and another keeps changing the beads between it and the next post. An index names some of
 * the posts, and a walk must come to those very pairs. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/atom.h"
#include "stress/harness/oracle/guise.h"
#include "stress/harness/workloads/workload.h"

#include <stdlib.h>

enum {
    LISTS = 6, /* a line and a circle of the heap's layout, of compact words and of NQL cells */
    POSTS = 400,
    INDEX_GAP = 10,
    INDEXED = POSTS / INDEX_GAP,
    BEAD_LIMIT = 4,
    LONGEST_WALK = 3 * INDEX_GAP
};

/* What one thread knows of one post. */
typedef struct {
    uint64_t car_count;
    uint64_t cdr_count;
    size_t beads; /* for the writer of the cdr */
    uint32_t hash;
} notes;

typedef struct {
    size_t list;
    size_t post;
    tandem_value pair;
} position;

static tandem_root *indexes[LISTS];

static bool is_circle(size_t list) {
    return list % 2 != 0;
}

static tandem_value cons_in(const worker *w, size_t list, tandem_value car, tandem_value cdr) {
    if (list / 2 == 0)
        return tandem_cons(w->m, car, cdr);
    return tandem_cons_as(w->m, list / 2 == 1 ? TANDEM_LAYOUT_COMPACT : TANDEM_LAYOUT_NQL, car,
                          cdr);
}

/* A car says which post it belongs to, and how many beads are left, this one included. */
static tandem_value car_for(const worker *w, size_t post, size_t beads, uint64_t count) {
    return guise_of(w, (count * POSTS + post) * BEAD_LIMIT + beads, count + beads);
}

static uint64_t number_in(const worker *w, tandem_value pair) {
    expect_type(w, pair, TANDEM_TYPE_PAIR, "a shared list");
    return guise_number(w, tandem_car(w->m, pair), "an item of a shared list");
}

static uint64_t count_in(const worker *w, uint64_t number, size_t post, size_t beads) {
    if (number % (POSTS * BEAD_LIMIT) != post * BEAD_LIMIT + beads)
        worker_fault(w, "a shared list is out of order at post %zu, with %zu beads to go", post,
                     beads);
    return number / (POSTS * BEAD_LIMIT);
}

static bool writes_car(const worker *w, size_t post) {
    return post % w->crew->threads == w->index;
}

static bool writes_cdr(const worker *w, size_t post) {
    return writes_car(w, post + 1);
}

static tandem_value indexed_post(const worker *w, size_t list, size_t post) {
    return table_get(w, indexes[list], post / INDEX_GAP);
}

static void check_post(const worker *w, position at, notes *known) {
    expect_count(w, count_in(w, number_in(w, at.pair), at.post, 0), &known->car_count,
                 writes_car(w, at.post), "the car of a shared list's pair");
    if (at.post % INDEX_GAP == 0 && !tandem_eq(w->m, at.pair, indexed_post(w, at.list, at.post)))
        worker_fault(w, "post %zu of a shared list has become two pairs", at.post);
}

/* Returns the next post, or nil at the end of a line. */
static tandem_value pass_beads(const worker *w, position at, notes *known) {
    const bool is_writer = writes_cdr(w, at.post);
    tandem_value rest = tandem_cdr(w->m, at.pair);
    const size_t beads = tandem_is_nil(rest) ? 0 : number_in(w, rest) % BEAD_LIMIT;
    if (is_writer && beads != known->beads)
        worker_fault(w, "a shared list has %zu beads for %zu: a write was lost", beads,
                     known->beads);
    for (size_t left = beads; left > 0; left--) {
        expect_count(w, count_in(w, number_in(w, rest), at.post, left), &known->cdr_count,
                     is_writer || left < beads, "the cdr of a shared list's pair");
        rest = tandem_cdr(w->m, rest);
    }
    const bool is_end = at.post + 1 == POSTS && !is_circle(at.list);
    expect_type(w, rest, is_end ? TANDEM_TYPE_NIL : TANDEM_TYPE_PAIR, "the rest of a shared list");
    return rest;
}

static bool write_car(const worker *w, position at, notes *known) {
    if (!field_set(w, at.pair, 0, car_for(w, at.post, 0, known->car_count + 1)))
        return false;
    known->car_count++;
    return true;
}

static bool write_cdr(worker *w, position at, notes *known, tandem_value rest) {
    const size_t beads = dice_below(&w->dice, BEAD_LIMIT);
    for (size_t left = 1; left <= beads; left++)
        rest = cons_in(w, at.list, car_for(w, at.post, left, known->cdr_count + 1), rest);
    if (!field_set(w, at.pair, 1, rest))
        return false;
    known->cdr_count++;
    known->beads = beads;
    if (w->phase == (w->crew->compacts ? TANDEM_PHASE_RELOCATE : TANDEM_PHASE_MARK))
        worker_count_milestone(w);
    return true;
}

/* A post that is seldom written stays sequential, so that the next write has to break it out. */
static bool rewrite(worker *w, position at, notes *known, tandem_value next) {
    if (dice_one_in(&w->dice, 1024))
        expect_hash(w, at.pair, &known->hash, "a shared list's pair");
    if (writes_car(w, at.post) && dice_one_in(&w->dice, 2) && !write_car(w, at, known))
        return false;
    return !writes_cdr(w, at.post) || !dice_one_in(&w->dice, (size_t)1 << at.post % 7) ||
           write_cdr(w, at, known, next);
}

static bool walk(worker *w, size_t list, size_t start, size_t posts, notes *all, bool writes) {
    position at = {list, start, indexed_post(w, list, start)};
    for (; posts > 0 && !tandem_is_nil(at.pair); posts--) {
        notes *const known = &all[list * POSTS + at.post];
        check_post(w, at, known);
        const tandem_value next = pass_beads(w, at, known);
        if (writes && !rewrite(w, at, known, next))
            return false;
        worker_count_op(w);
        at = (position){list, (at.post + 1) % POSTS, next};
    }
    return true;
}

static bool make_list(const worker *w, size_t list) {
    const tandem_value index = tandem_root_get(w->m, indexes[list]);
    tandem_value last = TANDEM_NIL;
    tandem_value rest = TANDEM_NIL;
    for (size_t post = POSTS; post-- > 0;) {
        rest = cons_in(w, list, car_for(w, post, 0, 0), rest);
        last = post + 1 == POSTS ? rest : last;
        if (post % INDEX_GAP == 0 && !field_set(w, index, post / INDEX_GAP, rest))
            return false;
    }
    return !is_circle(list) || field_set(w, last, 1, rest);
}

static void prepare(worker *w) {
    for (size_t list = 0; list < LISTS; list++) {
        indexes[list] = worker_new_table(w, INDEXED);
        while (!make_list(w, list))
            worker_wait_for_memory(w);
    }
}

static void work(worker *w) {
    notes *const known = must_have(calloc(LISTS * POSTS, sizeof *known));
    while (worker_continue(w)) {
        const size_t list = dice_below(&w->dice, LISTS);
        const size_t start = dice_below(&w->dice, INDEXED) * INDEX_GAP;
        if (!walk(w, list, start, 1 + dice_below(&w->dice, LONGEST_WALK), known, true))
            worker_wait_for_memory(w);
    }
    worker_collect(w, TANDEM_COLLECT);
    for (size_t list = 0; list < LISTS; list++)
        walk(w, list, 0, POSTS + 1, known, false);
    free(known);
}

const workload lists_workload = {
    .name = "lists",
    .description = "threads walk and rewrite shared lists while those are linearized",
    .milestone = "cdrs written while lists could move",
    .prepare = prepare,
    .work = work};
