/* These functions read and write a record's fields when the inline paths do not serve. */
#include "mutator/checks.h"
#include "mutator/records/records.h"

static const char *describe_kind(tandem_field_kind kind) {
    if (holds_value(kind))
        return "a value";
    if (is_tail(kind))
        return "a tail";
    return kind == TANDEM_FIELD_INT ? "an integer" : "a double";
}

typedef enum {
    READING,
    WRITING
} purpose;

/* Returns the record's template, or NULL after misuse. TANDEM_FIELD_VALUE stands for all kinds of
 * value. */
static const tandem_template *admit_field(tandem_mutator *m, const char *function,
                                          tandem_value record, size_t field, tandem_field_kind kind,
                                          purpose use) {
    if (!admit(m, function, record))
        return NULL;
    const word object = stored_form(record);
    if (tag_of(object) != TAG_RECORD) {
        MISUSE(m, function, "expected a record, got %s", describe_value(m, object));
        return NULL;
    }
    const tandem_template *const type = template_of(m, object);
    const tandem_field *const fields = type->spec.fields;
    if (field >= type->spec.field_count)
        MISUSE(m, function, "field %zu is out of range for '%s', which has %zu", field, type->name,
               type->spec.field_count);
    else if (fields[field].kind != kind && !(holds_value(kind) && holds_value(fields[field].kind)))
        MISUSE(m, function, "field '%.100s' of '%.100s' holds %s, not %s", fields[field].name,
               type->name, describe_kind(fields[field].kind), describe_kind(kind));
    else if (use == WRITING && is_pure(&m->heap->memory, object))
        MISUSE(m, function, "field '%.100s' of a '%.100s' in pure space is read-only",
               fields[field].name, type->name);
    else
        return type;
    return NULL;
}

static word read_field(tandem_mutator *m, const tandem_template *type, word record, size_t field) {
    const word value = select_component(m, record, FIRST_FIELD_WORD + field);
    return type->spec.fields[field].kind == TANDEM_FIELD_WEAK ? read_weakly(m, value) : value;
}

tandem_value tandem_detail_record_get(tandem_mutator *m, tandem_value record, size_t field) {
    const tandem_template *const type =
        admit_field(m, "tandem_record_get", record, field, TANDEM_FIELD_VALUE, READING);
    return type ? loose(m, read_field(m, type, stored_form(record), field)) : TANDEM_NONE;
}

static __attribute__((noinline)) tandem_status set_checked(tandem_mutator *m, tandem_value record,
                                                           size_t field, tandem_value v) {
    const char *const function = "tandem_record_set";
    if (tandem_is_none(record))
        return admit_to_store(m, function, record);
    const tandem_template *const type =
        admit_field(m, function, record, field, TANDEM_FIELD_VALUE, WRITING);
    const tandem_status status = type ? admit_to_store(m, function, v) : TANDEM_BAD_ARGUMENT;
    if (status != TANDEM_OK)
        return status;
    if (!suits_field(m, function, type, field, stored_form(v)))
        return TANDEM_BAD_ARGUMENT;
    store_component(m, stored_form(record), FIRST_FIELD_WORD + field, stored_form(v));
    return TANDEM_OK;
}

/* Most stores to old records come here while the collector marks. */
tandem_status tandem_detail_record_set(tandem_mutator *m, tandem_value record, size_t field,
                                       tandem_value v) {
    if (!gates_are_open(m) || tag_of(record.bits) != TAG_RECORD ||
        !tandem_detail_is_in_mask(header_of(record.bits)->shape.strong_fields, field) ||
        !tandem_detail_suits(&header_of(record.bits)->shape, field, v) ||
        is_pure(&m->heap->memory, record.bits))
        return set_checked(m, record, field, v);
    store_slot(field_of(record.bits, field), prepare_component(m, record.bits, v.bits));
    return TANDEM_OK;
}

bool tandem_detail_record_cas(tandem_mutator *m, tandem_value record, size_t field,
                              tandem_value expected, tandem_value desired) {
    const char *const function = "tandem_record_cas";
    const tandem_template *const type =
        admit_field(m, function, record, field, TANDEM_FIELD_VALUE, WRITING);
    if (!type || !admit_to_cas(m, function, expected, desired) ||
        !suits_field(m, function, type, field, stored_form(desired)))
        return false;
    const word object = stored_form(record);
    /* A dead target that has yet to be cleared reads as nil, and so must compare as nil. */
    if (type->spec.fields[field].kind == TANDEM_FIELD_WEAK && marks_are_final(m))
        forget_if_dead(&m->heap->memory, field_of(object, field), m->colour);
    return swap_component(m, object, FIRST_FIELD_WORD + field, stored_form(expected),
                          stored_form(desired));
}

uintptr_t tandem_detail_raw_get(tandem_mutator *m, tandem_value record, size_t field,
                                tandem_field_kind kind) {
    const char *const function =
        kind == TANDEM_FIELD_INT ? "tandem_record_get_int" : "tandem_record_get_double";
    return admit_field(m, function, record, field, kind, READING)
               ? select_component(m, stored_form(record), FIRST_FIELD_WORD + field)
               : 0;
}

tandem_status tandem_detail_raw_set(tandem_mutator *m, tandem_value record, size_t field,
                                    tandem_field_kind kind, uintptr_t bits) {
    const char *const function =
        kind == TANDEM_FIELD_INT ? "tandem_record_set_int" : "tandem_record_set_double";
    if (tandem_is_none(record))
        return admit_to_store(m, function, record);
    if (!admit_field(m, function, record, field, kind, WRITING))
        return TANDEM_BAD_ARGUMENT;
    store_slot(field_of(grasp(m, stored_form(record)), field), bits);
    let_go(m);
    return TANDEM_OK;
}

bool tandem_detail_raw_cas(tandem_mutator *m, tandem_value record, size_t field,
                           tandem_field_kind kind, uintptr_t expected, uintptr_t desired) {
    const char *const function =
        kind == TANDEM_FIELD_INT ? "tandem_record_cas_int" : "tandem_record_cas_double";
    if (!admit_field(m, function, record, field, kind, WRITING))
        return false;
    const bool swapped = atomic_compare_exchange_strong(
        field_of(grasp(m, stored_form(record)), field), &expected, desired);
    let_go(m);
    return swapped;
}
