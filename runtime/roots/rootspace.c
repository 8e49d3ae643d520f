/* This hands out roots from pages, and frees the pages that empty. */
#include "runtime/roots/rootspace.h"

enum {
    /* A trim reads every page under the lock, so it waits until there may be something to gain. */
    VACANCIES_BEFORE_TRIM = 16 * ROOTS_PER_PAGE
};

void rootspace_init(rootspace *self) {
    atomic_init(&self->pages, NULL);
    pthread_mutex_init(&self->lock, NULL);
    self->vacant = NULL;
    self->vacancies = self->kept = self->vacancies_after_trim = 0;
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
    self->vacancies++;
}

static void add_page(rootspace *self, pool *budget, size_t *promise, size_t *kept) {
    const bool is_promised = *promise > 0;
    root_page *const page = pool_redeem_metadata(budget, ROOT_PAGE_SIZE, sizeof *page, promise);
    if (!page)
        return;
    page->owner = (uintptr_t)self;
    page->next = atomic_load(&self->pages);
    for (size_t i = ROOTS_PER_PAGE; i-- > 0;)
        vacate(self, &page->roots[i]);
    atomic_store(&self->pages, page);
    *kept = is_promised ? ROOTS_PER_PAGE : 0;
    self->kept += *kept;
}

slot *rootspace_add(rootspace *self, pool *budget, word value, size_t *promise, size_t *kept) {
    pthread_mutex_lock(&self->lock);
    if (*kept == 0 && self->vacancies == self->kept)
        add_page(self, budget, promise, kept);
    if (*kept > 0) {
        --*kept;
        self->kept--;
    }
    slot *const root = self->vacancies > self->kept ? self->vacant : NULL;
    if (root) {
        INVARIANT(a_root_has_one_owner, is_vacant_root(RELAXED(root)));
        self->vacant = (slot *)(load_slot(root) & ~VACANT_ROOT);
        self->vacancies--;
        store_slot(root, value);
    }
    pthread_mutex_unlock(&self->lock);
    return root;
}

void rootspace_release(rootspace *self, size_t *kept) {
    if (*kept == 0)
        return;
    pthread_mutex_lock(&self->lock);
    self->kept -= *kept;
    pthread_mutex_unlock(&self->lock);
    *kept = 0;
}

void rootspace_remove(rootspace *self, slot *root) {
    INVARIANT(a_root_returns_to_its_rootspace, rootspace_of(root) == self);
    pthread_mutex_lock(&self->lock);
    vacate(self, root);
    pthread_mutex_unlock(&self->lock);
}

static bool is_empty(const root_page *page) {
    for (size_t i = 0; i < ROOTS_PER_PAGE; i++)
        if (!is_vacant_root(load_slot(&page->roots[i])))
            return false;
    return true;
}

static void free_empty_pages(rootspace *self, pool *budget) {
    size_t spare_pages = (self->vacancies - self->kept) / ROOTS_PER_PAGE;
    root_page *remaining = NULL;
    self->vacant = NULL;
    self->vacancies = 0;
    for (root_page *page = atomic_load(&self->pages), *next = NULL; page; page = next) {
        next = page->next;
        if (spare_pages > 0 && is_empty(page)) {
            spare_pages--;
            pool_free_metadata(budget, page, sizeof *page);
            continue;
        }
        for (size_t i = 0; i < ROOTS_PER_PAGE; i++)
            if (is_vacant_root(load_slot(&page->roots[i])))
                vacate(self, &page->roots[i]);
        page->next = remaining;
        remaining = page;
    }
    atomic_store(&self->pages, remaining);
}

void rootspace_trim(rootspace *self, pool *budget) {
    const size_t vacancies = atomic_load_explicit(&self->vacancies, memory_order_relaxed);
    if (vacancies < self->vacancies_after_trim + VACANCIES_BEFORE_TRIM) {
        self->vacancies_after_trim = smaller(self->vacancies_after_trim, vacancies);
        return;
    }
    pthread_mutex_lock(&self->lock);
    free_empty_pages(self, budget);
    self->vacancies_after_trim = self->vacancies;
    pthread_mutex_unlock(&self->lock);
}
