/* The command line. */
#ifndef STRESS_HARNESS_SETTINGS_H
#define STRESS_HARNESS_SETTINGS_H

#include "stress/harness/workloads/workload.h"

#include <stdio.h>

enum {
    MAX_THREADS = 256
};

typedef struct {
    const char *program;
    const workload *only; /* NULL: all */
    size_t threads;
    double seconds;
    uint64_t seed;
    const char *options;
    const char *environment_options; /* TANDEM_OPTIONS, or NULL */
    tandem_config config;            /* with both applied */
    bool json;
    bool list;
    bool help;
    char error[1024];
} settings;

/* False on bad usage, with the cause in `error`. Even then `json` is right. */
bool settings_parse(settings *self, int argc, char **argv);
void settings_print_help(FILE *out);
/* The shell command for the same run of one workload, or of all if NULL. To be freed. */
char *settings_command(const settings *self, const workload *only, double seconds);

#endif
