/* How a space's objects are allocated, traced, relocated, updated and swept. The phases know
 * objects only through this interface, and call it once for a segment or a batch. */
#ifndef RUNTIME_LAYOUT_H
#define RUNTIME_LAYOUT_H

#include "runtime/marks.h"
#include "sync/sync.h"

typedef struct tracer tracer;

/* The addresses [next, end) */
typedef struct {
    uintptr_t next;
    uintptr_t end;
} extent;

/* The low pointer of the two-pointer scheme, over segments that no allocator can reach. */
typedef struct {
    const arena *memory;
    sync_processor *gc;
    uint8_t colour;
    segment *const *next_target;
    extent unsearched; /* of the current target */
    extent run;
} relocation;

typedef void reference_visitor(void *context, size_t index, word value);

typedef struct {
    /* The next run of free cells in a stretch that the caller owns; empty at the stretch's end. */
    extent (*next_run)(const arena *memory, const space *home, extent *stretch);
    /* Marks the object on top of the gcpdl, which is of this layout, and gcpushes what it points
     * to. May go on with others, for a bounded time. */
    void (*trace)(tracer *gcpdl);
    /* Frees every cell that is not marked. Returns the number that are. */
    uint32_t (*sweep)(const arena *memory, segment *swept, uint8_t colour, bool poison);
    /* Moves a condemned segment's objects. Returns the bytes moved. NULL: they never move. */
    size_t (*relocate)(relocation *targets, segment *condemned);
    /* Normalizes the pointers in marked objects. NULL: there are none. */
    void (*update)(const arena *memory, segment *updated, uint8_t colour);
    /* For the verifier, which must not depend on trace. NULL: no pointers. */
    void (*each_reference)(const space *home, word object, reference_visitor *visit, void *context);
} layout;

extern const layout cells_layout, vector_layout, large_vector_layout, bytes_layout,
    large_bytes_layout;

#endif
