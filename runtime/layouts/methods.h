/* How a space's objects are traced, relocated, updated and swept. The phases know
 * objects only through this interface, and call it once for a segment or a batch. */
#ifndef RUNTIME_LAYOUTS_METHODS_H
#define RUNTIME_LAYOUTS_METHODS_H

#include "runtime/marking/marks.h"
#include "runtime/memory/pool.h"
#include "sync/sync.h"

typedef struct tracer tracer;

/* The addresses [next, end) */
typedef struct {
    uintptr_t next, end;
} extent;

/* A part of one space's relocation. `run` is the low pointer of the two-pointer scheme, over target
 * segments that no allocator can reach. */
typedef struct {
    const arena *memory;
    pool *budget;
    sync_processor *gc;
    const atomic_bool *stopping; /* the heap is being destroyed */
    _Atomic uint64_t *work_done; /* The pacer counts here the cells that have been dealt with. */
    uint8_t colour;
    space *home;
    segment *const *condemned;
    size_t condemned_count;
    segment *const *next_target;
    segment *const *end_of_targets;
    extent unsearched; /* of the current target */
    extent run;
    size_t moved_bytes;
} relocation;

typedef void reference_visitor(void *context, size_t index, word value);

typedef struct {
    /* Marks the object on top of the gcpdl, which is of this space, and gcpushes what it points
     * to. May go on with others, for a bounded time. */
    void (*trace)(tracer *gcpdl);
    /* Makes nil of a marked object's weak pointers to unmarked ones. NULL: it has none. */
    void (*forget_dead)(const arena *memory, word holder, uint8_t colour);
    /* Frees every cell that is not marked, and sets the segment's live and spare cells. */
    void (*sweep)(const arena *memory, segment *swept, uint8_t colour, bool poison);
    /* After a sweep: counts the live cells by finer kinds than the space. NULL: it has none. */
    void (*take_census)(const arena *memory, const segment *swept);
    /* Moves the condemned objects, or as many as it can. NULL: they never move. */
    void (*relocate)(relocation *plan);
    /* Relocation rearranges cells, so it wants empty targets, and gains even on a full segment. */
    bool rearranges;
    /* Normalizes the pointers in marked objects. NULL: there are none. */
    void (*update)(const arena *memory, segment *updated, uint8_t colour);
    /* Apart from trace, on which the verifier must not depend. NULL: no pointers. */
    void (*each_reference)(const arena *memory, word object, reference_visitor *visit,
                           void *context);
} space_methods;

extern const space_methods cell_methods, vector_methods, large_vector_methods, bytes_methods,
    large_bytes_methods, record_methods, large_record_methods, halves_methods, list_word_methods,
    weak_methods, weak_entry_methods, finalizer_methods, stack_methods;

#endif
