/* A job is one row of a benchmark's table. The roster holds every job of this invocation. */
#ifndef STRESS_BENCH_ROSTER_H
#define STRESS_BENCH_ROSTER_H

#include "stress/bench/process.h"
#include "stress/bench/settings.h"

enum {
    FIGURE_PEAK_MIB, /* of the whole process, and filled in for the job */
    FIRST_OWN_FIGURE,
    MAX_FIGURES = 21,
    MAX_RSS_SAMPLES = 256
};

typedef struct {
    double interval_seconds;
    size_t count;
    double mib[MAX_RSS_SAMPLES];
} rss_history;

typedef struct {
    double figures[MAX_FIGURES]; /* NAN: does not apply */
    uint64_t checksum;
    rss_history rss;
} sample;

/* Who gets time first when it is short. */
typedef enum {
    RANK_WORST_STEP, /* a target reads its noisiest figure */
    RANK_TARGET,
    RANK_ONE_THREAD,
    RANK_OTHER
} job_rank;

typedef struct job job;
struct job {
    const char *benchmark;
    char name[40];
    size_t threads; /* 0 where the benchmark has no choice of them */
    sample (*run)(const job *self);
    size_t size;
    char options[MAX_OPTIONS_LENGTH + 64];
    uint64_t checksum; /* what every run must compute; 0: whatever the first run does */
    job *rival;        /* whose checksum is this job's too, or NULL */
    job *basis;        /* an earlier job whose figures `run` reads, or NULL */
    /* Asked once the basis has figures: why the job is not worth a run, or NULL. May be NULL. */
    const char *(*objection)(const job *self);

    /* For jobs that a peer runs. */
    const struct peer *peer;
    const char *workload;
    size_t heap_mib;    /* Go's and Java's; Boehm's too unless it is 0 */
    double heap_factor; /* Tandem's max-heap, over a figure of the basis */

    job_rank rank;
    bool is_wanted;
    bool is_rationed; /* to a third of the runs, to save time */
    bool starts_cold; /* on pages that have long been free */
    bool has_failed;
    char excuse[160]; /* why it cannot run, or how it failed */
    size_t runs;
    double latest_seconds;
    double figures[MAX_FIGURES][MAX_RUNS]; /* each sorted */
    rss_history rss;                       /* of the first run */
};

typedef struct {
    const bench_settings *settings;
    size_t count;
    job *jobs[4096];
} roster;

/* `options` go after the user's. The job is excused if the library does not know them. */
job *add_job(roster *all, const char *benchmark, const char *name, const char *options);
void free_jobs(roster *all);

job *find_job(const roster *all, const char *benchmark, const char *name, size_t threads);
/* Steps through the wanted jobs of a benchmark, from a cursor of 0 until NULL. */
const job *next_job(const roster *all, const char *benchmark, size_t *cursor);

/* Makes a job and its basis wanted, at that rank or a more urgent one. */
void want_job(job *task, job_rank rank, bool is_rationed);

void record_run(job *task, const sample *result);
/* Why the job has no figures, or NULL if it has. */
const char *excuse_of(const job *task);
/* NAN for a job with no figures. */
double median_of(const job *task, size_t figure);

#endif
