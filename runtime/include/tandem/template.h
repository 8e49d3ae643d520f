/* Records of the program's own types, each described by a template that is made at run time, after
 * Fenichel (1970). Fields are named by their index, for which an enum serves well:
 *
 *     enum { NEXT, COUNT, NODE_FIELDS };
 *     static const tandem_field fields[] = {
 *         [NEXT] = {.name = "next", .kind = TANDEM_FIELD_RECORD, .target = "node"},
 *         [COUNT] = {.name = "count", .kind = TANDEM_FIELD_INT}};
 *     tandem_template_spec spec = {.name = "node", .fields = fields, .field_count = NODE_FIELDS};
 *     tandem_template_create(heap, &spec, &node);
 */
#ifndef TANDEM_TEMPLATE_H
#define TANDEM_TEMPLATE_H

#include <tandem/weak.h>

#ifdef __cplusplus
extern "C" {
#endif

#define TANDEM_TEMPLATE_MAX_FIELDS 1024
#define TANDEM_TEMPLATE_MAX_NAME 255 /* bytes, for a template or a field */
#define TANDEM_TEMPLATE_MAX_IMMEDIATE_TYPES 65536

/* Its address is the type code of its records. It ends with its heap. */
typedef struct tandem_template tandem_template;

typedef enum {
    TANDEM_FIELD_VALUE,  /* any value: the paper's P */
    TANDEM_FIELD_RECORD, /* nil, or a value of the target template */
    TANDEM_FIELD_WEAK,   /* the same, or any value if there is no target, but it keeps nothing
                            alive: it follows a move, and reads as nil after a death */
    TANDEM_FIELD_INT,    /* 64 raw bits, never traced: the paper's Z */
    TANDEM_FIELD_DOUBLE,
    /* Only the last field may be of these kinds. It is then the record's tail: a run of values or
     * of bytes, whose length each record is given when it is made. */
    TANDEM_FIELD_VALUES,
    TANDEM_FIELD_BYTES
} tandem_field_kind;

typedef struct {
    const char *name;
    tandem_field_kind kind;
    const char *target; /* a template's name, which may be made later; "pair" takes any pair */
} tandem_field;

typedef struct {
    const char *name; /* unique in the heap */
    const tandem_field *fields;
    size_t field_count;        /* 0 makes an immediate type */
    uint64_t classes;          /* the program's own bits, for tandem_in_class */
    tandem_finalizer *discard; /* or NULL. Queued for each record that becomes inaccessible. */
    void *discard_context;
} tandem_template_spec;

/* ---- Templates: from any thread, in any phase, in a section or not ---- */

/* Copies the spec. One equal to an earlier spec gives the same template. */
TANDEM_DETAIL_API tandem_status tandem_template_create(tandem_heap *heap,
                                                       const tandem_template_spec *spec,
                                                       const tandem_template **result);
/* NULL if there is none. Every heap has "pair", with the fields car and cdr. */
TANDEM_DETAIL_API const tandem_template *tandem_template_find(tandem_heap *heap, const char *name);
TANDEM_DETAIL_API const tandem_template_spec *tandem_template_describe(const tandem_template *type);
/* A template carries one pointer for the program, which is NULL at first. No image has it. */
TANDEM_DETAIL_API tandem_status tandem_template_set_data(const tandem_template *type, void *data);
/* NULL for a NULL template, so that it takes whatever tandem_template_of gives. */
TANDEM_DETAIL_INLINE void *tandem_template_data(const tandem_template *type);

/* ---- Records: all in a section. Reads acquire and writes release, raw fields too. ---- */

typedef union {
    tandem_value value;
    int64_t integer;
    double real;
} tandem_field_init;

/* One initializer for each field, or NULL for nils and zeros. */
TANDEM_DETAIL_INLINE tandem_value tandem_record(tandem_mutator *m, const tandem_template *type,
                                                const tandem_field_init *fields);
/* Of a record or an immediate; NULL for any other value. */
TANDEM_DETAIL_INLINE const tandem_template *tandem_template_of(tandem_mutator *m, tandem_value v);
/* Whether v has a template with any of these class bits. */
TANDEM_DETAIL_INLINE bool tandem_in_class(tandem_mutator *m, tandem_value v, uint64_t classes);

TANDEM_DETAIL_INLINE tandem_value tandem_record_get(tandem_mutator *m, tandem_value record,
                                                    size_t field);
TANDEM_DETAIL_INLINE tandem_status tandem_record_set(tandem_mutator *m, tandem_value record,
                                                     size_t field, tandem_value v);
/* Compares as tandem_eq. No cas fails spuriously. */
TANDEM_DETAIL_INLINE bool tandem_record_cas(tandem_mutator *m, tandem_value record, size_t field,
                                            tandem_value expected, tandem_value desired);

TANDEM_DETAIL_INLINE int64_t tandem_record_get_int(tandem_mutator *m, tandem_value record,
                                                   size_t field);
TANDEM_DETAIL_INLINE tandem_status tandem_record_set_int(tandem_mutator *m, tandem_value record,
                                                         size_t field, int64_t n);
TANDEM_DETAIL_INLINE bool tandem_record_cas_int(tandem_mutator *m, tandem_value record,
                                                size_t field, int64_t expected, int64_t desired);

TANDEM_DETAIL_INLINE double tandem_record_get_double(tandem_mutator *m, tandem_value record,
                                                     size_t field);
TANDEM_DETAIL_INLINE tandem_status tandem_record_set_double(tandem_mutator *m, tandem_value record,
                                                            size_t field, double x);
/* Compares bits, so a NaN can match and 0.0 does not match -0.0. */
TANDEM_DETAIL_INLINE bool tandem_record_cas_double(tandem_mutator *m, tandem_value record,
                                                   size_t field, double expected, double desired);

/* These make a record with a tail of length n, which takes no initializer. NULL items mean nils,
 * and NULL data means zeros. */
TANDEM_DETAIL_INLINE tandem_value tandem_record_with_values(tandem_mutator *m,
                                                            const tandem_template *type,
                                                            const tandem_field_init *fields,
                                                            size_t n, const tandem_value *items);
TANDEM_DETAIL_INLINE tandem_value tandem_record_with_bytes(tandem_mutator *m,
                                                           const tandem_template *type,
                                                           const tandem_field_init *fields,
                                                           const void *data, size_t n);
/* It counts values or bytes. */
TANDEM_DETAIL_INLINE size_t tandem_tail_length(tandem_mutator *m, tandem_value record);
TANDEM_DETAIL_INLINE tandem_value tandem_tail_ref(tandem_mutator *m, tandem_value record, size_t i);
TANDEM_DETAIL_INLINE tandem_status tandem_tail_set(tandem_mutator *m, tandem_value record, size_t i,
                                                   tandem_value v);
/* These two are tandem_bytes_data and tandem_bytes_view for a tail of bytes. */
TANDEM_DETAIL_INLINE void *tandem_tail_data(tandem_mutator *m, tandem_value record);
TANDEM_DETAIL_INLINE const void *tandem_tail_view(tandem_mutator *m, tandem_value record);

/* A value of a template with no fields. Like a fixnum, it takes no memory and outlives sections. */
TANDEM_DETAIL_INLINE tandem_value tandem_immediate(tandem_mutator *m, const tandem_template *type,
                                                   uint32_t payload);
TANDEM_DETAIL_INLINE uint32_t tandem_immediate_payload(tandem_mutator *m, tandem_value immediate);

/* Returns false to end the scan. It may use the heap, but must not end the section. */
typedef bool tandem_scan_visitor(tandem_mutator *m, tandem_value object, void *context);

/* The paper's list_scan: visits each object that v keeps alive once, and after what it points to
 * unless a cycle prevents that. It refuses a tandem_stack, and does not recur on the C stack. */
TANDEM_DETAIL_API tandem_status tandem_list_scan(tandem_mutator *m, tandem_value v,
                                                 tandem_scan_visitor *visit, void *context);

#include <tandem/detail/record_paths.h>
#include <tandem/detail/tail_paths.h>

#ifdef __cplusplus
}
#endif

#endif
