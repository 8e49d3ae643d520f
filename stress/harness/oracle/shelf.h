/* One thread's parcels in a rooted vector, with their labels. */
#ifndef STRESS_HARNESS_ORACLE_SHELF_H
#define STRESS_HARNESS_ORACLE_SHELF_H

#include "stress/harness/oracle/parcel.h"

typedef struct {
    worker *worker;
    tandem_root *root;
    label *labels;
    size_t slots;
    size_t bytes; /* the sum of the labels' sizes */
} shelf;

/* Waits for memory, which ends every loose value. */
shelf shelf_open(worker *w, size_t slots);
/* Checks every parcel after a whole cycle. */
void shelf_close(shelf *self);

/* Each of these three checks the parcel in the slot, and counts as an operation. */

/* False: no memory, and nothing changed. */
bool shelf_put(shelf *self, size_t slot, label tag);
void shelf_drop(shelf *self, size_t slot);
void shelf_restamp(shelf *self, size_t slot);

#endif
