/* A watch is a vector: a weak reference and a weak field to one key, and then a chain of
 * ephemerons, in which each value holds its own key and the next. The thread drops the first key,
 * reads the watch at any moment of a cycle, and at times keeps what it finds. Other threads read
 * and keep some keys too.
 *
 * A read gives nil or an intact key. All that name one key agree, what is nil stays so, a live key
 * keeps the rest of its chain, and a cycle in which nobody looks ends a chain that was dropped. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/seal.h"
#include "stress/harness/workloads/workload.h"

#include <stdlib.h>

enum {
    WEAK,
    BACK,
    FIRST_EPHEMERON,
    LONGEST_CHAIN = 4,
    SHOWN = 256,
    ADOPTED = 64,
    OPS_PER_STEP = 4,
    STEPS_PER_PAUSE = 8192
};

typedef struct {
    uint64_t stamp; /* of the first key; the others count on */
    size_t links;
    size_t dead; /* keys that have been seen dead */
    size_t kept; /* the key that the thread holds, or `links` */
    bool is_shown;
} watch;

typedef struct {
    worker *w;
    tandem_root *watchers;
    tandem_root *keys;
    watch *watches;
    size_t slots;
    uint64_t adopted[ADOPTED]; /* the stamps of the listpdl's parcels */
} watcher;

static const tandem_template *back_template;
static tandem_root *shown; /* weak references for every thread to read */

static size_t link_at(size_t place) {
    return place > FIRST_EPHEMERON ? place - FIRST_EPHEMERON : 0;
}

/* The marker meets the ephemerons of some chains in order, and those of others backward. */
static size_t slot_for(const watch *known, size_t place) {
    return known->stamp % 2 == 0 ? place : FIRST_EPHEMERON + known->links - 1 - place;
}

static bool keep(watcher *self, size_t slot, size_t link, tandem_value key) {
    self->watches[slot].kept = link;
    return table_set(self->w, self->keys, slot, key);
}

static bool renew(watcher *self, size_t slot) {
    worker *const w = self->w;
    watch fresh = {.stamp = seal_new_stamp(w), .is_shown = dice_one_in(&w->dice, 4)};
    fresh.links = 1 + dice_below(&w->dice, LONGEST_CHAIN);
    const tandem_value all = tandem_vector(w->m, FIRST_EPHEMERON + fresh.links, TANDEM_NIL);
    tandem_value key = seal_make(w, fresh.stamp + fresh.links);
    if (tandem_is_none(all))
        return false;
    for (size_t link = fresh.links; link-- > 0;) {
        const tandem_value next = key;
        key = seal_make(w, fresh.stamp + link);
        if (!field_set(w, all, slot_for(&fresh, FIRST_EPHEMERON + link),
                       tandem_ephemeron(w->m, key, tandem_cons(w->m, key, next))))
            return false;
    }
    const tandem_value weak = tandem_weak(w->m, key);
    if (!field_set(w, all, slot_for(&fresh, WEAK), weak) ||
        !field_set(w, all, slot_for(&fresh, BACK),
                   tandem_record(w->m, back_template, &(tandem_field_init){.value = key})))
        return false;
    if (fresh.is_shown)
        table_set(w, shown, dice_below(&w->dice, SHOWN), weak);
    table_set(w, self->watchers, slot, all);
    self->watches[slot] = fresh;
    return dice_one_in(&w->dice, 2) ? keep(self, slot, 0, key)
                                    : keep(self, slot, fresh.links, TANDEM_NIL);
}

/* Returns the key, which is nil or intact. Leaves the next one in `expected`, if it can tell. */
static tandem_value read_place(const watcher *self, size_t slot, size_t place,
                               tandem_value *expected) {
    worker *const w = self->w;
    const watch *const known = &self->watches[slot];
    const tandem_value all = table_get(w, self->watchers, slot);
    const tandem_value reference = tandem_vector_ref(w->m, all, slot_for(known, place));
    /* Reading the value alone must save the key as well. */
    const tandem_value value =
        place >= FIRST_EPHEMERON ? tandem_ephemeron_value(w->m, reference) : TANDEM_NIL;
    const tandem_value key =
        place == BACK ? tandem_record_get(w->m, reference, 0) : tandem_weak_get(w->m, reference);
    if (!tandem_is_nil(*expected) && !tandem_eq(w->m, key, *expected))
        worker_fault(w, "a weak reference has lost a key that is alive");
    if (place >= FIRST_EPHEMERON && tandem_is_nil(key) != tandem_is_nil(value))
        worker_fault(w, "an ephemeron has lost its %s alone", tandem_is_nil(key) ? "key" : "value");
    *expected = key;
    if (tandem_is_nil(key))
        return key;
    seal_expect(w, key, known->stamp + link_at(place), "a weak reference's key");
    if (place >= FIRST_EPHEMERON) {
        expect_type(w, value, TANDEM_TYPE_PAIR, "an ephemeron's value");
        if (!tandem_eq(w->m, tandem_car(w->m, value), key))
            worker_fault(w, "an ephemeron's key has become two");
        *expected = tandem_cdr(w->m, value);
        seal_expect(w, *expected, known->stamp + link_at(place) + 1, "an ephemeron's value");
    }
    return key;
}

