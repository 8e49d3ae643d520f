#include "stress/cache/store/evictor.h"

enum {
    TURNS_PER_LIFETIME = 8
};

void evictor_open(evictor *self, size_t budget) {
    /* The table's clock counts bytes, so it reads about the budget when the table first fills. */
    *self = (evictor){.horizon = budget / TURNS_PER_LIFETIME, .oldest_use = UINT64_MAX};
    pthread_mutex_init(&self->lock, NULL);
}

void evictor_close(evictor *self) {
    pthread_mutex_destroy(&self->lock);
}

static void begin_turn(evictor *self, uint64_t now) {
    const uint64_t oldest = smaller(self->oldest_use, now);
    self->hand = 0;
    self->horizon = oldest + (now - oldest) / TURNS_PER_LIFETIME;
    self->oldest_use = now;
}

sweep_result evictor_step(evictor *self, table *items, tandem_mutator *m, int64_t now_ms) {
    pthread_mutex_lock(&self->lock);
    if (self->hand == items->shard_count)
        begin_turn(self, items->clock);
    const sweep_result result = table_sweep(items, m, self->hand++, self->horizon, now_ms);
    self->oldest_use = smaller(self->oldest_use, result.oldest_use);
    pthread_mutex_unlock(&self->lock);
    return result;
}
