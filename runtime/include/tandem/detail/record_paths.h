/* The inline part of <tandem/template.h>, which includes it. Nothing here is promised to stay.
 * A record is its template's address and then its fields. */
#ifndef TANDEM_DETAIL_RECORD_PATHS_H
#define TANDEM_DETAIL_RECORD_PATHS_H

#include <tandem/template.h>

#define TANDEM_DETAIL_MASKED_FIELDS 64
#define TANDEM_DETAIL_INLINE_FIELDS 8
#define TANDEM_DETAIL_IMMEDIATE_TYPES_PER_PAGE 256

/* The first member of a template. A mask has a bit for each of the first fields. */
typedef struct {
    uint64_t strong_fields; /* of kind value or record */
    uint64_t int_fields;
    uint64_t double_fields;
    /* A template is plain if a new record needs only its words filled in. It then has its owner's
     * address plus tandem_detail_signature here, and otherwise 0. */
    uintptr_t plain_key;
    uint32_t space_id; /* With a tail, this is the first of the size classes. */
    /* The word of this index has the length of a tail of that kind. 0 means no such tail. */
    uint16_t values_word, bytes_word;
    const tandem_template *first_targets[TANDEM_DETAIL_INLINE_FIELDS]; /* These save a load. */
    const tandem_template *const *targets; /* for each field; NULL where anything goes */
    uint64_t classes;
    void *data;
    const struct tandem_detail_templates *owner;
    uintptr_t immediate; /* This is the immediate whose payload is 0, or else 0. */
} tandem_detail_template;

TANDEM_DETAIL_API tandem_value tandem_detail_record(tandem_mutator *m, const tandem_template *type,
                                                    const tandem_field_init *fields);
TANDEM_DETAIL_API const tandem_template *tandem_detail_template_of(tandem_mutator *m,
                                                                   tandem_value v);
TANDEM_DETAIL_API tandem_value tandem_detail_immediate(tandem_mutator *m,
                                                       const tandem_template *type,
                                                       uint32_t payload);
TANDEM_DETAIL_API uint32_t tandem_detail_immediate_payload(tandem_mutator *m,
                                                           tandem_value immediate);
TANDEM_DETAIL_API tandem_value tandem_detail_record_get(tandem_mutator *m, tandem_value record,
                                                        size_t field);
TANDEM_DETAIL_API tandem_status tandem_detail_record_set(tandem_mutator *m, tandem_value record,
                                                         size_t field, tandem_value v);
TANDEM_DETAIL_API bool tandem_detail_record_cas(tandem_mutator *m, tandem_value record,
                                                size_t field, tandem_value expected,
                                                tandem_value desired);
TANDEM_DETAIL_API uintptr_t tandem_detail_raw_get(tandem_mutator *m, tandem_value record,
                                                  size_t field, tandem_field_kind kind);
TANDEM_DETAIL_API tandem_status tandem_detail_raw_set(tandem_mutator *m, tandem_value record,
                                                      size_t field, tandem_field_kind kind,
                                                      uintptr_t bits);
TANDEM_DETAIL_API bool tandem_detail_raw_cas(tandem_mutator *m, tandem_value record, size_t field,
                                             tandem_field_kind kind, uintptr_t expected,
                                             uintptr_t desired);

TANDEM_DETAIL_INLINE const tandem_template *tandem_detail_header(tandem_value record) {
    return TANDEM_DETAIL_REINTERPRET(const tandem_template *,
                                     *tandem_detail_words(record, TANDEM_DETAIL_TAG_RECORD));
}

TANDEM_DETAIL_INLINE const tandem_detail_template *
tandem_detail_shape(const tandem_template *type) {
    return TANDEM_DETAIL_REINTERPRET(const tandem_detail_template *, type);
}

TANDEM_DETAIL_INLINE uintptr_t *tandem_detail_field(tandem_value record, size_t field) {
    return tandem_detail_words(record, TANDEM_DETAIL_TAG_RECORD) + 1 + field;
}

