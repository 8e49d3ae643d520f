/* Flonums, bignums and symbols that each stand for a number, and identity hashes. In a section. */
#ifndef STRESS_HARNESS_ORACLE_ATOM_H
#define STRESS_HARNESS_ORACLE_ATOM_H

#include "stress/harness/oracle/field.h"

/* For a number below 2^53. TANDEM_NONE: no memory. */
tandem_value atom_of(const worker *w, tandem_type type, uint64_t number);
void expect_atom(const worker *w, tandem_value v, tandem_type type, uint64_t number,
                 const char *what);
/* Compares the object's hash with *known, or leaves it there if that is 0. */
void expect_hash(const worker *w, tandem_value v, uint32_t *known, const char *what);

#endif
