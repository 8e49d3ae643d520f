#include "stress/bench/measure.h"

#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

void fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("tandem-bench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _exit(1);
}

double now_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

double resident_mib(void) {
    char line[128];
    FILE *const statm = fopen("/proc/self/statm", "r");
    if (!statm || !fgets(line, sizeof line, statm))
        fail("cannot read /proc/self/statm: %s", strerror(errno));
    fclose(statm);
    const char *const second_field = line + strcspn(line, " ");
    return strtod(second_field, NULL) * (double)sysconf(_SC_PAGESIZE) / MIB;
}

static double seconds_of(struct timeval time) {
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

static sample run_in_child(const bench_settings *settings, const job *task) {
    sample result;
    int channel[2];
    if (pipe(channel) != 0)
        fail("cannot make a pipe: %s", strerror(errno));
    const double began = now_seconds();
    const pid_t child = fork();
    if (child < 0)
        fail("cannot fork: %s", strerror(errno));
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        result = task->run(settings, task->size);
        _exit(write(channel[1], &result, sizeof result) != sizeof result);
    }
    close(channel[1]);

    int status;
    struct rusage usage;
    if (wait4(child, &status, 0, &usage) != child)
        fail("cannot wait for %s: %s", task->name, strerror(errno));
    const double ended = now_seconds();
    if (WIFSIGNALED(status))
        fail("%s was ended by a signal: %s", task->name, strsignal(WTERMSIG(status)));
    if (status != 0 || read(channel[0], &result, sizeof result) != sizeof result)
        fail("%s failed", task->name);
    close(channel[0]);
    if (result.checksum != task->checksum)
        fail("%s computed the checksum %ju, not %ju", task->name, (uintmax_t)result.checksum,
             (uintmax_t)task->checksum);

    result.figures[FIGURE_WALL_SECONDS] = ended - began;
    result.figures[FIGURE_CPU_SECONDS] = seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime);
    result.figures[FIGURE_PEAK_MIB] = (double)usage.ru_maxrss / 1024;
    return result;
}

static int compare_doubles(const void *left, const void *right) {
    const double a = *(const double *)left;
    const double b = *(const double *)right;
    return (a > b) - (a < b);
}

static sample median_of(const sample *samples, size_t runs) {
    sample median = samples[0];
    for (size_t figure = 0; figure < MAX_FIGURES; figure++) {
        double values[MAX_RUNS];
        for (size_t run = 0; run < runs; run++)
            values[run] = samples[run].figures[figure];
        qsort(values, runs, sizeof *values, compare_doubles);
        median.figures[figure] = (values[(runs - 1) / 2] + values[runs / 2]) / 2;
    }
    return median;
}

void measure(const bench_settings *settings, job *jobs, size_t count) {
    const size_t runs = settings->runs;
    sample *const samples = calloc(count * runs, sizeof *samples);
    if (!samples)
        fail("no memory for the samples");
    for (size_t run = 0; run < runs; run++)
        for (size_t i = 0; i < count; i++)
            samples[i * runs + run] = run_in_child(settings, &jobs[i]);
    for (size_t i = 0; i < count; i++)
        jobs[i].median = median_of(&samples[i * runs], runs);
    free(samples);
}