TANDEM_DETAIL_INLINE bool tandem_detail_is_in_mask(uint64_t mask, size_t field) {
    return field < TANDEM_DETAIL_MASKED_FIELDS && (mask >> field & 1);
}

/* Says whether these bits may go in that field, of any kind but weak. False leaves it to the
 * library. A record that has moved has its new address for a header, which is no target. */
TANDEM_DETAIL_INLINE bool tandem_detail_suits(const tandem_detail_template *shape, size_t field,
                                              tandem_value v) {
    if (tandem_is_nil(v))
        return true;
    const tandem_template *const target =
        field < TANDEM_DETAIL_INLINE_FIELDS ? shape->first_targets[field] : shape->targets[field];
    if (!target)
        return TANDEM_DETAIL_LIKELY(!tandem_is_none(v)) ||
               tandem_detail_is_in_mask(shape->int_fields | shape->double_fields, field);
    return TANDEM_DETAIL_LIKELY(tandem_detail_passes(v, TANDEM_DETAIL_TAG_RECORD)) &&
           TANDEM_DETAIL_LIKELY(__atomic_load_n(tandem_detail_words(v, TANDEM_DETAIL_TAG_RECORD),
                                                __ATOMIC_RELAXED) ==
                                TANDEM_DETAIL_REINTERPRET(uintptr_t, target));
}

/* This is less than the size of a template's owner, so that no two heaps have a key in common. The
 * tail's kind is TANDEM_FIELD_RECORD, which is not 0, if there is no tail. */
TANDEM_DETAIL_INLINE uintptr_t tandem_detail_signature(size_t initializers,
                                                       tandem_field_kind tail) {
    return initializers * (TANDEM_FIELD_BYTES + 1) + TANDEM_DETAIL_CONVERT(uintptr_t, tail);
}

/* gcc cannot tell that an array with more initializers than fields is not read here. */
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

/* Takes a cell for a record, and fills in all but its tail, which has so many bytes with its
 * length. This succeeds where the compiler can see how many initializers there are, and unroll the
 * loops. */
TANDEM_DETAIL_INLINE bool tandem_detail_begin_record(tandem_mutator *m, const tandem_template *type,
                                                     const tandem_field_init *fields, size_t count,
                                                     tandem_field_kind tail, size_t tail_bytes,
                                                     uintptr_t **words) {
    const tandem_detail_template *const shape = tandem_detail_shape(type);
    const size_t body_words = count + (tail_bytes + sizeof **words - 1) / sizeof **words;
    const size_t size_class = tandem_detail_size_class(body_words);
    const size_t bytes = (1 + body_words) * sizeof **words;
    if (count > TANDEM_DETAIL_INLINE_FIELDS || (count > 0 && !fields) || count + tail_bytes == 0 ||
        !TANDEM_DETAIL_LIKELY(
            bytes <= TANDEM_DETAIL_LARGEST_INLINE_CELL && type &&
            shape->plain_key ==
                TANDEM_DETAIL_REINTERPRET(uintptr_t, tandem_detail_gates_of(m)->templates) +
                    tandem_detail_signature(count, tail)))
        return false;
    uintptr_t bits[TANDEM_DETAIL_INLINE_FIELDS];
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) {
        __builtin_memcpy(&bits[i], &fields[i], sizeof *bits);
        if (!TANDEM_DETAIL_LIKELY(tandem_detail_suits(shape, i, TANDEM_DETAIL_VALUE(bits[i]))))
            return false;
    }
    if (!tandem_detail_allocate(m, shape->space_id + (tail_bytes ? size_class : 0), bytes, words))
        return false;
    (*words)[0] = TANDEM_DETAIL_REINTERPRET(uintptr_t, type);
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++)
        (*words)[1 + i] = bits[i];
    return true;
}

/* This is 0 if the compiler cannot see them. */
#define TANDEM_DETAIL_INITIALIZERS(fields) (__builtin_object_size(fields, 2) / sizeof *(fields))

