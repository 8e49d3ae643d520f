/* One cycle of the gc processor: the paper's gc, and the phases that it calls. */
#ifndef PHASES_CYCLE_H
#define PHASES_CYCLE_H

#include "phases/collector.h"

typedef struct {
    collector *collector;
    heap *heap;
    cycle_cause cause;
    bool is_timed; /* nothing but time called for it, so the program is allocating little */

    uint8_t colour;
    uint64_t epoch;
    size_t live_bytes;
    size_t kept_segments;
    /* The first entries of the arena's candidates: swept segments on no freelist yet. */
    size_t candidate_count;
    size_t condemned_count;
    size_t moved_bytes;
} cycle;

/* Leaves the idle state announced; its grace period is the caller's to await. */
void gc(cycle *self);

/* False if it gave up because the heap is being destroyed. */
bool gcmark(cycle *self);
void gcreclaim(cycle *self);
/* Chooses the segments to empty, and puts those that relocation does not need on freelists. */
void condemn(cycle *self);
void gcrelocate(cycle *self);
void gcupdate(cycle *self);
void gcreclaim_condemned(cycle *self);

/* Gives a swept segment to the pool if it is empty, or else to its space's freelist. */
void reclaim_segment(cycle *self, segment *swept);

/* verify=on. After marking or after update, all that is accessible must be marked and current. */
void verify(cycle *self, const char *after);

#endif
