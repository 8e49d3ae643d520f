/* The machine's own stalls: steps that do nothing, with the other cores idle and with them busy,
 * and steps that touch one new huge page. */
#include "stress/bench/benchmarks/benchmarks.h"
#include "stress/bench/peers/steps.h"

#include <pthread.h>
#include <sched.h>

enum {
    FIGURE_WORST_US = FIRST_OWN_FIGURE,
    FIGURE_LONG_STEPS
};

enum {
    TOUCHED_PAGES = 100
};

/* It ends with the run's process. */
static void *stay_busy(void *unused) {
    for (;;)
        now_ns();
    return unused;
}

static sample stalls_in(const step_log *log) {
    return (sample){.figures = {[FIGURE_WORST_US] = (double)log->worst_ns / 1e3,
                                [FIGURE_LONG_STEPS] = (double)log->over_1ms}};
}

static sample run_alone(const job *task) {
    static step_log log;
    const uint64_t began_ns = log.latest_ns = now_ns();
    while (log.latest_ns - began_ns < task->size * MILLISECOND)
        end_step(&log);
    return stalls_in(&log);
}

static sample touch_pages(const job *task) {
    static step_log log;
    volatile char *const pages = map_huge(task->size * HUGE_PAGE_BYTES);
    log.latest_ns = now_ns();
    for (size_t i = 0; i < task->size; i++) {
        pages[i * HUGE_PAGE_BYTES] = 1;
        end_step(&log);
    }
    return stalls_in(&log);
}

static sample run_crowded(const job *task) {
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0)
        fail("cannot count the cores");
    for (int others = CPU_COUNT(&cores) - 1; others > 0; others--) {
        pthread_t thread;
        if (pthread_create(&thread, NULL, stay_busy, NULL) != 0)
            fail("cannot start a thread");
    }
    return run_alone(task);
}

static void plan(roster *all, const char *name) {
    static const size_t seconds[] = {1, 4};
    for (size_t i = 0; i < 2 * COUNT_OF(seconds); i++) {
        row_name row;
        FORMAT(row.text, "%zu s, other cores %s", seconds[i / 2], i % 2 ? "busy" : "idle");
        job *const task = add_job(all, name, row.text, "");
        task->run = i % 2 ? run_crowded : run_alone;
        task->size = sized(all->settings, 1000 * seconds[i / 2]);
    }
    for (int is_later = 0; is_later <= 1; is_later++) {
        job *const task =
            add_job(all, name,
                    is_later ? "100 huge pages, free for 5 s" : "100 huge pages, just freed", "");
        task->run = touch_pages;
        task->starts_cold = is_later;
        task->size = 1 + sized(all->settings, TOUCHED_PAGES - 1);
    }
}

static const column columns[] = {{"worst_us", "Worst µs", FIGURE_WORST_US, 0},
                                 {"steps_over_1ms", "Over 1 ms", FIGURE_LONG_STEPS, 0},
                                 {NULL, NULL, 0, 0}};

const benchmark noise_benchmark = {.name = "noise",
                                   .description = "the machine's own stalls, with no collector",
                                   .columns = columns,
                                   .plan = plan};