TANDEM_DETAIL_INLINE tandem_value tandem_detail_record_at(const uintptr_t *words) {
    return TANDEM_DETAIL_VALUE(TANDEM_DETAIL_REINTERPRET(uintptr_t, words) +
                               TANDEM_DETAIL_TAG_RECORD);
}

TANDEM_DETAIL_INLINE tandem_value tandem_record(tandem_mutator *m, const tandem_template *type,
                                                const tandem_field_init *fields) {
    const size_t count = TANDEM_DETAIL_INITIALIZERS(fields);
    uintptr_t *words = TANDEM_DETAIL_NULL;
    if (TANDEM_DETAIL_LIKELY(
            tandem_detail_begin_record(m, type, fields, count, TANDEM_FIELD_RECORD, 0, &words)))
        return tandem_detail_record_at(words);
    if (count == 0 || count > TANDEM_DETAIL_INLINE_FIELDS || !fields ||
        __builtin_object_size(fields, 0) != count * sizeof *fields)
        return tandem_detail_record(m, type, fields);
    /* The library is lent a copy, so that the inline path can keep the initializers in registers.
     */
    tandem_field_init copy[TANDEM_DETAIL_INLINE_FIELDS];
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) {
        uintptr_t bits = 0;
        __builtin_memcpy(&bits, &fields[i], sizeof bits);
        /* This keeps the compiler from gathering them in vector registers on both paths. */
        __asm__("" : "+r"(bits));
        copy[i].value.bits = bits;
    }
    return tandem_detail_record(m, type, copy);
}

#pragma GCC diagnostic pop

TANDEM_DETAIL_INLINE tandem_value tandem_immediate(tandem_mutator *m, const tandem_template *type,
                                                   uint32_t payload) {
    const tandem_detail_template *const shape = tandem_detail_shape(type);
    if (TANDEM_DETAIL_LIKELY(type && shape->owner == tandem_detail_gates_of(m)->templates &&
                             shape->immediate))
        return TANDEM_DETAIL_VALUE(shape->immediate | TANDEM_DETAIL_CONVERT(uintptr_t, payload)
                                                          << TANDEM_DETAIL_TAG_BITS);
    return tandem_detail_immediate(m, type, payload);
}

TANDEM_DETAIL_INLINE uint32_t tandem_immediate_payload(tandem_mutator *m, tandem_value immediate) {
    if (TANDEM_DETAIL_LIKELY(tandem_detail_may_test(m) && tandem_detail_is_immediate(immediate)))
        return TANDEM_DETAIL_CONVERT(uint32_t, immediate.bits >> TANDEM_DETAIL_TAG_BITS);
    return tandem_detail_immediate_payload(m, immediate);
}

/* A heap's templates begin with the pages that list its immediate types. */
TANDEM_DETAIL_INLINE const tandem_template *
tandem_detail_immediate_type(const struct tandem_detail_templates *templates,
                             tandem_value immediate) {
    const size_t number = (immediate.bits >> TANDEM_DETAIL_IMMEDIATE_NUMBER_SHIFT) %
                          TANDEM_TEMPLATE_MAX_IMMEDIATE_TYPES;
    const tandem_template *const *const page = __atomic_load_n(
        TANDEM_DETAIL_REINTERPRET(const tandem_template *const *const *, templates) +
            number / TANDEM_DETAIL_IMMEDIATE_TYPES_PER_PAGE,
        __ATOMIC_ACQUIRE);
    return page ? __atomic_load_n(page + number % TANDEM_DETAIL_IMMEDIATE_TYPES_PER_PAGE,
                                  __ATOMIC_ACQUIRE)
                : TANDEM_DETAIL_NULL;
}

TANDEM_DETAIL_INLINE void *tandem_template_data(const tandem_template *type) {
    return type ? __atomic_load_n(&tandem_detail_shape(type)->data, __ATOMIC_ACQUIRE)
                : TANDEM_DETAIL_NULL;
}

TANDEM_DETAIL_INLINE bool tandem_detail_may_read_record(tandem_mutator *m, tandem_value v) {
    return tandem_detail_may_read(m, v, tandem_detail_gates_of(m)->read_record,
                                  TANDEM_DETAIL_TAG_RECORD);
}

