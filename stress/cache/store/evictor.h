/* Nearly least-recently-used eviction, with no list for readers to update. A hand goes round the
 * shards, and on each turn it drops the items in the oldest eighth of the range of last uses. */
#ifndef STRESS_CACHE_STORE_EVICTOR_H
#define STRESS_CACHE_STORE_EVICTOR_H

#include "stress/cache/store/table.h"

typedef struct {
    pthread_mutex_t lock; /* taken before a shard's */
    size_t hand;
    uint64_t horizon;    /* this turn drops what was last used by then */
    uint64_t oldest_use; /* of what this turn has kept */
} evictor;

void evictor_open(evictor *self, size_t budget);
void evictor_close(evictor *self);
/* Sweeps the next shard. */
sweep_result evictor_step(evictor *self, table *items, tandem_mutator *m, int64_t now_ms);

#endif
