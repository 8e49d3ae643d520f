#include "stress/bench/workloads/workloads.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEFAULT_RUNS = 5,
    EXIT_USAGE = 2
};

typedef struct {
    const char *name;
    const char *description;
    void (*run)(const bench_settings *settings);
} workload;

static const workload workloads[] = {
    {"trees", "short-lived binary trees beside a live one of 64 MiB, against Boehm", bench_trees},
    {"shrink", "how soon memory goes back after nine tenths of 512 MiB are dropped", bench_shrink},
    {"scale", "a cycle's time per element, for long chains and a mutated vector", bench_scale},
};

static void print_help(void) {
    puts("usage: tandem-bench [WORKLOAD...] [--runs N] [--options STRING] [--quick] [--json]\n\n"
         "Workloads, all of them by default:");
    for (size_t i = 0; i < COUNT_OF(workloads); i++)
        printf("  %-18s%s\n", workloads[i].name, workloads[i].description);
    printf("\n  --runs N          report medians of N runs, each in a new process (%d)\n"
           "  --options STRING  Tandem's options, such as growth=3,sync=semaphore\n"
           "  --quick           tiny sizes, to test the benchmark itself\n"
           "  --json            one object on one line for each workload\n\n"
           "Exits with 1 if a run fails or computes a wrong result, and 2 on bad usage.\n"
           "A missed target is reported, and is not a failure.\n",
           DEFAULT_RUNS);
}

static _Noreturn void refuse(const char *what, const char *detail) {
    fprintf(stderr, "tandem-bench: %s: %s\nTry --help.\n", what, detail);
    exit(EXIT_USAGE);
}

static const workload *find_workload(const char *name) {
    for (size_t i = 0; i < COUNT_OF(workloads); i++)
        if (strcmp(workloads[i].name, name) == 0)
            return &workloads[i];
    refuse("no such workload", name);
}

static size_t parse_runs(const char *text) {
    char *end;
    const long runs = strtol(text, &end, 10);
    _Static_assert(MAX_RUNS == 99, "the message names the limit");
    if (*end || runs < 1 || runs > MAX_RUNS)
        refuse("--runs takes a number from 1 to 99", text);
    return (size_t)runs;
}

static bench_settings parse_flags(int argc, char **argv) {
    static const struct option flags[] = {
        {"runs", required_argument, NULL, 'r'}, {"options", required_argument, NULL, 'o'},
        {"quick", no_argument, NULL, 'q'},      {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},       {NULL, 0, NULL, 0},
    };
    bench_settings settings = {
        .runs = DEFAULT_RUNS, .options = "", .config = tandem_config_default()};
    for (int flag; (flag = getopt_long(argc, argv, "h", flags, NULL)) != -1;) {
        switch (flag) {
        case 'r':
            settings.runs = parse_runs(optarg);
            break;
        case 'o':
            settings.options = optarg;
            break;
        case 'q':
            settings.quick = true;
            break;
        case 'j':
            settings.json = true;
            break;
        case 'h':
            print_help();
            exit(EXIT_SUCCESS);
        default:
            fputs("Try --help.\n", stderr); /* getopt_long has named the cause */
            exit(EXIT_USAGE);
        }
    }
    if (tandem_config_parse(&settings.config, settings.options) != TANDEM_OK)
        refuse("--options", tandem_last_error());
    return settings;
}

int main(int argc, char **argv) {
    const bench_settings settings = parse_flags(argc, argv);
    /* A misspelt name is refused before any time is spent. */
    for (int i = optind; i < argc; i++)
        find_workload(argv[i]);
    for (int i = optind; i < argc; i++)
        find_workload(argv[i])->run(&settings);
    if (optind == argc)
        for (size_t i = 0; i < COUNT_OF(workloads); i++)
            workloads[i].run(&settings);
    return EXIT_SUCCESS;
}
