/* Runs jobs, each in a process of its own, so that none inherits another's memory or threads. */
#ifndef STRESS_BENCH_MEASURE_H
#define STRESS_BENCH_MEASURE_H

#include <tandem/tandem.h>

#define MIB (1024.0 * 1024.0)
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

enum {
    MAX_RUNS = 99,
    QUICK_SHIFT = 6 /* --quick divides sizes by two to this power */
};

typedef struct {
    size_t runs;
    bool quick;
    bool json;
    const char *options;
    tandem_config config; /* the defaults with the options applied */
} bench_settings;

/* The first three are of the whole process, and are filled in for the job. */
enum {
    FIGURE_WALL_SECONDS,
    FIGURE_CPU_SECONDS,
    FIGURE_PEAK_MIB,
    FIRST_OWN_FIGURE,
    MAX_FIGURES = 8
};

typedef struct {
    double figures[MAX_FIGURES];
    uint64_t checksum;
} sample;

typedef struct {
    const char *name;
    sample (*run)(const bench_settings *settings, size_t size);
    size_t size;
    uint64_t checksum; /* what every run must compute */
    sample median;     /* the result: each figure's median over the runs */
} job;

/* The jobs take turns, so that a change in the machine's load falls on all of them. */
void measure(const bench_settings *settings, job *jobs, size_t count);

/* Prints the cause and ends this process, the job's or the main one, with status 1. */
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

double now_seconds(void);
double resident_mib(void);

#endif
