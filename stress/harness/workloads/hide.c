/* Each parcel has one pointer to it, and the writer keeps rotating those pointers between places of
 * every kind. The marker cannot see all places at once, so pointers go from where it has yet to
 * look to where it has been. A barrier that misses one frees a parcel, and the next look shows it.
 *
 * A place holds a wrapper, whose first field is the parcel. Moving it at times into a new wrapper
 * hides it in an object that is born marked. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/holder.h"
#include "stress/harness/oracle/parcel.h"
#include "stress/harness/workloads/workload.h"

#include <stdlib.h>

enum {
    ROOTS = 128,
    LISTPDL_SLOTS = 512,
    WIDEST_VECTOR = 4500, /* over 32 KiB, so it stays put and is traced in slices */
    LONGEST_ROTATION = 6
};

typedef enum {
    IN_ROOT,
    IN_LISTPDL,
    IN_VECTOR,
    IN_TREE, /* in a leaf of a binary tree of objects of every type */
    KINDS
} place_kind;

typedef struct {
    place_kind kind;
    size_t index;
} place;

typedef struct {
    worker *w;
    tandem_root *roots[ROOTS];
    tandem_root *vector;
    tandem_root *tree;
    size_t places[KINDS];
    label *labels[KINDS]; /* all in one block */
} hider;

/* The bits of the index are the path, and the lowest is the field of the leaf. */
static tandem_value leaf_of(const hider *h, size_t index) {
    tandem_value node = tandem_root_get(h->w->m, h->tree);
    for (size_t bit = h->places[IN_TREE] / 2; bit > 1; bit /= 2)
        node = field_get(h->w, node, (index & bit) != 0);
    return node;
}

static label *label_at(const hider *h, place at) {
    return &h->labels[at.kind][at.index];
}

static tandem_value wrapper_at(const hider *h, place at) {
    tandem_mutator *const m = h->w->m;
    switch (at.kind) {
    case IN_ROOT:
        return tandem_root_get(m, h->roots[at.index]);
    case IN_LISTPDL:
        return tandem_peek(m, at.index);
    case IN_VECTOR:
        return tandem_vector_ref(m, tandem_root_get(m, h->vector), at.index);
    default:
        return field_get(h->w, leaf_of(h, at.index), at.index % 2);
    }
}

static bool store(const hider *h, place at, tandem_value wrapper) {
    tandem_mutator *const m = h->w->m;
    switch (at.kind) {
    case IN_ROOT:
        if (!tandem_is_none(wrapper) && at.index % 2 == 0)
            return tandem_root_cas(m, h->roots[at.index], wrapper_at(h, at), wrapper);
        return worker_had_memory(h->w, tandem_root_set(m, h->roots[at.index], wrapper));
    case IN_LISTPDL:
        return worker_had_memory(h->w, tandem_poke(m, at.index, wrapper));
    case IN_VECTOR:
        return field_swap(h->w, tandem_root_get(m, h->vector), at.index, wrapper);
    default:
        return field_swap(h->w, leaf_of(h, at.index), at.index % 2, wrapper);
    }
}

static bool put(const hider *h, place at, tandem_value wrapper, label tag) {
    if (!store(h, at, wrapper))
        return false;
    *label_at(h, at) = tag;
    return true;
}

static tandem_value look(const hider *h, place at) {
    const tandem_value wrapper = wrapper_at(h, at);
    /* A place whose first store was lost is empty. */
    parcel_check(h->w, tandem_is_nil(wrapper) ? wrapper : field_get(h->w, wrapper, 0),
                 *label_at(h, at));
    return wrapper;
}

static bool put_new_parcel(const hider *h, place at) {
    const label tag = label_any(h->w, 8 + dice_below(&h->w->dice, 32));
    return put(h, at, holder_any(h->w, parcel_make(h->w, tag), TANDEM_NIL), tag);
}

static place any_place(const hider *h) {
    const place_kind kind = (place_kind)dice_below(&h->w->dice, KINDS);
    return (place){kind, dice_below(&h->w->dice, h->places[kind])};
}

