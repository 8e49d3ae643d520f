/* Fenichel's cells: the address of a template, which says what each word after it is. */
#include "runtime/layouts/prefetch.h"
#include "runtime/layouts/records/templates.h"
#include "runtime/layouts/slices.h"
#include "runtime/layouts/uniform.h"
#include "runtime/marking/weak.h"

static slot *pointer_field(word record, size_t i) {
    return field_of(record, header_of(record)->pointer_fields[i]);
}

/* A large record starts its segment, so most small ones are known by their address alone. */
static inline bool is_small_record(const arena *memory, word value) {
    return tag_of(value) == TAG_RECORD && (offset_in_segment(value) != TAG_RECORD ||
                                           space_of(memory, value)->methods == &record_methods);
}

static inline size_t scan_record(trail *self) {
    const word record = self->current;
    const tandem_template *const type = header_of(record);
    const uint16_t *const fields = type->pointer_fields;
    const size_t count = type->strong_count;
    for (size_t i = 0; i < count; i++)
        follow(self, load_slot(field_of(record, fields[i])), TAG_RECORD);
    if (type->weak_count > 0)
        tracer_list_weak_holder(self->gcpdl, record);
    if (TANDEM_DETAIL_LIKELY(!type->shape.values_word))
        return count;
    const slot_range tail = values_in_tail(record, type);
    for (size_t i = 0; i < tail.count; i++)
        follow(self, load_slot(&tail.first[i]), TAG_RECORD);
    return count + tail.count;
}

/* One loop follows a linear list, or any other run of records. */
static void trace_records(tracer *gcpdl) {
    trace_with_prefetch(gcpdl, TAG_RECORD, is_small_record, scan_record);
}

/* The marker that claims the first slice of the tail takes the other fields too. */
static void trace_large_record(tracer *gcpdl) {
    const word record = gcpop(gcpdl);
    const tandem_template *const type = header_of(record);
    if (!trace_slice(gcpdl, record, values_in_tail(record, type)))
        return;
    for (size_t i = 0; i < type->strong_count; i++)
        tracer_visit(gcpdl, load_slot(pointer_field(record, i)));
    if (type->weak_count > 0)
        tracer_list_weak_holder(gcpdl, record);
}

static void count_records(const arena *memory, const segment *swept) {
    const space *const home = segment_space(swept);
    const extent cells = cells_of(memory, swept);
    for (word record = cells.next + TAG_RECORD; record < cells.end; record += home->cell_size) {
        if (!load_mark(mark_of(memory, record)))
            continue;
        tandem_template *const type = (tandem_template *)*words_of(record);
        atomic_fetch_add_explicit(&type->counted_records, 1, memory_order_relaxed);
        atomic_fetch_add_explicit(&type->counted_bytes, bytes_in_cell(swept), memory_order_relaxed);
    }
}

static size_t pointer_count(word record) {
    const tandem_template *const type = header_of(record);
    return (size_t)type->strong_count + type->weak_count;
}

static void forget_dead_targets(const arena *memory, word record, uint8_t colour) {
    for (size_t i = header_of(record)->strong_count; i < pointer_count(record); i++)
        forget_if_dead(memory, pointer_field(record, i), colour);
}

static void update_record(const arena *memory, const space *home, word record) {
    (void)home;
    for (size_t i = 0, count = pointer_count(record); i < count; i++)
        update_slots(memory, (slot_range){pointer_field(record, i), 1});
    update_slots(memory, values_in_tail(record, header_of(record)));
}

static void update_records(const arena *memory, segment *updated, uint8_t colour) {
    uniform_update(memory, updated, colour, update_record);
}

static void each_record_reference(const arena *memory, word record, reference_visitor *visit,
                                  void *context) {
    (void)memory;
    const tandem_template_spec *const spec = &header_of(record)->spec;
    for (size_t i = 0; i < spec->field_count; i++)
        if (holds_value(spec->fields[i].kind))
            visit(context, i, load_slot(field_of(record, i)));
    const slot_range tail = values_in_tail(record, header_of(record));
    for (size_t i = 0; i < tail.count; i++)
        visit(context, spec->field_count + i, load_slot(&tail.first[i]));
}

const space_methods record_methods = {
    .trace = trace_records,
    .forget_dead = forget_dead_targets,
    .sweep = uniform_sweep,
    .take_census = count_records,
    .relocate = uniform_relocate,
    .update = update_records,
    .each_reference = each_record_reference,
};

const space_methods large_record_methods = {
    .trace = trace_large_record,
    .forget_dead = forget_dead_targets,
    .sweep = sweep_sliced,
    .take_census = count_records,
    .update = update_records,
    .each_reference = each_record_reference,
};
