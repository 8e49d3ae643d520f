#include "stress/harness/page/charts.h"

#include "stress/harness/report.h"

#include <inttypes.h>
#include <math.h>

/* From 1 ns to 1 s, so that all the charts of a page can be compared. */
#define DECADES 9.0

void draw_percentiles(FILE *out, const totals *sum) {
    static const struct {
        const char *name;
        double fraction;
    } rows[] = {{"p50", 0.5},     {"p90", 0.9},       {"p99", 0.99},
                {"p99.9", 0.999}, {"p99.99", 0.9999}, {"longest", 1}};
    fprintf(out,
            "<figure><figcaption><b>Stalls.</b> Of %s calls to enter, yield and reserve, %" PRIu64
            " took over 1&nbsp;ms, preemption included.</figcaption>\n<div class=percentiles>",
            as_count(sum->timed_calls).text, sum->stalls_over_1ms);
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        const uint64_t ns = totals_stall_percentile(sum, rows[i].fraction);
        fprintf(
            out,
            "\n<span>%s</span><div><i class=stall style='width:%.1f%%'></i></div><span>%s</span>",
            rows[i].name, 100 * fmin(log10((double)ns + 1) / DECADES, 1), as_time(ns).text);
    }
    fputs(
        "\n<span></span><p><span>1 ns</span><span>1 us</span><span>1 ms</span><span>1 s</span></p>"
        "</div></figure>\n",
        out);
}
