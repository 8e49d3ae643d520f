/* The pointer fields of pairs, vectors and cells under one numbering, from 0. In a section. */
#ifndef STRESS_HARNESS_ORACLE_FIELD_H
#define STRESS_HARNESS_ORACLE_FIELD_H

#include "stress/harness/worker.h"

#include <tandem/steele.h>

tandem_value field_get(const worker *w, tandem_value holder, size_t i);
/* False: no memory, and nothing changed. */
bool field_set(const worker *w, tandem_value holder, size_t i, tandem_value v);
/* A cell of a space of so many pointers. Like other constructors, it passes TANDEM_NONE on. */
tandem_value cell_of(const worker *w, tandem_steele_space *space, size_t pointers,
                     const tandem_value *items);
tandem_steele_space *new_cell_space(const worker *w, size_t pointers);

/* Each is a fault unless the value is as said. `what` names the value in the report. */
void expect_type(const worker *w, tandem_value v, tandem_type type, const char *what);
void expect_number(const worker *w, tandem_value v, int64_t number, const char *what);
/* Of a vector or a byte string. */
void expect_length(const worker *w, tandem_value v, tandem_type type, size_t length,
                   const char *what);

const char *type_name(tandem_type type);
/* Of a vector or a byte string. */
size_t length_of(const worker *w, tandem_value v, tandem_type type);

#endif
