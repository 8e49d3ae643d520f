/* A child of fork has none of its parent's other threads, but has their locks and their half-done
 * moves. So it may not use a heap that it inherits, and nothing here takes a lock of one. In return
 * the parent does nothing at a fork, and never waits there. */
#ifndef MUTATOR_FORK_H
#define MUTATOR_FORK_H

#include "mutator/mutator.h"

/* If the heap is inherited, sets the error and gives true: return TANDEM_BAD_STATE. */
bool refuse_inherited(const heap *used, const char *function);
/* In the child: ends the section unseen, and sends every later call to a check that fails. */
void disown_mutator(tandem_mutator *m);
/* In the child: gives back the objects' pages and the descriptors. The tables stay. */
void disown_heap(tandem_heap *self);

#endif
