/* A pinned byte string keeps its segment from being emptied. So once compaction has moved all else
 * out, the segment becomes "hollow": its pages that hold no object go back to the system, and
 * their bytes to the pool, where objects of any size can have them.
 *
 * A hollow segment is swept like any other. It is on no freelist, and is neither condemned nor a
 * target, so nothing touches the missing pages. It is paid for as metadata, and so counts neither
 * in its quota nor among the cycle's live segments. It is made whole again when its last pin has
 * gone and there is room, and is freed as usual when its last object dies.
 *
 * The segments of a span become hollow one by one. While any is, the whole span stays off the
 * freelists and out of compaction. */
#ifndef PHASES_HOLLOWS_H
#define PHASES_HOLLOWS_H

#include "phases/cycle.h"

/* Call this after the sweep. The hollow segments that it makes whole become candidates. */
void review_hollows(cycle *self);
/* Call this when a condemned segment has been swept, and before it is reclaimed. */
void hollow_if_pinned(cycle *self, segment *swept);

#endif
