/* How long one store takes to publish a chain that its section has made. A short chain is walked,
 * and a long one is walked for a while and then tenured. A shuffled chain is the worst for the
 * walk, which then misses the cache at every step. Each figure is the median of many stores. */
#include "stress/bench/benchmarks/benchmarks.h"
#include "stress/bench/subject.h"

#include <stdlib.h>

enum {
    STORES = 21,
    LONGEST_STORE_US = 100,
    MOST_PAIRS = 370000
};

enum {
    FIGURE_US = FIRST_OWN_FIGURE
};

static tandem_value make_chain(tandem_mutator *m, size_t length, bool is_shuffled) {
    static tandem_value pairs[MOST_PAIRS];
    dice random = {length};
    for (size_t i = 0; i < length; i++) {
        const size_t place = is_shuffled ? dice_below(&random, i + 1) : i;
        pairs[i] = pairs[place];
        pairs[place] = checked(tandem_cons(m, TANDEM_NIL, tandem_fixnum(0)));
    }
    for (size_t i = 1; i < length; i++)
        must(tandem_set_car(m, pairs[i], pairs[i - 1]));
    return pairs[length - 1];
}

static int compare_times(const void *left, const void *right) {
    const uint64_t a = *(const uint64_t *)left;
    const uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

/* Each store has a new mutator, since one that has just tenured would bypass its nursery. */
static sample run(const job *task, bool is_shuffled) {
    tandem_heap *const heap = create_heap(task->options);
    uint64_t ns[STORES];
    sample result = {0};
    for (size_t i = 0; i < STORES; i++) {
        tandem_mutator *const m = attach_and_enter(heap);
        tandem_root *const root = root_of(m, TANDEM_NIL);
        const uint64_t published = tandem_heap_stats(heap).published_bytes;
        const tandem_value chain = make_chain(m, task->size, is_shuffled);
        if (tandem_heap_stats(heap).published_bytes != published)
            fail("the nursery did not hold a chain of %zu pairs", task->size);
        const uint64_t began_ns = now_ns();
        must(tandem_root_set(m, root, chain));
        ns[i] = now_ns() - began_ns;
        must(tandem_collect(m, TANDEM_COLLECT));
        result.checksum += sum_chain(m, tandem_root_get(m, root), true);
        tandem_root_destroy(m, root);
        must(tandem_collect(m, TANDEM_COLLECT));
        tandem_detach(m);
    }
    qsort(ns, STORES, sizeof *ns, compare_times);
    const size_t middle = STORES / 2;
    result.figures[FIGURE_US] = (double)ns[middle] / 1e3;
    return result;
}

static sample run_in_order(const job *task) {
    return run(task, false);
}

static sample run_shuffled(const job *task) {
    return run(task, true);
}

/* Each long chain all but fills the nursery of its layout. */
static const struct {
    const char *name, *options;
    sample (*run)(const job *task);
    size_t pairs;
} rows[] = {{"8,000 pairs", "", run_in_order, 8000},
            {"a full nursery", "", run_in_order, MOST_PAIRS},
            {"the same, shuffled", "", run_shuffled, MOST_PAIRS},
            {"the same, template", "layout=template", run_shuffled, 220000},
            {"the same, bibop", "layout=bibop", run_shuffled, MOST_PAIRS},
            {"the same, compact", "layout=compact", run_shuffled, 180000}};

static void plan(roster *all, const char *name) {
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        job *const task = add_job(all, name, rows[i].name, rows[i].options);
        task->run = rows[i].run;
        task->size = sized(all->settings, rows[i].pairs);
        task->checksum = STORES * task->size;
    }
}

static void judge(verdicts *out) {
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        conclude(out, reading(out, "publish", rows[i].name, 0, FIGURE_US), AT_MOST,
                 LONGEST_STORE_US, "a store that publishes, in µs: %s", rows[i].name);
}

static const column columns[] = {{"us", "µs", FIGURE_US, 1}, {NULL, NULL, 0, 0}};

const benchmark publish_benchmark = {.name = "publish",
                                     .description = "the time of one store that publishes a chain",
                                     .columns = columns,
                                     .plan = plan,
                                     .judge = judge};
