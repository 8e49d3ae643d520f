/* The paper's rootspace: slots that never move and are always accessible. */
#ifndef RUNTIME_ROOTS_ROOTSPACE_H
#define RUNTIME_ROOTS_ROOTSPACE_H

#include "runtime/memory/pool.h"

#include <pthread.h>

enum {
    ROOT_PAGE_SIZE = TANDEM_DETAIL_ROOT_PAGE_SIZE,
    ROOTS_PER_PAGE = ROOT_PAGE_SIZE / sizeof(slot) - 2
};

typedef struct rootspace rootspace;
typedef struct root_page root_page;

/* A page is aligned to its size, so that a root leads to its page. */
struct root_page {
    uintptr_t owner; /* The inline path expects the address of the rootspace here. */
    root_page *next;
    slot roots[ROOTS_PER_PAGE];
};

struct rootspace {
    _Atomic(root_page *) pages; /* only the gc processor unlinks one, so it reads with no lock */
    pthread_mutex_t lock;
    slot *vacant;
    _Atomic size_t vacancies;    /* written under the lock */
    size_t kept;                 /* So many of those are for the promises that paid for them. */
    size_t vacancies_after_trim; /* the gc processor's own */
};

void rootspace_init(rootspace *self);
void rootspace_destroy(rootspace *self, pool *budget);
/* Returns NULL if there is no memory. If the promise pays for a page, its vacancies are kept for
 * the caller, and *kept counts those that are left. */
slot *rootspace_add(rootspace *self, pool *budget, word value, size_t *promise, size_t *kept);
/* Lets any thread have the vacancies that were kept for the caller. */
void rootspace_release(rootspace *self, size_t *kept);
void rootspace_remove(rootspace *self, slot *root);
/* Has the gc processor free the pages that hold no root, once many have been destroyed. */
void rootspace_trim(rootspace *self, pool *budget);

/* A vacant root holds the address of the next, with this bit. To the collector it is a constant. */
#define VACANT_ROOT TANDEM_DETAIL_VACANT_ROOT

static inline bool is_vacant_root(word contents) {
    return (contents & VACANT_ROOT) != 0;
}

static inline const rootspace *rootspace_of(const slot *root) {
    return (const rootspace *)((const root_page *)((uintptr_t)root &
                                                   ~(uintptr_t)(ROOT_PAGE_SIZE - 1)))
        ->owner;
}

#endif
