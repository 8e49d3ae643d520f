/* A parcel is a small structure whose every word follows from a label kept outside the heap. So a
 * parcel that was freed, half copied or mistaken for another no longer matches its label. */
#ifndef STRESS_HARNESS_ORACLE_PARCEL_H
#define STRESS_HARNESS_ORACLE_PARCEL_H

#include "stress/harness/oracle/field.h"

typedef enum {
    PARCEL_ABSENT, /* nil */
    PARCEL_LIST,
    PARCEL_VECTOR,
    PARCEL_BYTES,
    PARCEL_NEST /* a pair of a vector of a byte string */
} parcel_shape;

typedef struct {
    uint64_t stamp;
    uint32_t size; /* about so many bytes */
    parcel_shape shape;
} label;

/* A new stamp. */
label label_of(worker *w, parcel_shape shape, size_t size);
/* A new stamp and any shape but PARCEL_ABSENT. */
label label_any(worker *w, size_t size);

/* TANDEM_NONE: no memory. */
tandem_value parcel_make(const worker *w, label tag);
void parcel_check(const worker *w, tandem_value parcel, label tag);
/* Checks it and then, in place, gives it a new stamp. A list, whose stores could fail halfway,
 * stays as it is. */
void parcel_restamp(worker *w, tandem_value parcel, label *tag);

#endif
