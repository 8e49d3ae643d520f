/* The library uses identity hashes through these calls, which check no argument. */
#ifndef MUTATOR_OBJECTS_IDENTITY_H
#define MUTATOR_OBJECTS_IDENTITY_H

#include "mutator/mutator.h"

/* Returns 0 if the object has none yet. It needs no memory, and leaves a private object private. */
uint32_t assigned_hash(tandem_mutator *m, word object);
/* This is starve, for the table of hashes that a segment of that space needs. */
tandem_status starve_for_hashes(tandem_mutator *m, const space *home);

#endif
