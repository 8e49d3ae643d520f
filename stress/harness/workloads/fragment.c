/* Waves of parcels, each of one size and shape, of which a random tenth survive. That leaves sparse
 * segments in one size class after another, and the survivors are rewritten in place as they move.
 */
#include "stress/harness/oracle/shelf.h"
#include "stress/harness/workloads/workload.h"

enum {
    SURVIVES_ONE_IN = 10,
    SLOTS_PER_STEP = 8
};

static bool is_empty(const shelf *store, size_t slot) {
    return store->labels[slot].shape == PARCEL_ABSENT;
}

static bool fill(shelf *store) {
    worker *const w = store->worker;
    const size_t scale = (size_t)16 << dice_below(&w->dice, 13);
    const label model = label_any(w, scale / 2 + dice_below(&w->dice, scale));
    for (size_t slot = 0; slot < store->slots && store->bytes < w->crew->budget; slot++) {
        if (!is_empty(store, slot)) {
            shelf_restamp(store, slot);
            continue;
        }
        while (!shelf_put(store, slot, label_of(w, model.shape, model.size)))
            worker_wait_for_memory(w);
        if (!worker_continue(w))
            return false;
    }
    return true;
}

static bool thin_out(shelf *store, size_t survives_one_in) {
    worker *const w = store->worker;
    for (size_t slot = 0; slot < store->slots; slot++) {
        if (is_empty(store, slot))
            continue;
        if (dice_one_in(&w->dice, survives_one_in))
            shelf_restamp(store, slot);
        else
            shelf_drop(store, slot);
        if (dice_one_in(&w->dice, SLOTS_PER_STEP) && !worker_continue(w))
            return false;
    }
    return true;
}

/* Goes on rewriting the survivors while a cycle has the chance to move them. */
static bool linger(shelf *store) {
    worker *const w = store->worker;
    for (size_t round = 0; round < 4; round++)
        if (!thin_out(store, 1) || !worker_continue(w))
            return false;
    return true;
}

static void work(worker *w) {
    shelf store = shelf_open(w, w->crew->budget / 256);
    while (fill(&store) && thin_out(&store, SURVIVES_ONE_IN) && linger(&store))
        worker_count_milestone(w);
    shelf_close(&store);
}

const workload fragment_workload = {
    .name = "fragment",
    .description = "waves of one size class after another, thinned to a tenth and rewritten",
    .milestone = "waves thinned out",
    .work = work};
