/* The nursery: what dies in its section never reaches the collector.
 *
 * A loose value belongs to one thread, and every way out of that thread is a call of ours. So a new
 * object is *private* until it is stored where another processor may look. It is then only a
 * compound loose value: the collector does not know of it, and it is dead when its section ends.
 *
 *   claim     A thread gives MARK_PRIVATE to each free cell of a stretch that it claims. The cell
 *             keeps that mark when it is allocated, so allocation writes no mark.
 *   publish   A store into anything public first walks what the value reaches privately, and gives
 *             each object the mark that it would be born with now. Nothing moves.
 *   rewind    Between sections every cell that still has MARK_PRIVATE is free, and each allocator
 *             starts again at its first stretch. It drops the parts that survivors have filled.
 *   tenure    If a section passes the limit, or a walk would be long, all that is private becomes
 *             public at once, with no walk. The nursery is then closed until the section ends.
 *   bypass    If most objects get published, the nursery stays closed for a while.
 *
 * Three rules make that sound. stress/verify/models/nursery.pml drops each in turn.
 *
 * 1. No public object, root or settled listpdl slot points to a private object (barrier.h).
 * 2. The fields of a private object get the barrier that those of any new object get in that state.
 *    So to publish or tenure an object is only to change its mark.
 * 3. Tenure must not revive garbage. Where objects are born marked, update would read a dead one of
 *    an earlier section, whose pointers may dangle. So such a section begins with a rewind. */
#ifndef MUTATOR_ALLOCATION_NURSERY_H
#define MUTATOR_ALLOCATION_NURSERY_H

#include "mutator/mutator.h"

enum {
    /* One walk reads so many objects and slots at most. More would tenure less and stall longer. */
    WALK_BUDGET = 8192
};

/* Returns how many entries a mutator of this heap needs in its table of stretches. */
size_t nursery_table_length(const heap *owner);
/* The mutator must be zeroed but for its heap and its gates. */
void nursery_init(tandem_mutator *m);
/* Counts what the thread leaves behind as it detaches. */
void nursery_finish(tandem_mutator *m);

/* Makes a private object public, with all that it reaches. It takes its work out of the budget, and
 * tenures if that runs out. It waits for nothing, so the caller may be munching. */
void publish_within(tandem_mutator *m, word object, size_t *budget);
void publish(tandem_mutator *m, word object);
/* Does the same for a private object that has not been filled, and so reaches nothing. */
void publish_unfilled(tandem_mutator *m, word object, size_t bytes);

/* These three need the pair gate shut, and no loose value to exist. */
void nursery_review(tandem_mutator *m);
void nursery_rewind(tandem_mutator *m);
/* Drops every stretch, since a new epoch has begun. */
void nursery_forget(tandem_mutator *m, bool is_next_epoch);

/* `has_survived` says that a walk found too much, which is evidence for a bypass. */
void tenure(tandem_mutator *m, bool has_survived);

/* The allocator calls these as it runs out of cells. The first may tenure. */
void nursery_mind_limit(tandem_mutator *m);
/* Moves the allocator on to the next stretch that it has kept. Returns false if there is none. */
bool nursery_reuse_stretch(tandem_mutator *m, const space *home);
/* Takes in the allocator's new stretch. Returns how many of its bytes the pacer should hear of. */
size_t nursery_adopt_stretch(tandem_mutator *m, const space *home);

static inline size_t bytes_since_rewind(const tandem_mutator *m) {
    return m->gates.allocated_bytes - m->nursery.rewound_at;
}

static inline bool is_born_marked(const tandem_mutator *m) {
    return m->state >= GCSTATE_SEAL && m->state <= GCSTATE_RELOCATE;
}

/* Returns the mark that an object gets on becoming public in this section. */
static inline uint8_t birth_mark(const tandem_mutator *m) {
    return is_born_marked(m) ? m->colour : 0;
}

/* This takes any value. The trait spares most old objects a read of their mark. */
static inline bool is_private(const tandem_mutator *m, word value) {
    const arena *const memory = &m->heap->memory;
    return m->nursery.is_open && is_pointer(value) &&
           (load_traits(memory, value) & TRAIT_NURSERY) &&
           load_mark(mark_of(memory, value)) == MARK_PRIVATE;
}

/* Returns the value, which other processors may now be shown. */
static inline word made_public(tandem_mutator *m, word value) {
    if (is_private(m, value))
        publish(m, value);
    return value;
}

static inline void count_published(tandem_mutator *m, size_t bytes) {
    m->nursery.published_bytes += bytes;
    m->published_bytes += bytes;
}

#endif
