#include "stress/bench/report.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_met(const target *goal) {
    return goal->value <= goal->at_most;
}

static const char *environment_options(void) {
    const char *const options = getenv("TANDEM_OPTIONS");
    return options ? options : "";
}

static void print_table(const bench_settings *settings, const report *results) {
    printf("%s: medians of %zu %s, checksums agree\n", results->workload, settings->runs,
           settings->runs == 1 ? "run" : "runs");
    if (settings->quick)
        puts("--quick: the sizes are too small for the figures to mean anything");
    if (*settings->options)
        printf("--options %s\n", settings->options);
    if (*environment_options())
        printf("TANDEM_OPTIONS=%s\n", environment_options());

    printf("\n  %-10s", "");
    for (size_t c = 0; c < results->column_count; c++)
        printf(" %14s", results->columns[c].name);
    for (size_t j = 0; j < results->job_count; j++) {
        const job *const row = &results->jobs[j];
        printf("\n  %-10s", row->name);
        for (size_t c = 0; c < results->column_count; c++)
            printf(" %14.*f", results->columns[c].decimals,
                   row->median.figures[results->columns[c].figure]);
    }
    puts("\n");
    for (size_t t = 0; t < results->target_count; t++) {
        const target *const goal = &results->targets[t];
        printf("  %-28s %8.2f   target: at most %.4g, %s\n", goal->name, goal->value, goal->at_most,
               is_met(goal) ? "met" : "MISSED");
    }
    putchar('\n');
}

static void print_json_string(const char *text) {
    putchar('"');
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c < ' ' || *c > '~' || *c == '"' || *c == '\\')
            printf("\\u%04x", *c);
        else
            putchar(*c);
    }
    putchar('"');
}

static void print_json(const bench_settings *settings, const report *results) {
    printf("{\"workload\":\"%s\",\"runs\":%zu,\"quick\":%s,\"options\":", results->workload,
           settings->runs, settings->quick ? "true" : "false");
    print_json_string(settings->options);
    fputs(",\"environment_options\":", stdout);
    print_json_string(environment_options());

    fputs(",\"results\":[", stdout);
    for (size_t j = 0; j < results->job_count; j++) {
        const job *const row = &results->jobs[j];
        printf("%s{\"name\":\"%s\"", j ? "," : "", row->name);
        for (size_t c = 0; c < results->column_count; c++)
            printf(",\"%s\":%.9g", results->columns[c].name,
                   row->median.figures[results->columns[c].figure]);
        putchar('}');
    }
    fputs("],\"targets\":[", stdout);
    for (size_t t = 0; t < results->target_count; t++) {
        const target *const goal = &results->targets[t];
        printf("%s{\"name\":\"%s\",\"value\":%.9g,\"at_most\":%.9g,\"met\":%s}", t ? "," : "",
               goal->name, goal->value, goal->at_most, is_met(goal) ? "true" : "false");
    }
    puts("]}");
}

void print_report(const bench_settings *settings, const report *results) {
    if (settings->json)
        print_json(settings, results);
    else
        print_table(settings, results);
    if (fflush(stdout) != 0)
        fail("cannot write the report: %s", strerror(errno));
}
