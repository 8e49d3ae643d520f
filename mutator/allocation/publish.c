/* The walk that makes private objects public: see nursery.h. It changes marks and nothing else. */
#include "mutator/allocation/nursery.h"

enum {
    /* The walk's stack is on the thread's own. If it fills, the walk gives way to tenure. */
    WALK_DEPTH = 1024,
    /* A nursery that has passed this much has left the nearest caches. A jump of over a page in it
     * then counts as so much more work. Raising the cost tenures sooner, and stalls for less. */
    CACHED_BYTES = 512 * 1024,
    COST_OF_JUMP = 16
};

typedef struct {
    /* The first is a copy, which stays in registers so long as only the second is lent. */
    const arena *memory, *original;
    uint8_t mark;
    size_t depth; /* This passes WALK_DEPTH if an object did not fit. */
    word *stack;
} walk;

static inline void meet(walk *self, word value) {
    if (!is_pointer(value) || !(load_traits(self->memory, value) & TRAIT_NURSERY))
        return;
    mark_byte *const mark = mark_of(self->memory, value);
    if (load_mark(mark) != MARK_PRIVATE || self->depth > WALK_DEPTH)
        return;
    if (self->depth < WALK_DEPTH) {
        store_mark(mark, self->mark);
        self->stack[self->depth] = value;
    }
    self->depth++;
}

static void meet_reference(void *context, size_t index, word value) {
    (void)index;
    meet(context, value);
}

/* Meets what the object points to, and returns its size. The commonest kinds need no call. */
static inline size_t scan(walk *self, word object) {
    const word *const words = words_of(object);
    if (tag_of(object) == TAG_PAIR) {
        meet(self, words[1]);
        meet(self, words[0]);
        return 2 * sizeof(word);
    }
    const space *const home = space_of(self->memory, object);
    if (tag_of(object) == TAG_VECTOR) {
        for (size_t i = 1; i <= words[0]; i++)
            meet(self, words[i]);
    } else if (tag_of(object) == TAG_RECORD) {
        const tandem_template *const type = header_of(object);
        INVARIANT(weak_holders_are_born_public, type->weak_count == 0);
        for (size_t i = 0; i < type->strong_count; i++)
            meet(self, words[1 + type->pointer_fields[i]]);
        const slot_range tail = values_in_tail(object, type);
        for (size_t i = 0; i < tail.count; i++)
            meet(self, ((const word *)tail.first)[i]);
    } else if (home->methods->each_reference) {
        /* A copy lends its address, so that the walk itself can stay in registers. */
        walk lent = {self->original, self->original, self->mark, self->depth, self->stack};
        home->methods->each_reference(self->original, object, meet_reference, &lent);
        self->depth = lent.depth;
    }
    return home->cell_size;
}

void publish_within(tandem_mutator *m, word object, size_t *budget) {
    INVARIANT(only_private_objects_are_published, is_private(m, object));
    word stack[WALK_DEPTH];
    const arena tables = m->heap->memory;
    walk self = {&tables, &m->heap->memory, birth_mark(m), 1, stack};
    store_mark(mark_of(&tables, object), self.mark);
    stack[0] = object;
    size_t bytes = 0;
    size_t work = 0;
    const size_t jump_cost = bytes_since_rewind(m) > CACHED_BYTES ? COST_OF_JUMP : 0;
    for (word last = object; self.depth > 0 && self.depth <= WALK_DEPTH && work <= *budget;) {
        const word next = stack[--self.depth];
        work += (next ^ last) >= SEGMENT_PAGE_SIZE ? jump_cost : 0;
        last = next;
        const size_t size = scan(&self, next);
        bytes += size;
        work += tag_of(next) == TAG_BYTES ? 1 : divide_up(size, GRANULE_SIZE);
    }
    count_published(m, bytes);
    *budget = excess(*budget, work);
    if (self.depth > 0)
        tenure(m, true);
    at_point(POINT_PUBLISHED);
}

void publish(tandem_mutator *m, word object) {
    size_t budget = WALK_BUDGET;
    publish_within(m, object, &budget);
}

void publish_unfilled(tandem_mutator *m, word object, size_t bytes) {
    store_mark(mark_of(&m->heap->memory, object), birth_mark(m));
    count_published(m, bytes);
}
