/* Tracing in an order that lets memory be fetched ahead. An object that is far from the last waits
 * in a short queue, while it and its mark are fetched. */
#ifndef RUNTIME_LAYOUTS_PREFETCH_H
#define RUNTIME_LAYOUTS_PREFETCH_H

#include "runtime/marking/gcpdl.h"

enum {
    /* An object within this distance of the last is traced at once. Raising it keeps closer to the
     * order of memory, and waits for more lines that nobody has fetched. */
    NEAR_BYTES = 64,
    /* A deeper queue hides more latency, and strays further from the order of memory. */
    PREFETCH_DEPTH = 16,
    ELEMENTS_LEFT_BEHIND = 64
};

typedef struct {
    word objects[PREFETCH_DEPTH];
    size_t added, removed;
} prefetch_queue;

static inline bool is_far(word object, word previous) {
    return object - previous + NEAR_BYTES > (size_t)2 * NEAR_BYTES;
}

static inline bool is_beside(word object, word previous) {
    return (object ^ previous) < (size_t)2 * NEAR_BYTES;
}

static inline bool is_drained(const prefetch_queue *queue) {
    return queue->added == queue->removed;
}

static inline word take_oldest(prefetch_queue *queue) {
    return queue->objects[queue->removed++ % PREFETCH_DEPTH];
}

/* Queues an object, and returns the oldest if that fills the queue, or else nil. */
static inline word postpone(prefetch_queue *queue, word object, const mark_byte *mark) {
    /* Its first fields may be on the next line, and its nearest child was often made just before.
     */
    __builtin_prefetch(words_of(object));
    __builtin_prefetch((const void *)(object + NEAR_BYTES / 2));
    __builtin_prefetch((const void *)(object - NEAR_BYTES));
    __builtin_prefetch((const void *)mark, 1);
    queue->objects[queue->added++ % PREFETCH_DEPTH] = object;
    return queue->added - queue->removed < PREFETCH_DEPTH ? NIL : take_oldest(queue);
}

static inline void return_postponed(tracer *gcpdl, prefetch_queue *queue) {
    while (!is_drained(queue))
        tracer_visit(gcpdl, queue->objects[--queue->added % PREFETCH_DEPTH]);
}

/* A trace's state, which stays in registers. */
typedef struct {
    tracer *gcpdl;
    arena tables;
    size_t depth;
    word current;
    word next; /* or nil */
} trail;

static inline size_t distance(word a, word b) {
    return a > b ? a - b : b - a;
}

/* Visits a value for a scanner. A pointer with its own tag is taken with no look at its mark.
 * The nearest is traced next: it was usually made close in time, so memory is read in order. */
static inline void follow(trail *self, word value, tag own) {
    if (tag_of(value) == own && self->next == NIL) {
        self->next = value;
    } else if (tag_of(value) == own && self->depth < TRACER_CAPACITY / 2) {
        const bool is_nearer = distance(value, self->current) < distance(self->next, self->current);
        self->gcpdl->entries[self->depth++] = is_nearer ? self->next : value;
        self->next = is_nearer ? value : self->next;
    } else if (is_pointer(value)) {
        self->gcpdl->depth = self->depth;
        tracer_visit(self->gcpdl, value);
        self->depth = self->gcpdl->depth;
    }
}

/* Ends a batch that was stacking from `floor` up. The rest of a long list goes under the elements
 * that it has left there, or the gcpdl would grow with the list. */
static inline void leave_off(tracer *gcpdl, size_t floor, word next) {
    tracer_visit(gcpdl, next);
    if (gcpdl->depth > floor + ELEMENTS_LEFT_BEHIND) {
        const word top = gcpdl->entries[gcpdl->depth - 1];
        gcpdl->entries[gcpdl->depth - 1] = gcpdl->entries[floor];
        gcpdl->entries[floor] = top;
    }
}

typedef bool object_test(const arena *memory, word value);
/* Follows what the current object, newly marked, points to. Returns how many slots it read. */
typedef size_t object_scanner(trail *self);

/* This is the body of a trace method, which goes on for as long as it meets its own objects. */
static inline __attribute__((always_inline)) void
trace_with_prefetch(tracer *gcpdl, tag own, object_test *is_own, object_scanner *scan) {
    const uint8_t colour = gcpdl->colour;
    const size_t floor = gcpdl->depth - 1;
    trail self = {gcpdl, *gcpdl->memory, floor, gcpdl->entries[floor], gcpdl->entries[floor]};
    prefetch_queue queue;
    queue.added = queue.removed = 0;
    size_t work = 0;
    for (const size_t budget = tracer_batch(gcpdl); work < budget; work++) {
        if (self.next == NIL && self.depth > 0)
            self.next = gcpdl->entries[--self.depth];
        word object = self.next;
        self.next = NIL;
        if (TANDEM_DETAIL_LIKELY(is_beside(object, self.current))) {
            /* It is in the same segment, and so in the same space. */
        } else if (is_own(&self.tables, object)) {
            if (is_far(object, self.current) &&
                (object = postpone(&queue, object, mark_of(&self.tables, object))) == NIL)
                continue;
        } else {
            self.next = object;
            if (is_drained(&queue))
                break;
            object = take_oldest(&queue);
        }
        self.current = object;
        mark_byte *const mark =
            own == TAG_WORD ? word_mark_of(object) : granule_mark_of(&self.tables, object);
        if (load_mark(mark) & colour)
            continue;
        store_mark(mark, colour);
        at_point(POINT_MARKED);
        work += scan(&self) / 2;
    }
    gcpdl->work += work;
    gcpdl->depth = self.depth;
    return_postponed(gcpdl, &queue);
    leave_off(gcpdl, floor, self.next);
}

#endif
