/* The gc processor's table of marked ephemerons whose keys are not, by key. While it holds any,
 * each object that is traced is looked up, so a chain of ephemerons takes linear time in any order.
 *
 * A key that is marked with no lookup loses its value. These rules leave no way to do that:
 *
 *   - Ephemerons are admitted only while every other marker is at rest and no work is on offer.
 *     None is offered while a key is awaited, so the lead marker then works alone.
 *   - Meanwhile a trace method marks only the object on top of the gcpdl, and pushes the rest.
 *   - The waiting room itself marks nothing: it pushes.
 *   - An ephemeron awaits the cell at the end of any unmarked snakes, and a list processor pushes a
 *     cell before it makes a snake of it.
 *
 * A symbol that is interned again after the weak latch has closed is marked by a list processor,
 * and wakes nobody: it had died by then. */
#ifndef RUNTIME_MARKING_WAITING_ROOM_H
#define RUNTIME_MARKING_WAITING_ROOM_H

#include "runtime/marking/weak.h"

enum {
    FEWEST_WAITING_BUCKETS = 64
};

/* Start from zeros and a budget. */
typedef struct {
    pool *budget;
    size_t count;
    size_t capacity; /* 0 while it makes do with the few, as it does if memory is short */
    word *buckets;
    word few_buckets[FEWEST_WAITING_BUCKETS];
} waiting_room;

/* Takes the tracer's undecided ephemerons. False if there were none. */
bool waiting_room_admit(waiting_room *self, tracer *gcpdl);
/* Pushes the values of those that await this key. */
void waiting_room_wake(waiting_room *self, tracer *gcpdl, word key);
/* Whether an ephemeron still awaits a key that is marked, symbols aside. */
bool waiting_room_has_overslept(const waiting_room *self, const tracer *gcpdl);
void waiting_room_clear(waiting_room *self);

#endif
