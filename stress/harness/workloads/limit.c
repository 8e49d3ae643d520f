/* All threads fill a small heap until it refuses them, and go on working against the limit. Then
 * they drop most of their data at random. No live parcel may suffer, room that was reserved must be
 * there, and the heap must work again. */
#include "stress/harness/oracle/shelf.h"
#include "stress/harness/workloads/workload.h"

enum {
    /* Far under the mean size of a parcel, so that the heap fills before the shelves do. */
    BYTES_PER_SLOT = 512,
    MOST_SLOTS = 32000,
    TRIES_AT_THE_LIMIT = 64,
    SURVIVES_ONE_IN = 8,
    LINGERING_CYCLES = 4
};

static size_t max_heap(size_t threads) {
    return (8 + threads) << 20;
}

/* Few size classes, or a heap this small would be all partly used segments. */
static label any_label(worker *w) {
    static const label models[] = {{.shape = PARCEL_LIST, .size = 500},
                                   {.shape = PARCEL_VECTOR, .size = 40},
                                   {.shape = PARCEL_VECTOR, .size = 1000},
                                   {.shape = PARCEL_BYTES, .size = 3000},
                                   {.shape = PARCEL_BYTES, .size = 12000}};
    if (dice_one_in(&w->dice, 128))
        return label_of(w, PARCEL_BYTES, 50000);
    const label model = models[dice_below(&w->dice, sizeof models / sizeof *models)];
    return label_of(w, model.shape, model.size);
}

/* False if the heap is full even after waiting. */
static bool put_with_patience(shelf *store, size_t slot) {
    worker *const w = store->worker;
    const label tag = any_label(w);
    if (shelf_put(store, slot, tag))
        return true;
    /* Enough for the parcel in any layout. */
    const size_t room = 4 * (size_t)tag.size;
    if (!worker_reserve(w, room))
        return false;
    if (!shelf_put(store, slot, tag))
        worker_fault(w, "no memory for %zu bytes straight after reserving %zu", (size_t)tag.size,
                     room);
    return true;
}

/* True if it was the heap that ran out, and not the time or the shelf. */
static bool fill(shelf *store) {
    for (size_t slot = 0; slot < store->slots && worker_continue(store->worker); slot++)
        if (store->labels[slot].shape == PARCEL_ABSENT && !put_with_patience(store, slot))
            return true;
    return false;
}

static void expect_refusals(const worker *w) {
    if (!tandem_is_none(tandem_vector(w->m, SIZE_MAX, TANDEM_NIL)) ||
        !tandem_is_none(tandem_bytes(w->m, NULL, SIZE_MAX)) ||
        !tandem_is_none(tandem_bytes(w->m, NULL, w->crew->max_heap)))
        worker_fault(w, "an object larger than the heap was not refused");
    if (tandem_last_error()[0] == '\0')
        worker_fault(w, "tandem_last_error gives no cause for a refusal");
    if (!tandem_is_none(tandem_cons(w->m, TANDEM_NONE, TANDEM_NIL)) ||
        tandem_push(w->m, TANDEM_NONE) != TANDEM_NO_MEMORY)
        worker_fault(w, "TANDEM_NONE was taken for a value");
}

/* Any of these may find no memory, and must then change nothing. */
static void press_on(shelf *store) {
    worker *const w = store->worker;
    expect_refusals(w);
    for (size_t i = 0; i < TRIES_AT_THE_LIMIT && worker_continue(w); i++) {
        const size_t slot = dice_below(&w->dice, store->slots);
        if (!shelf_put(store, slot, any_label(w)))
            shelf_restamp(store, slot);
    }
}

/* Without compaction a few survivors can pin every segment, so then there are none. */
static void drop_most(shelf *store) {
    worker *const w = store->worker;
    for (size_t slot = 0; slot < store->slots; slot++) {
        if (store->labels[slot].shape == PARCEL_ABSENT)
            continue;
        if (w->crew->compacts && dice_one_in(&w->dice, SURVIVES_ONE_IN))
            shelf_restamp(store, slot);
        else
            shelf_drop(store, slot);
        worker_continue(w);
    }
}

static void expect_recovery(worker *w) {
    const size_t room = w->crew->max_heap / 8 / w->crew->threads;
    if (!worker_reserve(w, room) || tandem_is_none(tandem_bytes(w->m, NULL, room / 2)))
        worker_fault(w, "a heap that is mostly garbage has no room for %zu bytes: %s", room,
                     tandem_last_error());
}

/* At the limit threads wait out whole cycles, so the late phases may have had no company. */
static void linger_if_late(shelf *store) {
    worker *const w = store->worker;
    const uint64_t last_cycle = tandem_heap_stats(w->crew->heap).cycles + LINGERING_CYCLES;
    while (atomic_load_explicit(&w->crew->is_late, memory_order_relaxed) &&
           tandem_heap_stats(w->crew->heap).cycles < last_cycle && worker_continue(w))
        shelf_restamp(store, dice_below(&w->dice, store->slots));
}

static void work(worker *w) {
    const size_t slots = w->crew->max_heap / w->crew->threads / BYTES_PER_SLOT;
    shelf store = shelf_open(w, slots < MOST_SLOTS ? slots : MOST_SLOTS);
    while (worker_meet(w)) {
        const bool was_refused = fill(&store);
        press_on(&store);
        if (!worker_meet(w))
            break;
        drop_most(&store);
        if (!worker_meet(w))
            break;
        expect_recovery(w);
        if (was_refused)
            worker_count_milestone(w);
        linger_if_late(&store);
    }
    shelf_close(&store);
}

const workload limit_workload = {
    .name = "limit",
    .description = "threads fill a small heap until it refuses, drop most of it, and go on",
    .milestone = "recoveries from a full heap",
    .max_heap = max_heap,
    .work = work};
