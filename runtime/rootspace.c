#include "runtime/rootspace.h"

void rootspace_init(rootspace *self) {
    atomic_init(&self->pages, NULL);
    pthread_mutex_init(&self->lock, NULL);
    self->vacant = NULL;
}

void rootspace_destroy(rootspace *self, pool *budget) {
    for (root_page *page = atomic_load(&self->pages); page;) {
        root_page *const next = page->next;
        pool_free_metadata(budget, page, sizeof *page);
        page = next;
    }
    pthread_mutex_destroy(&self->lock);
}

static void vacate(rootspace *self, slot *root) {
    store_slot(root, (word)self->vacant | VACANT_ROOT);
    self->vacant = root;
}

static void add_page(rootspace *self, pool *budget) {
    root_page *const page = pool_allocate_metadata(budget, ROOT_PAGE_SIZE, sizeof *page);
    if (!page)
        return;
    page->owner = self;
    page->next = atomic_load(&self->pages);
    for (size_t i = ROOTS_PER_PAGE; i-- > 0;)
        vacate(self, &page->roots[i]);
    atomic_store(&self->pages, page);
}

slot *rootspace_add(rootspace *self, pool *budget, word value) {
    pthread_mutex_lock(&self->lock);
    if (!self->vacant)
        add_page(self, budget);
    slot *const root = self->vacant;
    if (root) {
        self->vacant = (slot *)(load_slot(root) & ~VACANT_ROOT);
        store_slot(root, value);
    }
    pthread_mutex_unlock(&self->lock);
    return root;
}

void rootspace_remove(rootspace *self, slot *root) {
    pthread_mutex_lock(&self->lock);
    vacate(self, root);
    pthread_mutex_unlock(&self->lock);
}
