/* Tracing in an order that lets memory be fetched ahead. An object that is far from the last waits
 * in a short queue, while it and its mark are fetched. */
#ifndef RUNTIME_LAYOUTS_PREFETCH_H
#define RUNTIME_LAYOUTS_PREFETCH_H

#include "runtime/gcpdl.h"

enum {
    /* The hardware prefetches within this distance of the object just traced. */
    NEAR_BYTES = 1024,
    PREFETCH_DEPTH = 16
};

typedef struct {
    word objects[PREFETCH_DEPTH];
    size_t added, removed;
} prefetch_queue;

static inline bool is_far(word object, word previous) {
    return object - previous + NEAR_BYTES > (size_t)2 * NEAR_BYTES;
}

static inline bool is_drained(const prefetch_queue *queue) {
    return queue->added == queue->removed;
}

static inline word take_oldest(prefetch_queue *queue) {
    return queue->objects[queue->removed++ % PREFETCH_DEPTH];
}

/* Queues an object, and returns the oldest if that fills the queue, or else nil. */
static inline word postpone(prefetch_queue *queue, word object, const mark_byte *mark) {
    __builtin_prefetch(words_of(object));
    __builtin_prefetch((const void *)mark, 1);
    queue->objects[queue->added++ % PREFETCH_DEPTH] = object;
    return queue->added - queue->removed < PREFETCH_DEPTH ? NIL : take_oldest(queue);
}

static inline void return_postponed(tracer *gcpdl, prefetch_queue *queue) {
    while (!is_drained(queue))
        tracer_visit(gcpdl, queue->objects[--queue->added % PREFETCH_DEPTH]);
}

/* tracer_visit, but a pointer with this tag is pushed without a look at its mark. */
static inline void visit_later(tracer *gcpdl, word value, tag own) {
    if (tag_of(value) == own && gcpdl->depth < TRACER_CAPACITY / 2)
        gcpdl->entries[gcpdl->depth++] = value;
    else
        tracer_visit(gcpdl, value);
}

typedef bool object_test(const arena *memory, word value);
/* Visits what a newly marked object points to, and returns how many slots that was. */
typedef size_t object_scanner(tracer *gcpdl, word object);

/* A layout's trace: goes on for as long as its own objects are on top. */
static inline __attribute__((always_inline)) void
trace_with_prefetch(tracer *gcpdl, object_test *is_own, object_scanner *scan) {
    const arena tables = *gcpdl->memory;
    const uint8_t colour = gcpdl->colour;
    prefetch_queue queue;
    queue.added = queue.removed = 0;
    word previous = tracer_top(gcpdl);
    for (size_t work = 0, budget = tracer_batch(gcpdl); work < budget; work++) {
        word next = tracer_top(gcpdl);
        if (is_own(&tables, next)) {
            gcpdl->depth--;
            if (is_far(next, previous) &&
                (next = postpone(&queue, next, mark_of(&tables, next))) == NIL)
                continue;
        } else if (!is_drained(&queue)) {
            next = take_oldest(&queue);
        } else {
            break;
        }
        previous = next;
        mark_byte *const mark = mark_of(&tables, next);
        if (load_mark(mark) & colour)
            continue;
        store_mark(mark, colour);
        at_point(POINT_MARKED);
        work += scan(gcpdl, next) / 2;
    }
    return_postponed(gcpdl, &queue);
}

#endif
