/* The page's figures, as HTML and inline SVG. They hold no text of the user's. */
#ifndef STRESS_HARNESS_PAGE_CHARTS_H
#define STRESS_HARNESS_PAGE_CHARTS_H

#include "stress/harness/page/digest.h"
#include "stress/harness/tally.h"

#include <stdio.h>

void draw_timeline(FILE *out, const digest *seen);
void draw_cycle(FILE *out, const cycle_record *cycle);
void draw_percentiles(FILE *out, const totals *sum);
void draw_maps(FILE *out, const cycle_record *cycle);

#endif