/* This revives nothing, so the key may be dying, and a later read must agree with the answer. */
static void ask_without_reading(const watcher *self, size_t slot, bool has_collected) {
    worker *const w = self->w;
    watch *const known = &self->watches[slot];
    const tandem_value all = table_get(w, self->watchers, slot);
    const tandem_value kept = table_get(w, self->keys, slot);
    for (size_t link = 0; link < known->links; link++) {
        const tandem_value reference =
            tandem_vector_ref(w->m, all, slot_for(known, FIRST_EPHEMERON + link));
        if (!tandem_is_nil(kept) &&
            tandem_weak_refers_to(w->m, reference, kept) != (link == known->kept))
            worker_fault(w, "an ephemeron is wrong about whether it refers to a live key");
        if (!tandem_weak_refers_to(w->m, reference, TANDEM_NIL)) {
            if (link < known->dead || (has_collected && !known->is_shown && link < known->kept))
                worker_fault(w, "an ephemeron says that it still refers to a dead key");
        } else if (link >= known->kept) {
            worker_fault(w, "an ephemeron says that a live key has died");
        } else if (link >= known->dead) {
            known->dead = link + 1;
            worker_count_milestone(w);
        }
    }
}

/* Reads from `start` to the end of the chain, and returns the key at `start`. */
static tandem_value inspect(const watcher *self, size_t slot, size_t start, bool has_collected) {
    worker *const w = self->w;
    watch *const known = &self->watches[slot];
    tandem_value first = TANDEM_NIL;
    tandem_value expected = TANDEM_NIL;
    for (size_t place = start; place < FIRST_EPHEMERON + known->links; place++) {
        const size_t link = link_at(place);
        if (link == known->kept && tandem_is_nil(expected))
            expected = table_get(w, self->keys, slot);
        const tandem_value key = read_place(self, slot, place, &expected);
        first = place == start ? key : first;
        if (!tandem_is_nil(key)) {
            if (link < known->dead)
                worker_fault(w, "a weak reference gives a key that another has found dead");
            if (has_collected && !known->is_shown && link < known->kept)
                worker_fault(w, "a weak reference has kept its key through a whole cycle");
        } else if (link >= known->kept) {
            worker_fault(w, "an ephemeron has lost a key that another keeps alive");
        } else if (link >= known->dead) {
            known->dead = link + 1;
            worker_count_milestone(w);
        }
    }
    return first;
}

static bool adopt(watcher *self) {
    worker *const w = self->w;
    const size_t depth = dice_below(&w->dice, ADOPTED);
    seal_expect(w, tandem_peek(w->m, depth), self->adopted[depth], "a key from a weak reference");
    const tandem_value weak = table_get(w, shown, dice_skewed(&w->dice, SHOWN));
    const tandem_value key = tandem_is_nil(weak) ? weak : tandem_weak_get(w->m, weak);
    self->adopted[depth] = seal_stamp(w, key, "the key of a shared weak reference");
    return worker_had_memory(w, tandem_poke(w->m, depth, key));
}

static bool operate(watcher *self) {
    worker *const w = self->w;
    if (dice_one_in(&w->dice, 8))
        return adopt(self);
    /* A read saves a key for a cycle. Whatever a cycle's length, some are read about as often. */
    const size_t slot = dice_skewed(&w->dice, self->slots);
    const watch *const known = &self->watches[slot];
    if (dice_one_in(&w->dice, 2))
        ask_without_reading(self, slot, false);
    const size_t start = dice_below(&w->dice, FIRST_EPHEMERON + known->links);
    const tandem_value key = inspect(self, slot, start, false);
    if (known->dead == known->links || dice_one_in(&w->dice, 16))
        return renew(self, slot);
    return !tandem_is_nil(key) && dice_one_in(&w->dice, 3)
               ? keep(self, slot, link_at(start), key)
               : keep(self, slot, known->links, TANDEM_NIL);
}

static void collect_and_inspect(const watcher *self) {
    worker_collect(self->w, TANDEM_COLLECT);
    for (size_t slot = 0; slot < self->slots; slot++) {
        ask_without_reading(self, slot, true);
        inspect(self, slot, WEAK, true);
    }
}

static void prepare(worker *w) {
    static const tandem_field back = {"key", TANDEM_FIELD_WEAK, NULL};
    back_template = new_template(
        w, &(tandem_template_spec){.name = "watcher", .fields = &back, .field_count = 1});
    shown = worker_new_table(w, SHOWN);
}

static void work(worker *w) {
    watcher self = {.w = w, .slots = w->crew->budget / 1024};
    self.watchers = worker_new_table(w, self.slots);
    self.keys = worker_new_table(w, self.slots);
    self.watches = must_have(calloc(self.slots, sizeof *self.watches));
    worker_push_nils(w, ADOPTED);
    for (size_t slot = 0; slot < self.slots; slot++, worker_continue(w))
        while (!renew(&self, slot))
            worker_wait_for_memory(w);
    while (worker_continue(w)) {
        size_t done = 0;
        for (; done < OPS_PER_STEP && operate(&self); done++)
            worker_count_op(w);
        if (done < OPS_PER_STEP)
            worker_wait_for_memory(w);
        else if (dice_one_in(&w->dice, STEPS_PER_PAUSE))
            collect_and_inspect(&self);
    }
    collect_and_inspect(&self);
    free(self.watches);
}

const workload weak_workload = {
    .name = "weak",
    .description = "weak references, weak fields and ephemerons are read while their keys die",
    .milestone = "keys found dead",
    .prepare = prepare,
    .work = work};
