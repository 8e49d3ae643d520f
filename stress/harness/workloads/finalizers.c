/* Objects of every type get a finalizer or a discard action, point at themselves or each other, and
 * are dropped. Every thread drains the queue, and revives some of what it finds. A ledger outside
 * the heap shows that each action runs once, never early, and on an object that is intact. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/holder.h"
#include "stress/harness/oracle/seal.h"
#include "stress/harness/workloads/workload.h"

#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>

enum {
    PARCEL, /* the fields of an object */
    LINK,
    REVIVED = 64,
    OPS_PER_STEP = 8
};

typedef enum {
    SETTLED, /* no action is owed */
    HELD,
    DROPPED,
    STATES
} state;

/* An entry is a stamp and a state. It is relaxed, so only the library orders what it records. */
static _Atomic uint64_t *ledger;
static size_t entry_count;
static tandem_root *objects; /* for each entry, the object while it is held */
static tandem_root *watches; /* for each entry, a weak reference that only the action reads */
static const tandem_template *discarded;
static int descriptor;

typedef struct {
    worker *w;
    bool revives;
    uint64_t revived[REVIVED]; /* the stamps of the objects on the listpdl */
} drainer;

static _Thread_local drainer *this_thread;

static uint64_t read_entry(size_t entry) {
    return atomic_load_explicit(&ledger[entry], memory_order_relaxed);
}

static void write_entry(uint64_t stamp, state now) {
    atomic_store_explicit(&ledger[stamp % entry_count], stamp * STATES + now, memory_order_relaxed);
}

/* 0 for nil. */
static uint64_t checked_stamp(const worker *w, tandem_value object) {
    if (tandem_is_nil(object))
        return 0;
    const tandem_value link = field_get(w, object, LINK);
    if (!tandem_is_nil(link))
        seal_stamp(w, field_get(w, link, PARCEL), "what an object with a finalizer points to");
    return seal_stamp(w, field_get(w, object, PARCEL), "an object with a finalizer");
}

static void expect_stamp(const worker *w, tandem_value object, uint64_t stamp) {
    if (checked_stamp(w, object) != stamp)
        worker_fault(w, "an object with a finalizer has been taken for another");
}

static void revive(drainer *self, tandem_value object, uint64_t stamp) {
    worker *const w = self->w;
    const size_t depth = dice_below(&w->dice, REVIVED);
    expect_stamp(w, tandem_peek(w->m, depth), self->revived[depth]);
    worker_expect_ok(w, tandem_poke(w->m, depth, object), "tandem_poke");
    self->revived[depth] = stamp;
}

/* The context is the entry, or NULL for a discard action. */
static void settle(tandem_mutator *m, tandem_value object, void *context) {
    worker *const w = this_thread->w;
    const uint64_t stamp = checked_stamp(w, object);
    const size_t entry = stamp % entry_count;
    if (m != w->m || (context != NULL && context != &ledger[entry]))
        worker_fault(w, "a finalizer was given the arguments of another");
    const tandem_value weak = table_get(w, watches, entry);
    uint64_t found = stamp * STATES + DROPPED;
    if (!atomic_compare_exchange_strong_explicit(&ledger[entry], &found, stamp * STATES + SETTLED,
                                                 memory_order_relaxed, memory_order_relaxed))
        worker_fault(w, "the finalizer of object %" PRIu64 " has run %s", stamp,
                     found == stamp * STATES + HELD ? "while it is in use" : "twice");
    if (!tandem_is_nil(weak) && !tandem_is_nil(tandem_weak_get(m, weak)))
        worker_fault(w, "a finalizer has run before a weak reference to its object was cleared");
    worker_count_milestone(w);
    if (this_thread->revives && dice_one_in(&w->dice, 8))
        revive(this_thread, object, stamp);
}

static size_t any_own_entry(worker *w) {
    return dice_skewed(&w->dice, entry_count / w->crew->threads) * w->crew->threads + w->index;
}