TANDEM_DETAIL_INLINE const tandem_template *tandem_template_of(tandem_mutator *m, tandem_value v) {
    if (TANDEM_DETAIL_LIKELY(tandem_detail_may_read_record(m, v)))
        return tandem_detail_header(v);
    if (!tandem_detail_may_test(m) || tandem_detail_passes(v, TANDEM_DETAIL_TAG_RECORD))
        return tandem_detail_template_of(m, v);
    return tandem_detail_is_immediate(v)
               ? tandem_detail_immediate_type(tandem_detail_gates_of(m)->templates, v)
               : TANDEM_DETAIL_NULL;
}

TANDEM_DETAIL_INLINE bool tandem_in_class(tandem_mutator *m, tandem_value v, uint64_t classes) {
    const tandem_template *const type = tandem_template_of(m, v);
    return type && (tandem_detail_shape(type)->classes & classes);
}

TANDEM_DETAIL_INLINE tandem_value tandem_record_get(tandem_mutator *m, tandem_value record,
                                                    size_t field) {
    if (TANDEM_DETAIL_LIKELY(
            tandem_detail_may_read_record(m, record) &&
            tandem_detail_is_in_mask(
                tandem_detail_shape(tandem_detail_header(record))->strong_fields, field)))
        return TANDEM_DETAIL_VALUE(
            __atomic_load_n(tandem_detail_field(record, field), __ATOMIC_ACQUIRE));
    return tandem_detail_record_get(m, record, field);
}

TANDEM_DETAIL_INLINE bool tandem_detail_may_set_field(tandem_mutator *m, tandem_value record,
                                                      size_t field, tandem_value v) {
    if (!tandem_detail_passes(record, tandem_detail_gates_of(m)->write_record) ||
        !tandem_detail_may_store(m, record, v))
        return false;
    const tandem_detail_template *const shape = tandem_detail_shape(tandem_detail_header(record));
    return tandem_detail_is_in_mask(shape->strong_fields, field) &&
           tandem_detail_suits(shape, field, v);
}

TANDEM_DETAIL_INLINE tandem_status tandem_record_set(tandem_mutator *m, tandem_value record,
                                                     size_t field, tandem_value v) {
    if (!TANDEM_DETAIL_LIKELY(tandem_detail_may_set_field(m, record, field, v)))
        return tandem_detail_record_set(m, record, field, v);
    __atomic_store_n(tandem_detail_field(record, field), v.bits, __ATOMIC_RELEASE);
    return TANDEM_OK;
}

