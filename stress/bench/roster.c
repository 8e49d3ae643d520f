#include "stress/bench/roster.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <tandem/tandem.h>

job *add_job(roster *all, const char *benchmark, const char *name, const char *options) {
    job *const task = all->count < COUNT_OF(all->jobs) ? calloc(1, sizeof *task) : NULL;
    if (!task)
        fail("no room for another job");
    all->jobs[all->count++] = task;
    task->benchmark = benchmark;
    task->rank = RANK_ONE_THREAD;
    FORMAT(task->name, "%s", name);
    FORMAT(task->options, "%s %s", all->settings->options, options);
    tandem_config config = tandem_config_default();
    if (tandem_config_parse(&config, task->options) != TANDEM_OK)
        FORMAT(task->excuse, "the library refuses %s", options);
    return task;
}

void free_jobs(roster *all) {
    while (all->count > 0)
        free(all->jobs[--all->count]);
}

job *find_job(const roster *all, const char *benchmark, const char *name, size_t threads) {
    for (size_t i = 0; i < all->count; i++) {
        job *const task = all->jobs[i];
        if (strcmp(task->benchmark, benchmark) == 0 && strcmp(task->name, name) == 0 &&
            task->threads == threads)
            return task;
    }
    return NULL;
}

const job *next_job(const roster *all, const char *benchmark, size_t *cursor) {
    while (*cursor < all->count) {
        const job *const task = all->jobs[(*cursor)++];
        if (task->is_wanted && strcmp(task->benchmark, benchmark) == 0)
            return task;
    }
    return NULL;
}

void want_job(job *task, job_rank rank, bool is_rationed) {
    task->is_rationed = is_rationed && (task->is_rationed || !task->is_wanted);
    task->is_wanted = true;
    if (rank < task->rank)
        task->rank = rank;
    if (task->basis)
        want_job(task->basis, task->rank, true);
}

void record_run(job *task, const sample *result) {
    for (size_t figure = 0; figure < MAX_FIGURES; figure++) {
        double *const sorted = task->figures[figure];
        size_t place = task->runs;
        for (; place > 0 && sorted[place - 1] > result->figures[figure]; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = result->figures[figure];
    }
    if (task->runs++ == 0)
        task->rss = result->rss;
}

const char *excuse_of(const job *task) {
    if (*task->excuse)
        return task->excuse;
    return task->runs == 0 ? "no time was left" : NULL;
}

double median_of(const job *task, size_t figure) {
    if (excuse_of(task))
        return NAN;
    const double *const sorted = task->figures[figure];
    return (sorted[(task->runs - 1) / 2] + sorted[task->runs / 2]) / 2;
}