static bool create(worker *w, size_t entry) {
    const uint64_t stamp = (1 + dice_below(&w->dice, 1 << 24)) * entry_count + entry;
    const tandem_field_init fields[] = {
        [PARCEL] = {.value = seal_make(w, stamp)},
        [LINK] = {.value = table_get(w, objects, any_own_entry(w))}};
    const bool has_discard = dice_one_in(&w->dice, 4);
    const tandem_value object = has_discard
                                    ? tandem_record(w->m, discarded, fields)
                                    : holder_any(w, fields[PARCEL].value, fields[LINK].value);
    if (tandem_is_none(object) ||
        (!has_discard &&
         !worker_had_memory(w, tandem_add_finalizer(w->m, object, settle, &ledger[entry]))))
        return false;
    write_entry(stamp, HELD);
    table_set(w, objects, entry, object);
    table_set(w, watches, entry, TANDEM_NIL);
    return table_set(w, watches, entry, tandem_weak(w->m, object));
}

static bool operate(worker *w) {
    const size_t entry = any_own_entry(w);
    const uint64_t found = read_entry(entry);
    if (found % STATES != HELD)
        return found % STATES == DROPPED || create(w, entry);
    const tandem_value object = table_get(w, objects, entry);
    expect_stamp(w, object, found / STATES);
    /* This makes cycles. It also replaces a compact pair, whose finalizer must follow. */
    if (dice_one_in(&w->dice, 2))
        return field_set(w, object, LINK,
                         dice_one_in(&w->dice, 4) ? object
                                                  : table_get(w, objects, any_own_entry(w)));
    write_entry(found / STATES, DROPPED);
    return table_set(w, objects, entry, TANDEM_NIL);
}

static void drain_some(worker *w) {
    const size_t most = dice_below(&w->dice, 2 * OPS_PER_STEP);
    const bool is_outside = dice_one_in(&w->dice, 8);
    if (is_outside)
        worker_leave(w);
    if (tandem_run_finalizers(w->m, most) > most)
        worker_fault(w, "more finalizers have run than were asked for");
    if (is_outside)
        worker_enter(w);
}

static void prepare(worker *w) {
    static const tandem_field fields[] = {[PARCEL] = {"parcel", TANDEM_FIELD_VALUE, NULL},
                                          [LINK] = {"link", TANDEM_FIELD_VALUE, NULL}};
    holder_prepare(w);
    discarded = new_template(
        w, &(tandem_template_spec){
               .name = "discarded", .fields = fields, .field_count = 2, .discard = settle});
    entry_count = w->crew->budget / 512 * w->crew->threads;
    ledger = must_have(calloc(entry_count, sizeof *ledger));
    objects = worker_new_table(w, entry_count);
    watches = worker_new_table(w, entry_count);
    worker_expect_ok(w, tandem_finalizer_descriptor(w->crew->heap, &descriptor),
                     "tandem_finalizer_descriptor");
}

static void work(worker *w) {
    drainer self = {.w = w, .revives = true};
    this_thread = &self;
    worker_push_nils(w, REVIVED);
    while (worker_continue(w)) {
        size_t done = 0;
        for (; done < OPS_PER_STEP && operate(w); done++)
            worker_count_op(w);
        if (done < OPS_PER_STEP)
            worker_wait_for_memory(w);
        else
            drain_some(w);
    }
    this_thread = NULL;
}

static bool is_readable(void) {
    return poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, 0) == 1;
}

static void conclude(worker *w) {
    drainer self = {.w = w};
    this_thread = &self;
    for (size_t entry = 0; entry < entry_count; entry++)
        if (read_entry(entry) % STATES == HELD)
            write_entry(read_entry(entry) / STATES, DROPPED);
    tandem_root_destroy(w->m, objects);
    /* An object in the queue keeps others until it has been run. */
    for (size_t ran = 1; ran > 0;) {
        worker_collect(w, TANDEM_COLLECT);
        const bool was_readable = is_readable();
        ran = tandem_run_finalizers(w->m, SIZE_MAX);
        if (ran > 0 && !was_readable)
            worker_fault(w, "finalizers were queued, but their descriptor was not readable");
    }
    for (size_t entry = 0; entry < entry_count; entry++)
        if (read_entry(entry) % STATES != SETTLED)
            worker_fault(w, "the finalizer of object %" PRIu64 " never ran",
                         read_entry(entry) / STATES);
    this_thread = NULL;
    free(ledger);
}

const workload finalizers_workload = {
    .name = "finalizers",
    .description = "objects die in cycles and are revived; each finalizer must run exactly once",
    .milestone = "finalizers run",
    .max_heap = holder_max_heap,
    .prepare = prepare,
    .work = work,
    .conclude = conclude};
