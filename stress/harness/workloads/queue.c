/* Each worker's queue grows by a store into its newest link, which is then the only way to the next
 * one. The marker runs down the queue and catches up with those stores, in segments so young that
 * they have no barrier. */
#include "stress/harness/oracle/holder.h"
#include "stress/harness/workloads/workload.h"

enum {
    SERIAL,
    NEXT
};

enum {
    WIDTH_OF_TWO = 1, /* in holder_widths */
    LONGEST_BURST = 400,
    /* So that links of one type fill whole segments. */
    LINKS_PER_SPELL = 20000
};

typedef struct {
    worker *w;
    tandem_root *oldest, *newest;
    tandem_root *joint; /* the link that was newest before the latest burst */
    int64_t oldest_serial, newest_serial;
} queue;

static tandem_value make_link(worker *w, int64_t serial) {
    const tandem_value items[WIDEST_HOLDER] = {[SERIAL] = tandem_fixnum(serial)};
    switch ((w->index + (size_t)serial / LINKS_PER_SPELL) % 3) {
    case 0:
        return tandem_cons(w->m, items[SERIAL], TANDEM_NIL);
    case 1:
        return holder_make(w, TANDEM_TYPE_VECTOR, WIDTH_OF_TWO, items);
    default:
        return holder_make(w, TANDEM_TYPE_RECORD, WIDTH_OF_TWO, items);
    }
}

static bool lengthen(queue *q, size_t count) {
    worker *const w = q->w;
    tandem_value newest = tandem_root_get(w->m, q->newest);
    for (; count > 0; count--) {
        const tandem_value link = make_link(w, q->newest_serial + 1);
        if (tandem_is_none(link) || !field_swap(w, newest, NEXT, link))
            break;
        newest = link;
        q->newest_serial++;
        worker_count_op(w);
    }
    if (w->phase == TANDEM_PHASE_MARK)
        worker_count_milestone(w);
    worker_expect_ok(w, tandem_root_set(w->m, q->newest, newest), "tandem_root_set");
    return count == 0;
}

/* Meanwhile only a C variable leads to the previous burst. A pair's store could find no memory. */
static bool lengthen_while_cut(queue *q, size_t count) {
    worker *const w = q->w;
    const tandem_value joint = tandem_root_get(w->m, q->joint);
    worker_expect_ok(w, tandem_root_set(w->m, q->joint, tandem_root_get(w->m, q->newest)),
                     "tandem_root_set");
    const tandem_value rest = tandem_is_nil(joint) || tandem_is_pair(w->m, joint)
                                  ? TANDEM_NIL
                                  : field_get(w, joint, NEXT);
    if (tandem_is_nil(rest))
        return lengthen(q, count);
    field_set(w, joint, NEXT, TANDEM_NIL);
    const bool had_memory = lengthen(q, count);
    field_set(w, joint, NEXT, rest);
    return had_memory;
}

static void shorten(queue *q, int64_t length) {
    worker *const w = q->w;
    tandem_value oldest = tandem_root_get(w->m, q->oldest);
    while (q->newest_serial - q->oldest_serial > length) {
        oldest = field_get(w, oldest, NEXT);
        expect_number(w, field_get(w, oldest, SERIAL), ++q->oldest_serial, "a link's serial");
    }
    worker_expect_ok(w, tandem_root_set(w->m, q->oldest, oldest), "tandem_root_set");
}

static void work(worker *w) {
    queue q = {.w = w,
               .oldest = worker_new_root(w),
               .newest = worker_new_root(w),
               .joint = worker_new_root(w)};
    while (!worker_had_memory(w, tandem_root_set(w->m, q.oldest, make_link(w, 0))))
        worker_wait_for_memory(w);
    worker_expect_ok(w, tandem_root_set(w->m, q.newest, tandem_root_get(w->m, q.oldest)),
                     "tandem_root_set");
    while (worker_continue(w)) {
        if (!lengthen_while_cut(&q, 1 + dice_below(&w->dice, LONGEST_BURST)))
            worker_wait_for_memory(w);
        shorten(&q, (int64_t)w->crew->budget / 64);
    }
    worker_collect(w, TANDEM_COLLECT);
    shorten(&q, 0);
}

const workload queue_workload = {
    .name = "queue",
    .description = "queues grow by stores into their newest links, just ahead of the marker",
    .milestone = "bursts of links added during mark",
    .max_heap = holder_max_heap,
    .prepare = holder_prepare,
    .work = work};
