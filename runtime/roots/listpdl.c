/* This adds and frees a listpdl's chunks. The model is listpdl.pml. */
#include "runtime/roots/listpdl.h"

#include <stdalign.h>

static size_t chunk_bytes(size_t chunk) {
    return (listpdl_chunk_start(chunk + 1) - listpdl_chunk_start(chunk)) * sizeof(slot);
}

static size_t shelf_bytes(size_t shelf) {
    return sizeof(slot *) * LISTPDL_FIRST_SHELF << shelf;
}

/* A shelf is there for as long as its first chunk is. */
static void free_shelf_if_first(listpdl *self, pool *budget, size_t chunk) {
    const size_t shelf = listpdl_shelf_of(chunk);
    if (chunk == listpdl_shelf_start(shelf))
        pool_free_metadata(budget, self->shelves[shelf], shelf_bytes(shelf));
}

bool listpdl_grow(listpdl *self, pool *budget, size_t *promise) {
    const size_t chunk = listpdl_chunk_of(self->capacity);
    const size_t shelf = listpdl_shelf_of(chunk);
    if (chunk == listpdl_shelf_start(shelf) &&
        !(self->shelves[shelf] =
              pool_redeem_metadata(budget, alignof(slot *), shelf_bytes(shelf), promise)))
        return false;
    slot *const slots = pool_redeem_metadata(budget, alignof(slot), chunk_bytes(chunk), promise);
    if (!slots) {
        free_shelf_if_first(self, budget, chunk);
        return false;
    }
    *listpdl_chunk(self, chunk) = slots;
    self->capacity = listpdl_chunk_start(chunk + 1);
    return true;
}

static void free_last_chunk(listpdl *self, pool *budget) {
    const size_t chunk = listpdl_chunk_of(self->capacity - 1);
    INVARIANT(no_freed_chunk_is_read, RELAXED(&self->length) <= listpdl_chunk_start(chunk));
    pool_free_metadata(budget, (void *)*listpdl_chunk(self, chunk), chunk_bytes(chunk));
    free_shelf_if_first(self, budget, chunk);
    self->capacity = listpdl_chunk_start(chunk);
}

void listpdl_shrink(listpdl *self, pool *budget, size_t pushes) {
    if (pthread_mutex_trylock(&self->pdlsem) != 0)
        return;
    while (listpdl_is_oversized(self) && listpdl_chunk_start(listpdl_chunk_of(
                                             self->capacity - 1)) >= listpdl_length(self) + pushes)
        free_last_chunk(self, budget);
    pthread_mutex_unlock(&self->pdlsem);
}

void listpdl_clear(listpdl *self, pool *budget) {
    pthread_mutex_lock(&self->pdlsem);
    listpdl_set_length(self, 0);
    while (self->capacity > 0)
        free_last_chunk(self, budget);
    pthread_mutex_unlock(&self->pdlsem);
}
