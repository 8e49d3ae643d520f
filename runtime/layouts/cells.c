/* Steele's cells: a fixed number of pointers, perhaps raw words after them, and no header. A pair
 * is a cell of two. */
#include "runtime/gcpdl.h"
#include "runtime/layouts/uniform.h"

enum {
    /* The hardware prefetches within this distance of the pair just traced. */
    NEAR_BYTES = 1024,
    PREFETCH_DEPTH = 16
};

/* Pairs that wait their turn while their memory is fetched. */
typedef struct {
    word pairs[PREFETCH_DEPTH];
    size_t added, removed;
} prefetch_queue;

static inline bool is_far(word pair, word previous) {
    return pair - previous + NEAR_BYTES > (size_t)2 * NEAR_BYTES;
}

/* Queues a pair, and returns the oldest if that fills the queue, or else nil. */
static inline word postpone(prefetch_queue *queue, const arena *tables, word pair) {
    __builtin_prefetch(words_of(pair));
    __builtin_prefetch(granule_mark_of(tables, pair), 1);
    queue->pairs[queue->added++ % PREFETCH_DEPTH] = pair;
    if (queue->added - queue->removed < PREFETCH_DEPTH)
        return NIL;
    return queue->pairs[queue->removed++ % PREFETCH_DEPTH];
}

/* tracer_push, for a caller that has the depth in a register */
static inline void stack(tracer *gcpdl, size_t *depth, word pointer) {
    if (*depth < TRACER_CAPACITY)
        gcpdl->entries[(*depth)++] = pointer;
    else if (!is_marked(gcpdl->memory, pointer, gcpdl->colour))
        spill(gcpdl->spills, pointer);
}

/* Marks a pair, stacks one of its pointers if it has two, and returns the other, or nil. */
static inline word scan_pair(tracer *gcpdl, size_t *depth, mark_byte *mark, uint8_t colour,
                             word pair) {
    if (load_mark(mark) & colour)
        return NIL;
    store_mark(mark, colour);
    const slot *const halves = (const slot *)(pair - TAG_PAIR);
    const word car = load_slot(&halves[0]);
    const word cdr = load_slot(&halves[1]);
    if (!is_pointer(car))
        return is_pointer(cdr) ? cdr : NIL;
    if (!is_pointer(cdr))
        return car;
    /* The later one was usually made just before this pair: following it reads memory in order. */
    stack(gcpdl, depth, smaller(car, cdr));
    return larger(car, cdr);
}

/* The collector's hottest loop, with its state in registers. */
static void trace_pairs(tracer *gcpdl) {
    const arena tables = {.marks_origin = gcpdl->memory->marks_origin};
    const uint8_t colour = gcpdl->colour;
    prefetch_queue queue;
    queue.added = queue.removed = 0;
    word next = gcpop(gcpdl);
    word previous = next;
    size_t depth = gcpdl->depth;

    for (size_t budget = TRACE_BATCH; budget > 0; budget--) {
        if (next == NIL && depth > 0)
            next = gcpdl->entries[--depth];
        if (tag_of(next) != TAG_PAIR) {
            if (queue.added == queue.removed)
                break;
            /* Finish the queue first, or its pairs would pile up under a large vector. */
            if (next != NIL)
                stack(gcpdl, &depth, next);
            next = queue.pairs[queue.removed++ % PREFETCH_DEPTH];
        } else if (is_far(next, previous) && (next = postpone(&queue, &tables, next)) == NIL) {
            continue;
        }
        previous = next;
        next = scan_pair(gcpdl, &depth, granule_mark_of(&tables, next), colour, next);
    }
    gcpdl->depth = depth;
    while (queue.added != queue.removed)
        tracer_visit(gcpdl, queue.pairs[--queue.added % PREFETCH_DEPTH]);
    tracer_visit(gcpdl, next);
}

/* A grey cell is on a gcpdl already. To push it again would let a program that keeps unmarking two
 * cells that point at each other hold the marker between them for ever. */
static void trace_munched_cell(tracer *gcpdl, word cell) {
    munch(gcpdl->gc, cell);
    const slot_range slots = slots_in_cell(space_of(gcpdl->memory, cell), cell);
    for (size_t i = tracer_mark(gcpdl, cell) ? 0 : slots.count; i < slots.count; i++) {
        const word value = load_slot(&slots.first[i]);
        if (is_pointer(value) && load_mark(mark_of(gcpdl->memory, value)) != MARK_GREY)
            tracer_visit(gcpdl, value);
    }
    unmunch(gcpdl->gc);
}

static void trace_cells(tracer *gcpdl) {
    if (gcpdl->munches) {
        trace_munched_cell(gcpdl, gcpop(gcpdl));
    } else if (tag_of(tracer_top(gcpdl)) == TAG_PAIR && !gcpdl->is_watched) {
        trace_pairs(gcpdl);
    } else {
        const word cell = gcpop(gcpdl);
        if (tracer_mark(gcpdl, cell))
            tracer_visit_slots(gcpdl, slots_in_cell(space_of(gcpdl->memory, cell), cell));
    }
}

const layout cells_layout = {
    .next_run = uniform_next_run,
    .trace = trace_cells,
    .sweep = uniform_sweep,
    .relocate = uniform_relocate,
    .update = cells_update,
    .each_reference = cells_each_reference,
};
