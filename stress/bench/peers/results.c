#include "stress/bench/peers/results.h"

#include "stress/bench/peers/launch.h"
#include "stress/bench/peers/steps.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void read_line(char *line, sample *result, step_log *steps) {
    static const char *const names[MAX_FIGURES] = {[FIGURE_WALL_SECONDS] = "wall_s",
                                                   [FIGURE_CPU_SECONDS] = "cpu_s",
                                                   [FIGURE_CYCLES] = "cycles",
                                                   [FIGURE_MOVED_MIB] = "moved_mib",
                                                   [FIGURE_OVER_1MS] = "over_1ms",
                                                   [FIGURE_FINAL_RSS_MIB] = "final_rss_mib",
                                                   [FIGURE_LIVE_MIB] = "live_mib",
                                                   [FIGURE_FINAL_HELD_MIB] = "final_held_mib",
                                                   [FIGURE_LONGEST_WAIT] = "longest_wait_us"};
    const char *const name = strsep(&line, " ");
    if (!line)
        fail("a peer printed no number after %s", name);
    char *rest;
    const uint64_t whole = strtoull(line, &rest, 10);
    if (strcmp(name, "checksum") == 0) {
        result->checksum = whole;
    } else if (strcmp(name, "worst_ns") == 0) {
        steps->worst_ns = whole;
    } else if (strcmp(name, "steps") == 0 && whole < STEP_BUCKETS) {
        steps->counts[whole] += strtoull(rest, NULL, 10);
    } else {
        size_t figure = 0;
        while (figure < MAX_FIGURES && !(names[figure] && strcmp(names[figure], name) == 0))
            figure++;
        if (figure == MAX_FIGURES)
            fail("a peer printed the unknown line %s %s", name, line);
        result->figures[figure] = strtod(line, NULL);
    }
}

sample read_results(FILE *lines) {
    static const double fractions[] = {0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999};
    _Static_assert(FIGURE_P50 + COUNT_OF(fractions) == FIGURE_WORST_STEP, "one for each figure");
    sample result = {.checksum = 0};
    step_log steps = {.worst_ns = 0};
    for (size_t i = 0; i < MAX_FIGURES; i++)
        result.figures[i] = NAN;
    for (char line[256]; fgets(line, sizeof line, lines);)
        read_line(line, &result, &steps);
    for (size_t i = 0; i < COUNT_OF(fractions); i++)
        result.figures[FIGURE_P50 + i] = percentile_ns(&steps, fractions[i]) / 1e3;
    result.figures[FIGURE_WORST_STEP] = (double)steps.worst_ns / 1e3;
    return result;
}