static tandem_value rewrap(worker *w, tandem_value parcel) {
    switch (dice_below(&w->dice, 16)) {
    case 0:
        return tandem_ephemeron(w->m, tandem_fixnum(1), parcel);
    case 1:
        return tandem_list(w->m, 1, &parcel);
    default:
        return holder_any(w, parcel, TANDEM_NIL);
    }
}

static bool hide(const hider *h, place at, tandem_value wrapper, label tag) {
    worker *const w = h->w;
    if (dice_one_in(&w->dice, 4))
        wrapper = rewrap(w, field_get(w, wrapper, 0));
    if (!put(h, at, wrapper, tag))
        return false;
    worker_count_op(w);
    if (w->phase == TANDEM_PHASE_MARK)
        worker_count_milestone(w);
    return true;
}

/* From the first store to the last, the first parcel is in a C variable and nowhere else. */
static bool rotate(const hider *h) {
    place vacant = any_place(h);
    const tandem_value first = look(h, vacant);
    const label first_tag = *label_at(h, vacant);
    for (size_t moves = 1 + dice_below(&h->w->dice, LONGEST_ROTATION); moves > 0; moves--) {
        const place from = any_place(h);
        if (!hide(h, vacant, look(h, from), *label_at(h, from)))
            return false;
        vacant = from;
    }
    return dice_one_in(&h->w->dice, 8) ? put_new_parcel(h, vacant)
                                       : hide(h, vacant, first, first_tag);
}

/* Joins the subtrees on the listpdl as a binary counter carries. */
static void plant_tree(hider *h) {
    worker *const w = h->w;
    for (size_t leaves = 1; leaves <= h->places[IN_TREE]; leaves++) {
        worker_push_nils(w, 1);
        for (size_t carry = leaves; carry % 2 == 0; carry /= 2) {
            while (!worker_had_memory(
                w, tandem_poke(w->m, 1, holder_any(w, tandem_peek(w->m, 1), tandem_peek(w->m, 0)))))
                worker_wait_for_memory(w);
            tandem_pop(w->m);
        }
        worker_continue(w);
    }
    worker_expect_ok(w, tandem_root_set(w->m, h->tree, tandem_pop(w->m)), "tandem_root_set");
}

static void furnish(hider *h) {
    worker *const w = h->w;
    for (size_t i = 0; i < h->places[IN_ROOT]; i++)
        h->roots[i] = worker_new_root(w);
    h->vector = worker_new_table(w, h->places[IN_VECTOR]);
    h->tree = worker_new_root(w);
    plant_tree(h);
    worker_push_nils(w, h->places[IN_LISTPDL]);
    label *labels = must_have(
        calloc(ROOTS + LISTPDL_SLOTS + WIDEST_VECTOR + h->places[IN_TREE], sizeof(label)));
    for (place at = {0}; at.kind < KINDS; at.kind++) {
        h->labels[at.kind] = labels;
        labels += h->places[at.kind];
        for (at.index = 0; at.index < h->places[at.kind]; at.index++) {
            while (!put_new_parcel(h, at))
                worker_wait_for_memory(w);
            worker_continue(w);
        }
    }
}

static void work(worker *w) {
    hider h = {.w = w, .places = {ROOTS, LISTPDL_SLOTS, WIDEST_VECTOR, 2}};
    const size_t most = w->crew->budget / 384;
    for (size_t kind = 0; kind < IN_TREE; kind++)
        if (h.places[kind] > most)
            h.places[kind] = most;
    while (2 * h.places[IN_TREE] <= most)
        h.places[IN_TREE] *= 2;
    furnish(&h);
    while (worker_continue(w))
        if (!rotate(&h))
            worker_wait_for_memory(w);
    worker_collect(w, TANDEM_COLLECT);
    for (place at = {0}; at.kind < KINDS; at.kind++)
        for (at.index = 0; at.index < h.places[at.kind]; at.index++)
            look(&h, at);
    free(h.labels[0]);
}

const workload hide_workload = {
    .name = "hide",
    .description = "writers keep moving the only pointer to an object behind the marker",
    .milestone = "pointers moved during mark",
    .max_heap = holder_max_heap,
    .prepare = holder_prepare,
    .work = work};
