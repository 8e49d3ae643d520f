#include "stress/harness/monitor.h"

#include "stress/harness/clock.h"
#include "stress/harness/fault.h"
#include "stress/harness/report.h"

#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define TICK (20 * MILLISECOND)

enum {
    TICKS_PER_STATUS = 10
};

/* Time is counted in the watchdog's own ticks, so a process that was suspended has not hung. */
typedef struct {
    uint64_t steps;
    uint64_t still_ns;
} pulse;

static void report_hang(const trial *current, const pulse *pulses, uint64_t hang_ns) {
    char message[FAULT_CAPACITY];
    snprintf(message, sizeof message, "hang: no progress for %g s", seconds_of(hang_ns));
    const size_t threads = current->settings->threads;
    for (size_t i = 0; i <= threads; i++) {
        const char *const activity = tally_activity(&current->tallies[i]);
        const size_t used = strlen(message);
        if (activity != NULL)
            snprintf(message + used, sizeof message - used,
                     "\n  thread %zu%s is in %s, %.1f s after its last step", i,
                     i == threads ? " (the driver)" : "", activity, seconds_of(pulses[i].still_ns));
    }
    fault_record(message);
}

static void take_pulses(const trial *current, pulse *pulses, uint64_t hang_ns) {
    bool has_hung = false;
    for (size_t i = 0; i <= current->settings->threads; i++) {
        const tally *const each = &current->tallies[i];
        const uint64_t steps = counter_get(&each->steps);
        if (steps != pulses[i].steps || tally_activity(each) == NULL)
            pulses[i] = (pulse){.steps = steps};
        else
            pulses[i].still_ns += TICK;
        has_hung |= pulses[i].still_ns >= hang_ns;
    }
    if (has_hung)
        report_hang(current, pulses, hang_ns);
}

/* A line that wrapped could not be drawn over. */
static int status_width(void) {
    struct winsize size = {0};
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col - 1 : 79;
}

static void draw_status(const run *whole, trial *current) {
    totals sum = {0};
    trial_add_to(current, &sum);
    char line[256];
    char limit[32] = "";
    if (!whole->settings->is_scheduled)
        snprintf(limit, sizeof limit, "/%g", whole->settings->seconds);
    snprintf(line, sizeof line, "%.0f%s s  %s: %s ops, %s cycles, %s moved, heap %s",
             seconds_of(now_ns() - whole->began_ns), limit, current->workload->name,
             as_count(sum.ops).text, as_count(sum.heap.cycles).text,
             as_size(sum.heap.relocated_bytes).text, as_size(sum.heap.committed_bytes).text);
    fprintf(stderr, "\r%.*s\033[K", status_width(), line);
}

void monitor_watch(run *whole) {
    const bool is_live = isatty(STDERR_FILENO) && !whole->settings->config.log;
    pulse pulses[MAX_THREADS + 1] = {{0}};
    size_t watched = 0;
    for (uint64_t tick = 0; fault_message() == NULL; tick++) {
        const size_t current = atomic_load(&whole->trials_done);
        if (current == whole->trial_count)
            break;
        if (current != watched)
            memset(pulses, 0, sizeof pulses);
        watched = current;
        take_pulses(&whole->trials[current], pulses, whole->patience.hang_ns);
        if (is_live && tick % TICKS_PER_STATUS == 0)
            draw_status(whole, &whole->trials[current]);
        sleep_ns(TICK);
    }
    if (is_live)
        fputs("\r\033[K", stderr);
}
