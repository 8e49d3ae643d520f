/* A snake leads from a replaced cell to its heir, and nothing leads back. A walk that has seen the
 * cell would therefore take the heir for a new pair. So each walk that meets such cells subscribes
 * to news of them, and whoever replaces one first tells every subscriber.
 *
 * The list of subscribers and their news are kept under REPLACE_MUNCH, in which snakes are made. So
 * a walk that has seen a snake also sees that it has news, and once it has taken the news, every
 * replacement in it has been made or has failed. */
#ifndef MUTATOR_WALK_REPLACEMENTS_H
#define MUTATOR_WALK_REPLACEMENTS_H

#include "mutator/mutator.h"
#include "mutator/objects/address_map.h"

/* Each item of news is this many words. */
enum {
    NEWS_CELL,
    NEWS_EXTENSION, /* It is the new cell that set_cdr made, or nil for the NQL-RAM's Replace. */
    NEWS_WORDS
};

struct subscriber {
    subscriber *next;
    const tandem_mutator *owner;
    word_stack news;
    bool has_lost_news; /* The system refused memory for an item. */
    atomic_bool has_news;
};

/* Returns NULL, with the error set, if there is no memory. */
subscriber *subscribe(tandem_mutator *m);
void unsubscribe(tandem_mutator *m, subscriber *self);
/* Moves the news to `taken`, whose former contents are dropped. Returns false, with the error set,
 * if some was lost. */
bool take_news(tandem_mutator *m, subscriber *self, word_stack *taken);

/* The caller holds REPLACE_MUNCH, and is about to try to make the cell a snake. */
void announce_replacement(tandem_mutator *m, word cell, word extension);

#endif
