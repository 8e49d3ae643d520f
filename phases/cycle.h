/* This declares the paper's gc and the phases that it calls. cycle.c explains the whole. */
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
    bool takes_census;
    uint64_t marking_began_ns;
    cycle_outcome outcome;
    size_t live_bytes;
    /* The atomics are changed by all the gc processors. */
    _Atomic size_t live_segments;
    /* The first entries of the arena's candidates: swept segments on no freelist yet. */
    _Atomic size_t candidate_count;
    /* For each space, allocation is expected to fill so many bytes of holes before the next sweep,
     * and so many of those are on its freelist already. */
    size_t refilled_bytes[MAX_SPACES];
    _Atomic size_t listed_bytes[MAX_SPACES];
    size_t condemned_count, condemned_cells;
    size_t part_count; /* of the arena's parts */
    _Atomic size_t moved_bytes;
} cycle;

/* Says whether allocation started the cycle, and so can be expected to go on. */
static inline bool is_busy(const cycle *self) {
    return self->cause == CAUSE_ALLOCATION && !self->is_timed;
}

/* Leaves the idle state announced; its grace period is the caller's to await. */
void gc(cycle *self);

/* Returns false if it gave up, because the heap is being destroyed. */
bool gcmark(cycle *self);
void gcreclaim(cycle *self);
/* Plans the relocation. If that would empty no segment, all the candidates go on freelists. */
void condemn(cycle *self);
void gcrelocate(cycle *self);
void gcupdate(cycle *self);
void gcreclaim_condemned(cycle *self);

/* In a round, the gc processors go through the segment table together. */
typedef struct {
    cycle *cycle;
    _Atomic size_t next;
    size_t end;
} segment_round;

typedef struct {
    segment *next, *end;
} segment_claim;

/* Returns the next entry of a worker's claim, which starts empty and is renewed as it runs out.
 * The result is NULL once all are taken, or the heap is being destroyed. */
segment *next_segment(segment_round *round, const tracer *worker, segment_claim *claim);
/* Has the crew run a job whose context begins with this round. */
void share_round(segment_round *round, crew_job *job);

/* Gives a swept segment to the pool if it is empty, or else to its space's freelist. */
void reclaim_segment(cycle *self, segment *swept);

/* For verify=on, this checks that all that is accessible is marked and current. */
void verify(cycle *self, const char *after);

#endif
