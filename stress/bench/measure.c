#include "stress/bench/measure.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    PATIENCE_SECONDS = 300, /* for one run */
    MOST_WARMED_MIB = 2048, /* More would be taken back before the run could use it. */
    COOLING_MS = 5000
};

typedef struct {
    job_rank down_to;
    size_t runs;
} pass;

static _Noreturn void be_child(const job *task, int channel, unsigned seconds) {
    alarm(seconds);
    const sample result = task->run(task);
    _exit(write(channel, &result, sizeof result) != sizeof result);
}

static void accept_result(job *task, const sample *result) {
    uint64_t *const expected = task->rival ? &task->rival->checksum : &task->checksum;
    if (*expected == 0)
        *expected = result->checksum;
    if (result->checksum == *expected)
        record_run(task, result);
    else
        FORMAT(task->excuse, "FAILED: computed the checksum %ju, not %ju",
               (uintmax_t)result->checksum, (uintmax_t)*expected);
}

/* This errs on the high side, for a job that has not run yet. */
static double expected_peak_mib(const roster *all, const job *task) {
    if (task->runs > 0)
        return 1.1 * median_of(task, FIGURE_PEAK_MIB);
    if (task->rival && task->rival->runs > 0)
        return 2 * median_of(task->rival, FIGURE_PEAK_MIB);
    return (double)sized(all->settings, task->peer ? 1024 : 256);
}

/* A hypervisor may take back pages that have been free for a second or two, and the next touch of
 * one then costs thirty times as much. A run's time would depend on the run before it, so each is
 * left pages that have just been used. */
static void warm_pages(double mib) {
    const size_t bytes = (size_t)(fmin(mib, MOST_WARMED_MIB) * MIB) + HUGE_PAGE_BYTES;
    volatile char *const pages = map_huge(bytes);
    for (size_t offset = 0; offset < bytes; offset += HUGE_PAGE_BYTES)
        pages[offset] = 1;
    munmap((char *)pages, bytes);
}

static void prepare_pages(const roster *all, const job *task) {
    if (task->starts_cold)
        usleep((useconds_t)sized(all->settings, (size_t)COOLING_MS * 1000));
    else
        warm_pages(expected_peak_mib(all, task));
}

static void run_once(job *task, double seconds_left) {
    const double began = now_seconds();
    int channel;
    const pid_t child = fork_with_pipe(&channel);
    if (child == 0)
        be_child(task, channel, (unsigned)fmin(seconds_left, PATIENCE_SECONDS));

    sample result;
    const bool is_whole = read(channel, &result, sizeof result) == sizeof result;
    close(channel);
    int status;
    struct rusage usage;
    if (wait4(child, &status, 0, &usage) != child)
        fail("cannot wait for %s: %s", task->name, strerror(errno));
    task->latest_seconds = now_seconds() - began;
    result.figures[FIGURE_PEAK_MIB] = (double)usage.ru_maxrss / 1024;

    if (status == 0 && is_whole)
        accept_result(task, &result);
    else if (!WIFSIGNALED(status))
        FORMAT(task->excuse, "FAILED");
    else if (WTERMSIG(status) != SIGALRM)
        FORMAT(task->excuse, "FAILED: %s", strsignal(WTERMSIG(status)));
    else if (seconds_left >= (double)PATIENCE_SECONDS)
        FORMAT(task->excuse, "FAILED: took over %d s", PATIENCE_SECONDS);
}

static void run_and_tell(job *task, double seconds_left) {
    char title[96];
    FORMAT(title, task->threads > 1 ? "%s, %s, %zu threads" : "%s, %s", task->benchmark, task->name,
           task->threads);
    const bool is_watched = isatty(STDERR_FILENO);
    if (is_watched)
        fprintf(stderr, "run %zu of %s\r", task->runs + 1, title);
    run_once(task, seconds_left);
    if (is_watched)
        fputs("\033[K", stderr);
    task->has_failed = *task->excuse;
    if (task->has_failed)
        fprintf(stderr, "tandem-bench: %s: %s\n", title, task->excuse);
}

/* A job waits until its basis has figures, and is excused if the basis is or if they tell it to be.
 */
static bool is_ready(job *task) {
    const job *const basis = task->basis;
    if (!basis)
        return true;
    if (*basis->excuse)
        FORMAT(task->excuse, "it needs the figures of %s on %s", basis->name, basis->benchmark);
    else if (basis->runs > 0 && task->runs == 0 && task->objection && task->objection(task))
        FORMAT(task->excuse, "%s", task->objection(task));
    return basis->runs > 0 && !*task->excuse;
}

static bool has_had_its_ration(const job *task, size_t runs) {
    return task->is_rationed && 3 * task->runs >= runs;
}

static void make_pass(const roster *all, pass plan, double deadline) {
    for (size_t round = 0; round < plan.runs && round < all->settings->runs; round++) {
        for (size_t i = 0; i < all->count; i++) {
            job *const task = all->jobs[i];
            const double seconds_left = deadline - now_seconds();
            if (task->is_wanted && !*task->excuse && task->rank <= plan.down_to &&
                task->runs == round && seconds_left > task->latest_seconds + 1 &&
                !has_had_its_ration(task, all->settings->runs) && is_ready(task)) {
                prepare_pages(all, task);
                run_and_tell(task, seconds_left);
            }
        }
    }
}

bool measure(const roster *all) {
    static const pass urgent[] = {
        {RANK_TARGET, 1}, {RANK_ONE_THREAD, 1}, {RANK_TARGET, 3}, {RANK_WORST_STEP, 5}};
    const size_t minutes = all->settings->minutes;
    const double deadline = minutes ? now_seconds() + 60 * (double)minutes : INFINITY;
    for (size_t i = 0; minutes && i < COUNT_OF(urgent); i++)
        make_pass(all, urgent[i], deadline);
    make_pass(all, (pass){RANK_OTHER, MAX_RUNS}, deadline);

    for (size_t i = 0; i < all->count; i++)
        if (all->jobs[i]->has_failed)
            return false;
    return true;
}
