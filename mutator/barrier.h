/* The barriers: what a list processor does, by its section's gcstate, to store a value or to touch
 * an object. A store that is not inline goes through one of the three functions named prepare, by
 * where it lands. The exceptions say why where they stand: the paper's clobber, a finalizer's
 * object, bulk stores and pure copies. In outline:
 *
 *   store(holder, value):
 *       if holder is not private:  publish(value)          1
 *       if marking:                shade(value)            2
 *       if objects move:           value = normalize(value)    3
 *       end the summary of holder's segment                4
 *
 * 1. Others may now find the value, so its owner must not reuse it (allocation/nursery.h).
 * 2. This is an insertion barrier, and the paper's gcpush. Without it a thread could take the only
 *    pointer to an object from where the marker has yet to look, and put it where the marker has
 *    been. In the mark state a new or private holder needs none, since it is unmarked and will be
 *    traced if it is kept. In the seal state it will be born marked, and never traced.
 * 3. Without this an old address could land in a slot that update has passed.
 * 4. Without this update could skip a segment that now points to a condemned one.
 *
 *   touch(object):
 *       if relocating, and object is condemned and unmoved:  munch(object)    5
 *       if objects move:           object = normalize(object)                 6
 *
 * 5. Without this a store could land between the copy and the flag, and be lost, or a load could
 *    take the new address for the first field.
 * 6. This is a forwarding read barrier. It runs on the object that is touched, and not on the value
 *    that is loaded, so a loose value may be an old address until its section ends.
 *
 * The models are cycle.pml, munch.pml, unmark.pml and nursery.pml in stress/verify/models. */
#ifndef MUTATOR_BARRIER_H
#define MUTATOR_BARRIER_H

#include "mutator/allocation/nursery.h"
#include "mutator/objects/pair_table.h"

static inline bool is_marking(const tandem_mutator *m) {
    return m->state <= GCSTATE_SEAL;
}

static inline bool objects_move(const tandem_mutator *m) {
    return m->state == GCSTATE_RELOCATE || m->state == GCSTATE_UPDATE;
}

static inline word normalized(const tandem_mutator *m, word value) {
    return objects_move(m) ? normalize(&m->heap->memory, value) : value;
}

/* A private object does not count, since the marker must never hear of one. */
static inline bool is_unmarked(const tandem_mutator *m, word value) {
    return is_pointer(value) &&
           !(load_mark(mark_of(&m->heap->memory, value)) & (m->colour | MARK_GREY | MARK_PRIVATE));
}

/* Sees to it that a marker will trace the value, if this section's cycle is marking. */
static inline void shade(tandem_mutator *m, word value) {
    if (is_marking(m) && is_unmarked(m, value))
        gcpush(&m->processor->gcpdl, &m->heap->spills, value);
}

/* Returns what to store in a root, or in any other slot that the collector may be reading. */
static inline word prepare_store(tandem_mutator *m, word value) {
    INVARIANT(stores_are_made_in_a_section, m->depth > 0);
    at_point(POINT_BARRIER);
    shade(m, made_public(m, value));
    return normalized(m, value);
}

/* Returns what to store in a field of an object that no other processor can reach yet. */
static inline word prepare_field(tandem_mutator *m, word holder, word value) {
    if (!is_pointer(value))
        return value;
    if (is_private(m, value) && !is_private(m, holder))
        publish(m, value);
    if (m->state == GCSTATE_SEAL)
        shade(m, value);
    return normalized(m, value);
}

/* Returns what to store in a component of any object, which is given by its current address. */
static inline word prepare_component(tandem_mutator *m, word holder, word value) {
    INVARIANT(normalize_the_holder, !objects_move(m) || !has_moved(&m->heap->memory, holder) ||
                                        form_of(&m->heap->memory, holder) == FORM_LIST_WORD);
    if (is_private(m, holder))
        return prepare_field(m, holder, value);
    remove_trait(&m->heap->memory, holder, TRAIT_SUMMARIZED);
    return prepare_store(m, value);
}

/* Fills a word of a new object. */
static inline void fill_field(tandem_mutator *m, word holder, size_t index, word value) {
    words_of(holder)[index] = prepare_field(m, holder, value);
}

void munch_counting_stall(tandem_mutator *m, word object);

static inline bool may_yet_move(const tandem_mutator *m, word object) {
    return m->state == GCSTATE_RELOCATE && is_condemned(&m->heap->memory, object);
}

/* Returns the object's address, which stays current until let_go. */
static inline word grasp(tandem_mutator *m, word object) {
    if ((m->state == GCSTATE_RELOCATE && m->follows_paper) ||
        (may_yet_move(m, object) && !has_moved(&m->heap->memory, object)))
        munch_counting_stall(m, object);
    /* An object moves once in a cycle, so its new address needs no munch. */
    const word current = normalized(m, object);
    at_point(POINT_GRASPED);
    return current;
}

static inline void let_go(tandem_mutator *m) {
    at_point(POINT_LETTING_GO);
    if (m->is_munching)
        unmunch(&m->processor->sync);
    m->is_munching = false;
}

/* A quick path asks this, and checks nothing else. It implies that a section is open. */
static inline bool needs_no_grasp(const tandem_mutator *m, word object) {
    return gates_are_open(m) ||
           (m->gates.reads_uncondemned && !is_condemned(&m->heap->memory, object));
}

/* This takes no munch: a new address is learned only through the old one's flag, so whoever holds
 * both can see that flag. Aliases differ, and may wait, so the caller must be munching nothing. */
static inline bool identical(tandem_mutator *m, word a, word b) {
    const alias_operations *const aliases = a != b ? aliases_of(m, a) : NULL;
    if (aliases && aliases == aliases_of(m, b))
        return aliases->are_same(m, a, b);
    return a == b || normalized(m, a) == normalized(m, b);
}

/* These four take the index of a word, in any object but a list word or a pair of halves. */

static inline word select_component(tandem_mutator *m, word object, size_t index) {
    const word value = load_slot(&slots_of(grasp(m, object))[index]);
    let_go(m);
    return value;
}

void store_component(tandem_mutator *m, word object, size_t index, word value);
bool swap_component(tandem_mutator *m, word object, size_t index, word expected, word desired);
/* This is store_component for a cell, which under sync=semaphore keeps the paper's barrier. */
void clobber(tandem_mutator *m, word cell, size_t index, word value);

bool swap_root(tandem_mutator *m, slot *root, word expected, word desired);

/* Returns the address that the object keeps until the section ends, unless the program replaces it.
 */
word hold_still(tandem_mutator *m, word object);

/* While this holds, an unmarked target is dead and reads as nil, but may yet have to be cleared. */
static inline bool marks_are_final(const tandem_mutator *m) {
    return is_marking(m) && atomic_load(&m->heap->weak_latch) == LATCH_CLOSED;
}

/* Returns what a weak pointer that was just loaded stands for: nil, or a value as good as any. */
word read_weakly(tandem_mutator *m, word target);

#endif
