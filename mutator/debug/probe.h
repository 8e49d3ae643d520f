/* A probe reads the heap through words that may be stale or made up, so it cannot use the visitor
 * of fields, which trusts its object and may wait. It reads only inside the cells of segments that
 * are in use, and those stay mapped for as long as the heap lasts. It writes nothing. */
#ifndef MUTATOR_DEBUG_PROBE_H
#define MUTATOR_DEBUG_PROBE_H

#include "mutator/mutator.h"

typedef struct {
    const heap *heap;  /* It is NULL if the process has none. */
    tandem_mutator *m; /* If it is not NULL, it is in a section, and reads wait for a move. */
} probe;

typedef struct {
    word object;       /* This is the address that it has now. */
    const space *home; /* It is NULL if the word leads to no cell. */
    size_t words;
} probed_cell;

probed_cell probe_cell(const probe *self, word value);
/* Returns POISON for an index outside the cell. */
word probe_word(const probe *self, probed_cell cell, size_t index);
/* The cell must be a pair's. */
word probe_side(const probe *self, probed_cell pair, size_t side);
/* Returns NULL unless the cell begins with one of the heap's templates. */
const tandem_template *probe_template(const probe *self, probed_cell record);

#endif
