/* A cycle over 64 MiB of trees, with none of them in pure space and with nine of the ten. */
#include "stress/bench/benchmarks/benchmarks.h"
#include "stress/bench/subject.h"

#include <tandem/bibop.h>

enum {
    TREES = 10,
    LEAVES = (1 << 22) / TREES
};

enum {
    FIGURE_CYCLE_MS = FIRST_OWN_FIGURE,
    FIGURE_PURIFY_MS
};

static sample run(const job *task, size_t pure_trees) {
    tandem_mutator *const m = attach_and_enter(create_heap(task->options));
    sample result = {.checksum = 0};
    for (size_t i = 0; i < TREES; i++) {
        tandem_value tree = tree_of(m, task->size);
        if (i < pure_trees) {
            const double began = now_seconds();
            must(tandem_purify(m, tree, &tree));
            result.figures[FIGURE_PURIFY_MS] += 1e3 * (now_seconds() - began);
        }
        must(tandem_push(m, tree));
        tandem_yield(m);
    }
    result.figures[FIGURE_CYCLE_MS] = 1e3 * seconds_per_cycle(m);
    for (size_t i = 0; i < TREES; i++)
        result.checksum += leaves_of(m, tandem_peek(m, i));
    return result;
}

static sample run_impure(const job *task) {
    return run(task, 0);
}

static sample run_pure(const job *task) {
    return run(task, TREES - 1);
}

static void plan(roster *all, const char *name) {
    for (int is_pure = 0; is_pure <= 1; is_pure++) {
        job *const task = add_job(all, name, is_pure ? "90% pure" : "none pure", "");
        task->run = is_pure ? run_pure : run_impure;
        task->size = sized(all->settings, LEAVES);
        task->checksum = TREES * task->size;
    }
}

static void judge(verdicts *out) {
    conclude(out,
             reading(out, "pure", "90% pure", 0, FIGURE_CYCLE_MS) /
                 reading(out, "pure", "none pure", 0, FIGURE_CYCLE_MS),
             AT_MOST, 0.25, "cycle time, 90%% pure over none");
}

static const column columns[] = {{"cycle_ms", "Cycle ms", FIGURE_CYCLE_MS, 1},
                                 {"purify_ms", "Purifying ms", FIGURE_PURIFY_MS, 0},
                                 {NULL, NULL, 0, 0}};

const benchmark pure_benchmark = {
    .name = "pure",
    .description = "a cycle's time with nine tenths of the live data in pure space",
    .columns = columns,
    .plan = plan,
    .judge = judge};
