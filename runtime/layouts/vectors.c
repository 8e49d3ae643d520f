/* A vector is a word for its length, then its slots. */
#include "runtime/gcpdl.h"
#include "runtime/layouts/uniform.h"

static slot_range slots_in_vector(word vector) {
    return (slot_range){slots_of(vector) + 1, *words_of(vector)};
}

static void trace_vector(tracer *gcpdl) {
    const word vector = gcpop(gcpdl);
    if (tracer_mark(gcpdl, vector))
        tracer_visit_slots(gcpdl, slots_in_vector(vector));
}

/* A slice at a time. The vector stays unmarked, and on the gcpdl, until its last. */
static void trace_large_vector(tracer *gcpdl) {
    const word vector = gcpop(gcpdl);
    if (is_marked(gcpdl->memory, vector, gcpdl->colour))
        return;
    size_t *const traced = &segment_of(gcpdl->memory, vector)->traced_slots;
    const slot_range all = slots_in_vector(vector);
    const slot_range slice = {all.first + *traced, smaller(all.count - *traced, TRACE_BATCH)};
    *traced += slice.count;
    if (*traced < all.count) {
        tracer_push(gcpdl, vector);
    } else {
        *traced = 0;
        tracer_mark(gcpdl, vector);
    }
    tracer_visit_slots(gcpdl, slice);
}

static void update_vector(const arena *memory, const space *home, word vector) {
    (void)home;
    update_slots(memory, slots_in_vector(vector));
}

static void update_vectors(const arena *memory, segment *updated, uint8_t colour) {
    uniform_update(memory, updated, colour, update_vector);
}

static void each_vector_reference(const arena *memory, word vector, reference_visitor *visit,
                                  void *context) {
    (void)memory;
    visit_references(slots_in_vector(vector), visit, context);
}

const layout vector_layout = {
    .next_run = uniform_next_run,
    .trace = trace_vector,
    .sweep = uniform_sweep,
    .relocate = uniform_relocate,
    .update = update_vectors,
    .each_reference = each_vector_reference,
};

const layout large_vector_layout = {
    .trace = trace_large_vector,
    .sweep = uniform_sweep,
    .update = update_vectors,
    .each_reference = each_vector_reference,
};
