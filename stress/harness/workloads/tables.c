/* All threads share one table of each kind. A key has one owner, who must read back its last write,
 * and whose keys lie among the others' in the same nodes. A value is a pair of its key and a
 * parcel. The owner at times drops a key of the weak table, and iterates to see that the entry has
 * gone. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/seal.h"
#include "stress/harness/workloads/workload.h"

#include <stdlib.h>
#include <tandem/table.h>

enum {
    KINDS = TANDEM_KEYS_BYTES + 1,
    OPS_PER_STEP = 4,
    STEPS_PER_AUDIT = 2048
};

typedef struct {
    worker *w;
    tandem_root *keys; /* A slot's number, over KINDS, leaves the kind of its table. */
    uint64_t *stamps;  /* Each is 0 while the slot's key is not in its table. */
    size_t slots;
    uint64_t cursor;
    bool has_dropped;
} owner;

/* A key is made of these two numbers, as bytes or in a list. */
typedef struct {
    int64_t thread, slot;
} key_name;

static tandem_root *shared[KINDS];

static tandem_value table_for(const worker *w, size_t slot) {
    return tandem_root_get(w->m, shared[slot % KINDS]);
}

static tandem_value new_key(const worker *w, size_t slot) {
    const key_name name = {(int64_t)w->index, (int64_t)slot};
    return slot % KINDS == TANDEM_KEYS_BYTES
               ? tandem_bytes(w->m, &name, sizeof name)
               : tandem_list(
                     w->m, 2,
                     (tandem_value[]){tandem_fixnum(name.thread), tandem_fixnum(name.slot)});
}

static uint64_t stamp_of_entry(const worker *w, tandem_value key, tandem_value value) {
    expect_type(w, value, TANDEM_TYPE_PAIR, "a table's value");
    const tandem_value own_key = tandem_car(w->m, value);
    if (tandem_is_pair(w->m, key) && !tandem_eq(w->m, own_key, key))
        worker_fault(w, "a table gives one key the value of another");
    return seal_stamp(w, tandem_cdr(w->m, value), "a table's value");
}

static void check(const owner *self, size_t slot, tandem_value key) {
    const worker *const w = self->w;
    const tandem_value value = tandem_table_get(w->m, table_for(w, slot), key, TANDEM_NONE);
    if ((tandem_is_none(value) ? 0 : stamp_of_entry(w, key, value)) != self->stamps[slot])
        worker_fault(w, "a table has lost a write");
}

static bool set(owner *self, size_t slot, tandem_value key) {
    worker *const w = self->w;
    const uint64_t stamp = seal_new_stamp(w);
    if (!worker_had_memory(w, tandem_table_set(w->m, table_for(w, slot), key,
                                               tandem_cons(w->m, key, seal_make(w, stamp)))))
        return false;
    self->stamps[slot] = stamp;
    return true;
}

static void remove_key(owner *self, size_t slot, tandem_value key) {
    const worker *const w = self->w;
    if (slot % KINDS == TANDEM_KEYS_WEAK && dice_one_in(&self->w->dice, 2))
        self->has_dropped |= self->stamps[slot] != 0;
    else if (tandem_table_delete(w->m, table_for(w, slot), key) != (self->stamps[slot] != 0))
        worker_fault(w, "a table has lost a write, by what a deletion says");
    self->stamps[slot] = 0;
    table_set(w, self->keys, slot, TANDEM_NIL);
}

/* To iterate the weak table would revive other threads' dropped keys, so this reads a strong one.
 */
static void read_any_entry(owner *self) {
    tandem_value key;
    tandem_value value;
    if (tandem_table_next(self->w->m, table_for(self->w, TANDEM_KEYS_IDENTITY), &self->cursor, &key,
                          &value))
        stamp_of_entry(self->w, key, value);
    else
        self->cursor = 0;
}

static bool operate(owner *self) {
    worker *const w = self->w;
    const size_t slot = dice_skewed(&w->dice, self->slots);
    tandem_value key = table_get(w, self->keys, slot);
    if ((tandem_is_nil(key) || slot % KINDS == TANDEM_KEYS_BYTES) &&
        !table_set(w, self->keys, slot, key = new_key(w, slot)))
        return false;
    check(self, slot, key);
    switch (dice_below(&w->dice, 6)) {
    case 0:
    case 1:
        remove_key(self, slot, key);
        return true;
    case 2:
        read_any_entry(self);
        return !tandem_is_pair(w->m, key) ||
               worker_had_memory(w, tandem_set_cdr(w->m, key, TANDEM_NIL));
    default:
        return set(self, slot, key);
    }
}

static void check_count(const worker *w, tandem_value table) {
    size_t entries = 0;
    tandem_value key;
    tandem_value value;
    for (uint64_t cursor = 0; tandem_table_next(w->m, table, &cursor, &key, &value);)
        entries++;
    if (tandem_table_count(w->m, table) != entries)
        worker_fault(w, "a table has %zu entries, but counts %zu", entries,
                     tandem_table_count(w->m, table));
}

/* Every thread has stopped, and no iteration is under way to revive a key. */
static void audit(owner *self) {
    worker *const w = self->w;
    size_t expected = 0;
    for (size_t slot = 0; slot < self->slots; slot++) {
        if (self->stamps[slot] != 0)
            check(self, slot, table_get(w, self->keys, slot));
        expected += slot % KINDS == TANDEM_KEYS_WEAK && self->stamps[slot] != 0;
    }
    tandem_value key;
    tandem_value value;
    for (uint64_t cursor = 0;
         tandem_table_next(w->m, table_for(w, TANDEM_KEYS_WEAK), &cursor, &key, &value);)
        expected -= tandem_fixnum_value(tandem_car(w->m, key)) == (int64_t)w->index;
    if (expected != 0)
        worker_fault(w, "a weak table has kept a dead key, or has lost a write");
    for (size_t kind = w->index; kind < KINDS; kind += w->crew->threads)
        check_count(w, table_for(w, kind));
    if (self->has_dropped)
        worker_count_milestone(w);
    self->has_dropped = false;
}

static void prepare(worker *w) {
    for (size_t kind = 0; kind < KINDS; kind++) {
        shared[kind] = worker_new_root(w);
        while (!worker_had_memory(
            w, tandem_root_set(w->m, shared[kind], tandem_table(w->m, (tandem_keys)kind))))
            worker_wait_for_memory(w);
    }
}

static void work(worker *w) {
    owner self = {.w = w, .slots = w->crew->budget / 1024};
    self.keys = worker_new_table(w, self.slots);
    self.stamps = must_have(calloc(self.slots, sizeof *self.stamps));
    for (size_t step = 1; worker_continue(w); step++) {
        size_t done = 0;
        for (; done < OPS_PER_STEP && operate(&self); done++)
            worker_count_op(w);
        if (done < OPS_PER_STEP)
            worker_wait_for_memory(w);
        if (step % STEPS_PER_AUDIT != 0)
            continue;
        worker_collect(w, TANDEM_COLLECT);
        if (!worker_meet(w))
            break;
        audit(&self);
        worker_meet(w);
    }
    free(self.stamps);
}

const workload tables_workload = {
    .name = "tables",
    .description = "threads share hash tables, whose keys move, are replaced and die",
    .milestone = "audits that found dropped keys gone",
    .prepare = prepare,
    .work = work};
