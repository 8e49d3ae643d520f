/* What lets update skip a segment: a short list of the other segments that it points into.
 *
 * The list holds for as long as the segment is "summarized". Only a full segment is, so nothing is
 * allocated or moved into it, and any store of a pointer ends the summary. A summary begins before
 * the relocate state and a list is made in the update state, so a store that missed the beginning
 * is in the list. One that is too late for the skip is of a normalized value. */
#ifndef PHASES_REFERENTS_H
#define PHASES_REFERENTS_H

#include "phases/cycle.h"

/* Call this once the condemned are chosen. */
void summarize_full_segments(const cycle *self);

/* These two are for the update state. */
bool may_point_to_condemned(const arena *memory, const segment *entry);
void list_referents(const arena *memory, segment *updated);

#endif
