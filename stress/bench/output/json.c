#include "stress/bench/output/output.h"

#include <math.h>

static void print_string(const char *key, const char *text) {
    printf("\"%s\":\"", key);
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c < ' ' || *c > '~' || *c == '"' || *c == '\\')
            printf("\\u%04x", *c);
        else
            putchar(*c);
    }
    putchar('"');
}

static void print_number(const char *before, double number) {
    if (isfinite(number))
        printf("%s%.9g", before, number);
    else
        printf("%snull", before);
}

static void print_figures(const job *row, const column *columns) {
    for (const column *c = columns; c->name; c++) {
        printf(",\"%s\":", c->name);
        print_number("", median_of(row, c->figure));
    }
    fputs(",\"sorted_runs\":{", stdout);
    for (const column *c = columns; c->name; c++) {
        printf("%s\"%s\":[", c == columns ? "" : ",", c->name);
        for (size_t run = 0; run < row->runs; run++)
            print_number(run ? "," : "", row->figures[c->figure][run]);
        putchar(']');
    }
    putchar('}');
    if (row->rss.count == 0)
        return;
    print_number(",\"rss_interval_s\":", row->rss.interval_seconds);
    for (size_t i = 0; i < row->rss.count; i++)
        print_number(i ? "," : ",\"rss_mib\":[", row->rss.mib[i]);
    putchar(']');
}

static void print_excuse(const char *excuse) {
    putchar(',');
    print_string("not_measured", excuse);
}

static void print_job(const job *row, const column *columns) {
    print_string("name", row->name);
    if (row->threads)
        printf(",\"threads\":%zu", row->threads);
    printf(",\"runs\":%zu", row->runs);
    if (excuse_of(row))
        print_excuse(excuse_of(row));
    else
        print_figures(row, columns);
}

static void print_target(const verdict *target) {
    static const char *const kinds[] = {
        [AT_MOST] = ",\"at_most\":", [BELOW] = ",\"below\":", [AT_LEAST] = ",\"at_least\":"};
    print_string("name", target->name);
    print_number(",\"value\":", target->excuse ? NAN : target->value);
    print_number(kinds[target->kind], target->bound);
    printf(",\"met\":%s", is_met(target) ? "true" : "false");
    if (target->excuse)
        print_excuse(target->excuse);
}

void print_json(const report *results) {
    const bench_settings *const settings = results->all->settings;
    printf("{\"workload\":\"%s\",\"runs\":%zu,\"quick\":%s,", results->of->name, settings->runs,
           settings->quick ? "true" : "false");
    print_string("options", settings->options);
    putchar(',');
    print_string("environment_options", environment_options());

    fputs(",\"results\":[", stdout);
    const job *row;
    for (size_t at = 0, i = 0; (row = next_job(results->all, results->of->name, &at)); i++) {
        fputs(i ? ",{" : "{", stdout);
        print_job(row, results->of->columns);
        putchar('}');
    }
    fputs("],\"targets\":[", stdout);
    for (size_t i = 0; i < results->targets->count; i++) {
        fputs(i ? ",{" : "{", stdout);
        print_target(&results->targets->items[i]);
        putchar('}');
    }
    puts("]}");
}
