/* Each worker starts one short-lived thread after another. A visitor attaches in whatever phase it
 * finds, moves the parcels that earlier ones left in roots, and goes in one of the ways that a
 * thread can. What its barriers had noted and its allocator had claimed must outlive it. */
#include "stress/harness/oracle/parcel.h"
#include "stress/harness/workloads/workload.h"

enum {
    LEGACIES = 256,
    LONGEST_VISIT = 24,
    /* Where threads are slow to start, short visits make little garbage and meet few phases. */
    LONGEST_LATE_VISIT = 2000
};

/* The worker lends all this to one visitor at a time. */
typedef struct {
    worker *w;
    tandem_root *roots[LEGACIES];
    label labels[LEGACIES];
} estate;

static tandem_value look(const estate *e, size_t i) {
    const tandem_value parcel = tandem_root_get(e->w->m, e->roots[i]);
    parcel_check(e->w, parcel, e->labels[i]);
    return parcel;
}

static void replace(estate *e, size_t i, tandem_value parcel, label tag) {
    if (!tandem_root_cas(e->w->m, e->roots[i], look(e, i), parcel))
        worker_fault(e->w, "tandem_root_cas failed on a root that no other thread uses");
    e->labels[i] = tag;
}

/* The old parcel stays on the listpdl, for detaching to drop. */
static bool renew(estate *e, size_t i) {
    const label tag = label_any(e->w, dice_size(&e->w->dice) % (e->w->crew->budget / 16));
    const tandem_value parcel = parcel_make(e->w, tag);
    if (tandem_is_none(parcel) || !worker_had_memory(e->w, tandem_push(e->w->m, look(e, i))))
        return false;
    replace(e, i, parcel, tag);
    return true;
}

static bool move_to_new_root(estate *e, size_t i) {
    tandem_root *const root = tandem_root_create(e->w->m, look(e, i));
    if (root == NULL)
        return false;
    tandem_root_destroy(e->w->m, e->roots[i]);
    e->roots[i] = root;
    return true;
}

static bool trade(estate *e, size_t i) {
    const size_t other = dice_below(&e->w->dice, LEGACIES);
    const tandem_value parcel = look(e, i);
    const label tag = e->labels[i];
    replace(e, i, look(e, other), e->labels[other]);
    replace(e, other, parcel, tag);
    return true;
}

/* Ends in a section, straight after a store. */
static void stay(estate *e) {
    static bool (*const operations[])(estate *, size_t) = {renew, move_to_new_root, trade};
    worker *const w = e->w;
    worker_attach(w);
    worker_enter(w);
    if (w->phase != TANDEM_PHASE_IDLE)
        worker_count_milestone(w);
    if (tandem_listpdl_length(w->m) != 0)
        worker_fault(w, "a thread that has just attached finds values on its listpdl");
    const bool is_late = atomic_load_explicit(&w->crew->is_late, memory_order_relaxed);
    const size_t longest = is_late ? LONGEST_LATE_VISIT : LONGEST_VISIT;
    for (size_t steps = 1 + dice_below(&w->dice, longest); steps > 0; steps--) {
        worker_continue(w);
        const size_t choice = dice_below(&w->dice, sizeof operations / sizeof *operations);
        if (operations[choice](e, dice_below(&w->dice, LEGACIES)))
            worker_count_op(w);
        else
            worker_wait_for_memory(w);
    }
}

/* Goes with no section open, or one, or two; by detaching, or just by ending. */
static void *visit(void *argument) {
    estate *const e = argument;
    worker *const w = e->w;
    do {
        stay(e);
        if (dice_one_in(&w->dice, 2))
            worker_leave(w);
        else if (dice_one_in(&w->dice, 2))
            tandem_enter(w->m);
        if (dice_one_in(&w->dice, 3)) {
            tally_set_activity(w->tally, "the detaching at a thread's exit");
            break;
        }
        worker_detach(w);
    } while (dice_one_in(&w->dice, 2));
    return NULL;
}

/* Meanwhile the host is attached but outside a section, where it must delay nobody. */
static void host(estate *e) {
    tandem_mutator *const own = e->w->m;
    worker_leave(e->w);
    pthread_join(start_thread(visit, e), NULL);
    e->w->m = own;
    worker_enter(e->w);
}

static void work(worker *w) {
    estate e = {.w = w};
    for (size_t i = 0; i < LEGACIES; i++)
        e.roots[i] = worker_new_root(w);
    while (worker_continue(w))
        host(&e);
    worker_collect(w, TANDEM_COLLECT);
    for (size_t i = 0; i < LEGACIES; i++)
        look(&e, i);
}

const workload churn_workload = {
    .name = "churn",
    .description = "short-lived threads attach, inherit roots, and detach or just exit",
    .milestone = "threads attached during a cycle",
    .work = work};