TANDEM_DETAIL_INLINE bool tandem_detail_swap(tandem_value record, size_t field, uintptr_t expected,
                                             uintptr_t desired) {
    return __atomic_compare_exchange_n(tandem_detail_field(record, field), &expected, desired,
                                       false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

TANDEM_DETAIL_INLINE bool tandem_record_cas(tandem_mutator *m, tandem_value record, size_t field,
                                            tandem_value expected, tandem_value desired) {
    if (TANDEM_DETAIL_LIKELY(tandem_detail_may_set_field(m, record, field, desired) &&
                             !tandem_is_none(expected) && !tandem_detail_may_be_alias(expected))) {
        if (tandem_detail_swap(record, field, expected.bits, desired.bits))
            return true;
        /* While objects move, the field may hold another address of the expected object. */
        if (TANDEM_DETAIL_LIKELY(!tandem_detail_gates_of(m)->reads_uncondemned))
            return false;
    }
    return tandem_detail_record_cas(m, record, field, expected, desired);
}

TANDEM_DETAIL_INLINE bool tandem_detail_has_raw(tandem_mutator *m, tandem_value record,
                                                size_t field, tandem_field_kind kind) {
    if (!tandem_detail_may_read_record(m, record))
        return false;
    const tandem_detail_template *const shape = tandem_detail_shape(tandem_detail_header(record));
    return tandem_detail_is_in_mask(
        kind == TANDEM_FIELD_INT ? shape->int_fields : shape->double_fields, field);
}

TANDEM_DETAIL_INLINE bool tandem_detail_may_set_raw(tandem_mutator *m, tandem_value record,
                                                    size_t field, tandem_field_kind kind) {
    return tandem_detail_has_raw(m, record, field, kind) &&
           !(tandem_detail_traits(m, record) & TANDEM_DETAIL_TRAIT_PURE);
}

TANDEM_DETAIL_INLINE uintptr_t tandem_detail_get_bits(tandem_mutator *m, tandem_value record,
                                                      size_t field, tandem_field_kind kind) {
    if (TANDEM_DETAIL_LIKELY(tandem_detail_has_raw(m, record, field, kind)))
        return __atomic_load_n(tandem_detail_field(record, field), __ATOMIC_ACQUIRE);
    return tandem_detail_raw_get(m, record, field, kind);
}

TANDEM_DETAIL_INLINE tandem_status tandem_detail_set_bits(tandem_mutator *m, tandem_value record,
                                                          size_t field, tandem_field_kind kind,
                                                          uintptr_t bits) {
    if (!TANDEM_DETAIL_LIKELY(tandem_detail_may_set_raw(m, record, field, kind)))
        return tandem_detail_raw_set(m, record, field, kind, bits);
    __atomic_store_n(tandem_detail_field(record, field), bits, __ATOMIC_RELEASE);
    return TANDEM_OK;
}

TANDEM_DETAIL_INLINE bool tandem_detail_cas_bits(tandem_mutator *m, tandem_value record,
                                                 size_t field, tandem_field_kind kind,
                                                 uintptr_t expected, uintptr_t desired) {
    if (TANDEM_DETAIL_LIKELY(tandem_detail_may_set_raw(m, record, field, kind)))
        return tandem_detail_swap(record, field, expected, desired);
    return tandem_detail_raw_cas(m, record, field, kind, expected, desired);
}

TANDEM_DETAIL_INLINE int64_t tandem_record_get_int(tandem_mutator *m, tandem_value record,
                                                   size_t field) {
    return TANDEM_DETAIL_CONVERT(int64_t,
                                 tandem_detail_get_bits(m, record, field, TANDEM_FIELD_INT));
}

TANDEM_DETAIL_INLINE tandem_status tandem_record_set_int(tandem_mutator *m, tandem_value record,
                                                         size_t field, int64_t n) {
    return tandem_detail_set_bits(m, record, field, TANDEM_FIELD_INT,
                                  TANDEM_DETAIL_CONVERT(uintptr_t, n));
}

TANDEM_DETAIL_INLINE bool tandem_record_cas_int(tandem_mutator *m, tandem_value record,
                                                size_t field, int64_t expected, int64_t desired) {
    return tandem_detail_cas_bits(m, record, field, TANDEM_FIELD_INT,
                                  TANDEM_DETAIL_CONVERT(uintptr_t, expected),
                                  TANDEM_DETAIL_CONVERT(uintptr_t, desired));
}

TANDEM_DETAIL_INLINE double tandem_record_get_double(tandem_mutator *m, tandem_value record,
                                                     size_t field) {
    return tandem_detail_double_of(tandem_detail_get_bits(m, record, field, TANDEM_FIELD_DOUBLE));
}

TANDEM_DETAIL_INLINE tandem_status tandem_record_set_double(tandem_mutator *m, tandem_value record,
                                                            size_t field, double x) {
    return tandem_detail_set_bits(m, record, field, TANDEM_FIELD_DOUBLE, tandem_detail_bits_of(x));
}

TANDEM_DETAIL_INLINE bool tandem_record_cas_double(tandem_mutator *m, tandem_value record,
                                                   size_t field, double expected, double desired) {
    return tandem_detail_cas_bits(m, record, field, TANDEM_FIELD_DOUBLE,
                                  tandem_detail_bits_of(expected), tandem_detail_bits_of(desired));
}

#endif
