/* --report: one HTML page, with no script, that refers to no other file. */
#ifndef STRESS_HARNESS_PAGE_PAGE_H
#define STRESS_HARNESS_PAGE_PAGE_H

#include "stress/harness/run.h"

/* Before the run, so that a bad path costs no time. The file keeps what it holds until page_write.
 * NULL on failure, with the cause in errno. */
FILE *page_open(const char *path);
/* Closes the file. False on failure, with the cause in errno. */
bool page_write(FILE *out, const run *whole, const outcome *result);

#endif
