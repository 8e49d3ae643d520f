/* A sealed parcel carries its stamp, from which the rest of it follows, so any thread can check it.
 * It may hold numbers, hunks and arrays too. Nothing writes to it once it is made. */
#ifndef STRESS_HARNESS_ORACLE_SEAL_H
#define STRESS_HARNESS_ORACLE_SEAL_H

#include "stress/harness/oracle/parcel.h"

/* Above 0, with room to count on from it. */
uint64_t seal_new_stamp(worker *w);
/* Nil for a stamp of 0. TANDEM_NONE: no memory. */
tandem_value seal_make(const worker *w, uint64_t stamp);
/* Checks all of it. 0 for nil. */
uint64_t seal_stamp(const worker *w, tandem_value sealed, const char *what);
void seal_expect(const worker *w, tandem_value sealed, uint64_t stamp, const char *what);

#endif
