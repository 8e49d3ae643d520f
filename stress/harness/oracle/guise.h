/* A number in one of several guises, so that a field which counts holds by turns an immediate, a
 * fixnum that some layouts must box, and the only pointer to a new object. */
#ifndef STRESS_HARNESS_ORACLE_GUISE_H
#define STRESS_HARNESS_ORACLE_GUISE_H

#include "stress/harness/oracle/field.h"

/* For a number below 2^50. `turn` picks the guise; that of turn 0 needs no memory. */
tandem_value guise_of(const worker *w, uint64_t number, uint64_t turn);
uint64_t guise_number(const worker *w, tandem_value guise, const char *what);

/* What one thread knows of a count that one thread raises. The writer must find its own last
 * write, and the others must never find less than they have. */
void expect_count(const worker *w, uint64_t found, uint64_t *known, bool is_writer,
                  const char *what);

#endif
