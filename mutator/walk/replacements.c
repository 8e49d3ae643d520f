#include "mutator/walk/replacements.h"

#include "mutator/barrier.h"
#include "runtime/layouts/lists/list_word.h"

subscriber *subscribe(tandem_mutator *m) {
    /* It is not on the stack, which a visitor may unwind by longjmp or by ending its thread. */
    subscriber *const self = allocate_scratch(1, sizeof *self);
    if (!self)
        return NULL;
    self->owner = m;
    munch_counting_stall(m, REPLACE_MUNCH);
    self->next = m->heap->subscribers;
    m->heap->subscribers = self;
    let_go(m);
    return self;
}

void unsubscribe(tandem_mutator *m, subscriber *self) {
    munch_counting_stall(m, REPLACE_MUNCH);
    subscriber **link = &m->heap->subscribers;
    while (*link != self)
        link = &(*link)->next;
    *link = self->next;
    let_go(m);
    word_stack_free(&self->news);
    system_free(self);
}

bool take_news(tandem_mutator *m, subscriber *self, word_stack *taken) {
    const word_stack emptied = {taken->words, taken->capacity, 0};
    munch_counting_stall(m, REPLACE_MUNCH);
    *taken = self->news;
    self->news = emptied;
    const bool has_lost_news = self->has_lost_news;
    atomic_store(&self->has_news, false);
    let_go(m);
    if (has_lost_news)
        fail(TANDEM_NO_MEMORY,
             "the system refused memory to note the list cells that were replaced during a walk");
    return !has_lost_news;
}

void announce_replacement(tandem_mutator *m, word cell, word extension) {
    INVARIANT(news_is_told_in_a_munch, m->is_munching);
    for (subscriber *told = m->heap->subscribers; told; told = told->next) {
        /* Another thread's walk cannot have met a private cell, so the news would waste memory. */
        if (told->owner != m && is_private(m, cell))
            continue;
        const word item[NEWS_WORDS] = {[NEWS_CELL] = cell, [NEWS_EXTENSION] = extension};
        told->has_lost_news =
            told->has_lost_news || !word_stack_push_all(&told->news, item, NEWS_WORDS);
        atomic_store(&told->has_news, true);
    }
}
