/* Line plots, as SVG. All their text is the program's own, so none is escaped. */
#ifndef STRESS_BENCH_OUTPUT_PLOT_H
#define STRESS_BENCH_OUTPUT_PLOT_H

#include "stress/bench/roster.h"

#include <stdio.h>

typedef struct {
    const char *name;
    size_t style; /* the same for a peer in every plot */
    size_t count;
    double x[MAX_RSS_SAMPLES];
    double y[MAX_RSS_SAMPLES];
} series;

typedef struct {
    char title[80];
    const char *x_label;
    const char *y_label;
    const char *const *x_names; /* of 0, 1, 2 and so on; NULL: x is a quantity */
    bool is_logarithmic;        /* in y */
    size_t count;
    series lines[16];
} plot;

/* Extends the line of that name, which is begun if need be. */
void add_point(plot *picture, const char *name, size_t style, double x, double y);
void write_svg(FILE *out, const plot *picture);

#endif
