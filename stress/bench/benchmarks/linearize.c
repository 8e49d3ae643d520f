/* Walks a list of 4 million elements that are linked in random address order, before and after a
 * compaction. A second thread rewrites every car and some cdrs throughout, and checks on each lap
 * that none of its writes was lost. Cells, which keep their order, are the control. */
#include "stress/bench/benchmarks/benchmarks.h"
#include "stress/bench/subject.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum {
    ELEMENTS = 4000000,
    SPLICE_EVERY = 4096
};

enum {
    FIGURE_BEFORE_NS = FIRST_OWN_FIGURE,
    FIGURE_AFTER_NS,
    FIGURE_COMPACT_MS,
    FIGURE_WRITES,
    FIGURE_WORST_STEP_US
};

/* An element is twice its position, plus the parity of the lap that wrote it. */
typedef struct {
    tandem_heap *heap;
    tandem_root *list;
    atomic_bool stop;
    _Atomic uint64_t writes;
    _Atomic uint64_t worst_step_ns;
} rewriter;

static tandem_root *root_scattered_list(tandem_mutator *m, size_t length) {
    const tandem_value pairs = checked(tandem_vector(m, length, TANDEM_NIL));
    dice random = {1969};
    for (size_t i = 0; i < length; i++) {
        const size_t other = dice_below(&random, i + 1);
        must(tandem_vector_set(m, pairs, i, tandem_vector_ref(m, pairs, other)));
        must(tandem_vector_set(m, pairs, other, tandem_cons(m, TANDEM_NIL, TANDEM_NIL)));
    }
    tandem_value list = TANDEM_NIL;
    for (size_t i = length; i-- > 0;) {
        const tandem_value pair = tandem_vector_ref(m, pairs, i);
        must(tandem_set_car(m, pair, tandem_fixnum(2 * (int64_t)i)));
        must(tandem_set_cdr(m, pair, list));
        list = pair;
    }
    return root_of(m, list);
}

static void note_step(rewriter *shared, uint64_t *latest_ns) {
    const uint64_t now = now_ns();
    if (now - *latest_ns > atomic_load(&shared->worst_step_ns))
        atomic_store(&shared->worst_step_ns, now - *latest_ns);
    *latest_ns = now;
    atomic_fetch_add(&shared->writes, STEPS_PER_YIELD);
}

static void rewrite_lap(tandem_mutator *m, rewriter *shared, int64_t parity) {
    uint64_t latest_ns = now_ns();
    tandem_value pair = tandem_root_get(m, shared->list);
    for (int64_t i = 0; !tandem_is_nil(pair); i++) {
        if (tandem_fixnum_value(tandem_car(m, pair)) != 2 * i + parity)
            fail("element %jd lost a write", (intmax_t)i);
        must(tandem_set_car(m, pair, tandem_fixnum(2 * i + !parity)));
        const tandem_value next = tandem_cdr(m, pair);
        if (i % SPLICE_EVERY == 0 && !tandem_is_nil(next))
            must(tandem_set_cdr(m, pair, tandem_cons(m, tandem_car(m, next), tandem_cdr(m, next))));
        pair = hold_over_yield(m, (size_t)i, tandem_cdr(m, pair));
        if (i % STEPS_PER_YIELD == STEPS_PER_YIELD - 1)
            note_step(shared, &latest_ns);
    }
}

static void *rewrite(void *argument) {
    rewriter *const shared = argument;
    tandem_mutator *const m = attach_and_enter(shared->heap);
    /* The lap that begins after the stop checks the writes of the one before. */
    bool is_last = false;
    for (int64_t parity = 0; !is_last; parity = !parity) {
        is_last = atomic_load(&shared->stop);
        rewrite_lap(m, shared, parity);
    }
    tandem_detach(m);
    return NULL;
}

/* Adds to the checksum each element that is in its place. */
static double ns_to_walk(tandem_mutator *m, const job *task, const tandem_root *list,
                         uint64_t *checksum) {
    const double began = now_seconds();
    uint64_t in_place = 0;
    tandem_value pair = tandem_root_get(m, list);
    for (size_t i = 0; !tandem_is_nil(pair); i++) {
        in_place += (size_t)tandem_fixnum_value(tandem_car(m, pair)) / 2 == i;
        pair = hold_over_yield(m, i, tandem_cdr(m, pair));
    }
    *checksum += in_place;
    return 1e9 * (now_seconds() - began) / (double)task->size;
}

static sample run(const job *task) {
    rewriter shared = {.heap = create_heap(task->options)};
    tandem_mutator *const m = attach_and_enter(shared.heap);
    shared.list = root_scattered_list(m, task->size);
    must(tandem_collect(m, TANDEM_COLLECT));
    pthread_t thread;
    if (pthread_create(&thread, NULL, rewrite, &shared) != 0)
        fail("cannot start a thread");
    while (atomic_load(&shared.writes) == 0) {
        tandem_yield(m);
        sched_yield();
    }

    sample result = {.checksum = 0};
    double *const figures = result.figures;
    figures[FIGURE_BEFORE_NS] = ns_to_walk(m, task, shared.list, &result.checksum);
    const uint64_t writes_before = atomic_load(&shared.writes);
    atomic_store(&shared.worst_step_ns, 0);
    figures[FIGURE_COMPACT_MS] = 1e3 * seconds_to_collect(m, TANDEM_COMPACT);
    figures[FIGURE_WRITES] = (double)(atomic_load(&shared.writes) - writes_before);
    figures[FIGURE_WORST_STEP_US] = (double)atomic_load(&shared.worst_step_ns) / 1e3;
    figures[FIGURE_AFTER_NS] = ns_to_walk(m, task, shared.list, &result.checksum);

    tandem_leave(m);
    atomic_store(&shared.stop, true);
    pthread_join(thread, NULL);
    return result;
}

static const char *const layouts[] = {"cells", "compact", "nql"};

static void plan(roster *all, const char *name) {
    for (size_t i = 0; i < COUNT_OF(layouts); i++) {
        char options[48];
        /* So that the only compaction is the one between the walks. */
        FORMAT(options, "layout=%s,compact=never", layouts[i]);
        job *const task = add_job(all, name, layouts[i], options);
        task->run = run;
        task->size = sized(all->settings, ELEMENTS);
        task->checksum = 2 * task->size;
    }
}

static void judge(verdicts *out) {
    for (size_t i = 1; i < COUNT_OF(layouts); i++)
        conclude(out,
                 reading(out, "linearize", layouts[i], 0, FIGURE_BEFORE_NS) /
                     reading(out, "linearize", layouts[i], 0, FIGURE_AFTER_NS),
                 AT_LEAST, 5, "%s: speed of a walk, after over before", layouts[i]);
}

static const column columns[] = {
    {"walk_before_ns", "Walk before, ns", FIGURE_BEFORE_NS, 1},
    {"walk_after_ns", "Walk after, ns", FIGURE_AFTER_NS, 1},
    {"compaction_ms", "Compaction ms", FIGURE_COMPACT_MS, 0},
    {"writes_in_compaction", "Writes during it", FIGURE_WRITES, 0},
    {"worst_step_us", "Writer's worst step, µs", FIGURE_WORST_STEP_US, 0},
    {NULL, NULL, 0, 0},
};

const benchmark linearize_benchmark = {.name = "linearize",
                                       .description =
                                           "a scattered list is walked before and after compaction",
                                       .columns = columns,
                                       .plan = plan,
                                       .judge = judge};
