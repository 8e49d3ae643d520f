/* The part of Tandem's API that tandem-lisp uses, on the Boehm-Demers-Weiser collector, for
 * stress/lisp/benchmark. The build makes each <tandem/...> header include this one.
 *
 * It is what an author would write for that collector. Allocation pops a private free list inline,
 * objects have Tandem's sizes, and nothing is checked. Sections do nothing, so no yield is ever
 * wanted and the machine's stack is never parked for one. Weak references are strong. */
#ifndef STRESS_LISP_BOEHM_STAND_IN_H
#define STRESS_LISP_BOEHM_STAND_IN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define STAND_IN static inline __attribute__((always_inline))
#define STAND_IN_UNUSED __attribute__((unused))
/* Most functions have no use for their mutator. */
#define MUTATOR STAND_IN_UNUSED tandem_mutator *m

typedef struct {
    uintptr_t bits;
} tandem_value;

/* The first seven are a value's tags. The eighth tag is for objects that begin with their type. */
typedef enum {
    TANDEM_TYPE_IMMEDIATE,
    TANDEM_TYPE_FIXNUM,
    TANDEM_TYPE_PAIR,
    TANDEM_TYPE_VECTOR,
    TANDEM_TYPE_BYTES,
    TANDEM_TYPE_RECORD,
    TANDEM_TYPE_FLONUM,
    TAG_OTHER,
    TANDEM_TYPE_SYMBOL,
    TANDEM_TYPE_TABLE,
    TANDEM_TYPE_WEAK,
    TANDEM_TYPE_STACK,
    TANDEM_TYPE_NIL
} tandem_type;

enum {
    TAG_BITS = 3,
    PAYLOAD_SHIFT = 32,
    MOST_INLINE_GRANULES = 32,
    MOST_IMMEDIATE_TYPES = 16,
    TANDEM_TEMPLATE_MAX_NAME = 255
};

typedef enum {
    TANDEM_OK,
    TANDEM_NO_MEMORY
} tandem_status;
typedef enum {
    TANDEM_COLLECT,
    TANDEM_COMPACT
} tandem_collection;
typedef enum {
    TANDEM_KEYS_IDENTITY,
    TANDEM_KEYS_WEAK,
    TANDEM_KEYS_BYTES
} tandem_keys;
typedef enum {
    TANDEM_FIELD_VALUE,
    TANDEM_FIELD_INT,
    TANDEM_FIELD_VALUES,
    TANDEM_FIELD_BYTES
} tandem_field_kind;

typedef struct tandem_heap tandem_heap;
typedef struct tandem_config tandem_config;
typedef size_t tandem_scope;
typedef tandem_value tandem_root;
typedef struct {
    uintptr_t type;
    tandem_value *slots;
    size_t length, capacity;
} listpdl;
typedef struct {
    tandem_value *free_lists[MOST_INLINE_GRANULES + 1];
    listpdl own, *current;
    bool is_registered_here;
} tandem_mutator;
typedef struct {
    uint64_t cycles, compactions, allocated_bytes, live_bytes, committed_bytes, max_heap_bytes,
        relocated_bytes, stalls, stall_ns_total, stall_ns_max, reused_bytes, published_bytes;
} tandem_stats;
typedef struct {
    const char *name;
    tandem_field_kind kind;
    const char *target;
} tandem_field;
typedef struct {
    const char *name;
    const tandem_field *fields;
    size_t field_count;
} tandem_template_spec;
typedef struct {
    size_t field_count; /* without the tail */
    uintptr_t immediate_index;
    void *data;
} tandem_template;
typedef union {
    tandem_value value;
    int64_t integer;
} tandem_field_init;

#define TANDEM_NIL ((tandem_value){0})
#define TANDEM_NONE ((tandem_value){1 << TAG_BITS})
#define TANDEM_FIXNUM_MAX ((INT64_C(1) << 55) - 1)
#define TANDEM_FIXNUM_MIN (-TANDEM_FIXNUM_MAX - 1)

/* ---- stand_in.c ---- */

extern const tandem_template *immediate_types[MOST_IMMEDIATE_TYPES];
/* This exits if there is no memory, so the compiler drops every test of a constructor's result. */
tandem_value *allocate_slowly(tandem_mutator *m, size_t words);

const char *tandem_last_error(void);
tandem_status tandem_heap_create(const tandem_config *config, tandem_heap **heap);
tandem_stats tandem_heap_stats(tandem_heap *heap);
tandem_status tandem_attach(tandem_heap *heap, tandem_mutator **m);
void tandem_detach(tandem_mutator *m);
tandem_status tandem_collect(tandem_mutator *m, tandem_collection kind);
/* Boehm's objects have no types, so the first gives only the bits, and the second fails. */
const char *tandem_describe(tandem_mutator *m, tandem_value v, char *text, size_t size);
tandem_status tandem_dump_heap(tandem_mutator *m, const char *path);
tandem_status tandem_push(tandem_mutator *m, tandem_value v);
tandem_root *tandem_root_create(tandem_mutator *m, tandem_value v);
void tandem_root_destroy(tandem_mutator *m, tandem_root *root);
tandem_value tandem_bytes(tandem_mutator *m, const void *data, size_t n);
tandem_value tandem_record_with_bytes(tandem_mutator *m, const tandem_template *type,
                                      const tandem_field_init *fields, const void *data, size_t n);
tandem_status tandem_template_create(tandem_heap *heap, const tandem_template_spec *spec,
                                     const tandem_template **result);
tandem_value tandem_intern(tandem_mutator *m, const char *name, size_t length);
tandem_value tandem_table(tandem_mutator *m, tandem_keys keys);
tandem_value tandem_table_get(tandem_mutator *m, tandem_value v, tandem_value key,
                              tandem_value absent);
tandem_status tandem_table_set(tandem_mutator *m, tandem_value v, tandem_value key,
                               tandem_value value);
bool tandem_table_delete(tandem_mutator *m, tandem_value v, tandem_value key);
size_t tandem_table_count(tandem_mutator *m, tandem_value v);
bool tandem_table_next(tandem_mutator *m, tandem_value v, uint64_t *cursor, tandem_value *key,
                       tandem_value *value);

/* ---- The rest is inline. ---- */

STAND_IN tandem_type tag_of(tandem_value v) {
    return (tandem_type)(v.bits & TAG_OTHER);
}

STAND_IN tandem_value *words_of(tandem_value v, tandem_type tag) {
    return (tandem_value *)(v.bits - tag);
}

STAND_IN tandem_value tagged(const void *object, tandem_type tag) {
    if ((uintptr_t)object & TAG_OTHER)
        __builtin_unreachable();
    return (tandem_value){(uintptr_t)object + tag};
}

/* The object comes cleared, but for its first word, which the caller must write. */
STAND_IN tandem_value *allocate_words(tandem_mutator *m, size_t words, uintptr_t first) {
    const size_t granules = (words + 1) / 2;
    tandem_value *object = granules <= MOST_INLINE_GRANULES ? m->free_lists[granules] : NULL;
    if (__builtin_expect(object != NULL, 1))
        m->free_lists[granules] = (tandem_value *)object->bits;
    else
        object = allocate_slowly(m, words);
    object->bits = first;
    return object;
}

STAND_IN void copy_words(tandem_value *to, const tandem_value *from, size_t n) {
    for (size_t i = 0; i < n; i++) {
        to[i] = from[i];
        __asm__("" : "+r"(i)); /* A call of memcpy would cost more than so few words do. */
    }
}

STAND_IN tandem_status store(tandem_value *slot, tandem_value v) {
    __atomic_store_n(&slot->bits, v.bits, __ATOMIC_RELEASE);
    return TANDEM_OK;
}

/* One line each shows best how little these do. */
/* clang-format off */
STAND_IN void tandem_heap_destroy(STAND_IN_UNUSED tandem_heap *heap) {}
STAND_IN void tandem_enter(MUTATOR) {}
STAND_IN void tandem_leave(MUTATOR) {}
STAND_IN void tandem_yield(MUTATOR) {}
STAND_IN bool tandem_yield_wanted(MUTATOR) { return false; }
STAND_IN size_t tandem_listpdl_length(MUTATOR) { return m->current->length; }
STAND_IN tandem_value tandem_listpdl_get(MUTATOR, size_t i) { return m->current->slots[i]; }
STAND_IN void tandem_listpdl_truncate(MUTATOR, size_t n) { while (m->current->length > n) m->current->slots[--m->current->length] = TANDEM_NIL; }
STAND_IN tandem_status tandem_listpdl_set(MUTATOR, size_t i, tandem_value v) { return store(m->current->slots + i, v); }
STAND_IN tandem_value tandem_stack(MUTATOR) { return tagged(allocate_words(m, sizeof(listpdl) / sizeof(uintptr_t), TANDEM_TYPE_STACK), TAG_OTHER); }
STAND_IN tandem_status tandem_switch_stack(MUTATOR, tandem_value stack) { m->current = stack.bits ? (listpdl *)words_of(stack, TAG_OTHER) : &m->own; return TANDEM_OK; }
STAND_IN tandem_scope tandem_save(MUTATOR) { return m->current->length; }
STAND_IN void tandem_unwind(MUTATOR, tandem_scope scope) { tandem_listpdl_truncate(m, scope); }
STAND_IN tandem_value tandem_root_get(MUTATOR, const tandem_root *root) { return *root; }
STAND_IN tandem_status tandem_root_set(MUTATOR, tandem_root *root, tandem_value v) { return store(root, v); }
STAND_IN tandem_status tandem_purify(MUTATOR, tandem_value v, tandem_value *copy) { return store(copy, *tandem_root_create(m, v)); }

STAND_IN bool tandem_eq(MUTATOR, tandem_value a, tandem_value b) { return a.bits == b.bits; }
STAND_IN bool tandem_is_nil(tandem_value v) { return v.bits == 0; }
STAND_IN bool tandem_is_none(tandem_value v) { return v.bits == TANDEM_NONE.bits; }
STAND_IN bool tandem_is_fixnum(tandem_value v) { return tag_of(v) == TANDEM_TYPE_FIXNUM; }
STAND_IN bool tandem_is_pair(MUTATOR, tandem_value v) { return tag_of(v) == TANDEM_TYPE_PAIR; }
STAND_IN tandem_value tandem_fixnum(int64_t n) { return (tandem_value){(uintptr_t)n << TAG_BITS | TANDEM_TYPE_FIXNUM}; }
STAND_IN int64_t tandem_fixnum_value(tandem_value v) { return (int64_t)v.bits >> TAG_BITS; }

STAND_IN tandem_value tandem_car(MUTATOR, tandem_value pair) { return words_of(pair, TANDEM_TYPE_PAIR)[0]; }
STAND_IN tandem_value tandem_cdr(MUTATOR, tandem_value pair) { return words_of(pair, TANDEM_TYPE_PAIR)[1]; }
STAND_IN tandem_status tandem_set_car(MUTATOR, tandem_value pair, tandem_value v) { return store(words_of(pair, TANDEM_TYPE_PAIR), v); }
STAND_IN tandem_status tandem_set_cdr(MUTATOR, tandem_value pair, tandem_value v) { return store(words_of(pair, TANDEM_TYPE_PAIR) + 1, v); }

STAND_IN tandem_value *vector_slots(tandem_value vector) { return words_of(vector, TANDEM_TYPE_VECTOR) + 1; }
STAND_IN size_t tandem_vector_length(MUTATOR, tandem_value vector) { return vector_slots(vector)[-1].bits; }
STAND_IN tandem_value tandem_vector_ref(MUTATOR, tandem_value vector, size_t i) { return vector_slots(vector)[i]; }
STAND_IN tandem_status tandem_vector_set(MUTATOR, tandem_value vector, size_t i, tandem_value v) { return store(vector_slots(vector) + i, v); }
STAND_IN size_t tandem_bytes_length(MUTATOR, tandem_value bytes) { return words_of(bytes, TANDEM_TYPE_BYTES)->bits; }
STAND_IN void *tandem_bytes_data(MUTATOR, tandem_value bytes) { return words_of(bytes, TANDEM_TYPE_BYTES) + 1; }
STAND_IN const void *tandem_bytes_view(MUTATOR, tandem_value bytes) { return tandem_bytes_data(m, bytes); }

STAND_IN tandem_value *record_fields(tandem_value record) { return words_of(record, TANDEM_TYPE_RECORD) + 1; }
STAND_IN tandem_value tandem_record_get(MUTATOR, tandem_value record, size_t i) { return record_fields(record)[i]; }
STAND_IN int64_t tandem_record_get_int(MUTATOR, tandem_value record, size_t i) { return (int64_t)record_fields(record)[i].bits; }
STAND_IN tandem_status tandem_record_set(MUTATOR, tandem_value record, size_t i, tandem_value v) { return store(record_fields(record) + i, v); }
/* A tail of values follows one field and has no length, and a tail of bytes follows its length. */
STAND_IN tandem_value tandem_tail_ref(MUTATOR, tandem_value record, size_t i) { return record_fields(record)[1 + i]; }
STAND_IN size_t tandem_tail_length(MUTATOR, tandem_value record) { return record_fields(record)->bits; }
STAND_IN void *tandem_tail_data(MUTATOR, tandem_value record) { return record_fields(record) + 1; }
STAND_IN const void *tandem_tail_view(MUTATOR, tandem_value record) { return tandem_tail_data(m, record); }
STAND_IN void *tandem_template_data(const tandem_template *type) { return type ? type->data : NULL; }
STAND_IN tandem_status tandem_template_set_data(const tandem_template *type, void *data) { ((tandem_template *)type)->data = data; return TANDEM_OK; }
STAND_IN tandem_value tandem_immediate(MUTATOR, const tandem_template *type, uint32_t payload) { return (tandem_value){(uintptr_t)payload << PAYLOAD_SHIFT | type->immediate_index << TAG_BITS}; }
STAND_IN uint32_t tandem_immediate_payload(MUTATOR, tandem_value v) { return (uint32_t)(v.bits >> PAYLOAD_SHIFT); }

/* A symbol is its type, its name, its property list and its value. */
STAND_IN tandem_value tandem_symbol_plist(MUTATOR, tandem_value symbol) { return words_of(symbol, TAG_OTHER)[2]; }
STAND_IN tandem_status tandem_symbol_set_plist(MUTATOR, tandem_value symbol, tandem_value v) { return store(words_of(symbol, TAG_OTHER) + 2, v); }
STAND_IN tandem_status tandem_symbol_set_value(MUTATOR, tandem_value symbol, tandem_value v) { return store(words_of(symbol, TAG_OTHER) + 3, v); }
STAND_IN tandem_value tandem_weak_get(MUTATOR, tandem_value weak) { return words_of(weak, TAG_OTHER)[1]; }
STAND_IN bool tandem_weak_refers_to(MUTATOR, tandem_value weak, tandem_value v) { return tandem_weak_get(m, weak).bits == v.bits; }
/* clang-format on */

STAND_IN tandem_type tandem_type_of(MUTATOR, tandem_value v) {
    if (tag_of(v) == TAG_OTHER)
        return (tandem_type)words_of(v, TAG_OTHER)->bits;
    return tandem_is_nil(v) ? TANDEM_TYPE_NIL : tag_of(v);
}

STAND_IN bool tandem_is(MUTATOR, tandem_value v, tandem_type type) {
    return type < TAG_OTHER ? tag_of(v) == type : tandem_type_of(m, v) == type;
}

STAND_IN const tandem_template *tandem_template_of(MUTATOR, tandem_value v) {
    if (__builtin_expect(tag_of(v) == TANDEM_TYPE_RECORD, 1))
        return (const tandem_template *)record_fields(v)[-1].bits;
    return tag_of(v) ? NULL : immediate_types[(uint32_t)v.bits >> TAG_BITS];
}

STAND_IN tandem_value tandem_cons(MUTATOR, tandem_value car, tandem_value cdr) {
    tandem_value *const pair = allocate_words(m, 2, car.bits);
    pair[1] = cdr;
    return tagged(pair, TANDEM_TYPE_PAIR);
}

STAND_IN tandem_value tandem_list(MUTATOR, size_t n, const tandem_value *items) {
    tandem_value list = TANDEM_NIL;
    while (n > 0)
        list = tandem_cons(m, items[--n], list);
    return list;
}

STAND_IN tandem_value tandem_flonum(MUTATOR, double x) {
    uintptr_t bits = 0;
    memcpy(&bits, &x, sizeof x);
    return tagged(allocate_words(m, 1, bits), TANDEM_TYPE_FLONUM);
}

STAND_IN double tandem_flonum_value(MUTATOR, tandem_value flonum) {
    double x = 0;
    memcpy(&x, words_of(flonum, TANDEM_TYPE_FLONUM), sizeof x);
    return x;
}

STAND_IN tandem_status tandem_vector_fill(MUTATOR, tandem_value vector, size_t at, size_t n,
                                          tandem_value v) {
    for (size_t i = 0; i < n; i++)
        vector_slots(vector)[at + i] = v;
    return TANDEM_OK;
}

STAND_IN tandem_status tandem_vector_copy(MUTATOR, tandem_value to, size_t at, tandem_value from,
                                          size_t start, size_t n) {
    memmove(vector_slots(to) + at, vector_slots(from) + start, n * sizeof to);
    return TANDEM_OK;
}

STAND_IN bool tandem_vector_cas(MUTATOR, tandem_value vector, size_t i, tandem_value expected,
                                tandem_value desired) {
    return __atomic_compare_exchange_n(&vector_slots(vector)[i].bits, &expected.bits, desired.bits,
                                       false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

STAND_IN tandem_value tandem_vector(MUTATOR, size_t n, tandem_value fill) {
    const tandem_value vector = tagged(allocate_words(m, 1 + n, n), TANDEM_TYPE_VECTOR);
    tandem_vector_fill(m, vector, 0, n, fill);
    return vector;
}

STAND_IN tandem_value tandem_vector_of(MUTATOR, size_t n, const tandem_value *items) {
    tandem_value *const vector = allocate_words(m, 1 + n, n);
    copy_words(vector + 1, items, n);
    return tagged(vector, TANDEM_TYPE_VECTOR);
}

STAND_IN tandem_value tandem_record(MUTATOR, const tandem_template *type,
                                    const tandem_field_init *fields) {
    const size_t known = fields ? __builtin_object_size(fields, 2) / sizeof *fields : 0;
    const size_t count = known ? known : type->field_count;
    tandem_value *const record = allocate_words(m, 1 + count, (uintptr_t)type);
    if (fields)
        memcpy(record + 1, fields, count * sizeof *fields);
    return tagged(record, TANDEM_TYPE_RECORD);
}

STAND_IN tandem_value tandem_record_with_values(MUTATOR, const tandem_template *type,
                                                const tandem_field_init *fields, size_t n,
                                                const tandem_value *items) {
    tandem_value *const record = allocate_words(m, 2 + n, (uintptr_t)type);
    record[1] = fields->value;
    copy_words(record + 2, items, n);
    return tagged(record, TANDEM_TYPE_RECORD);
}

STAND_IN tandem_value tandem_weak(MUTATOR, tandem_value target) {
    tandem_value *const weak = allocate_words(m, 2, TANDEM_TYPE_WEAK);
    weak[1] = target;
    return tagged(weak, TAG_OTHER);
}

STAND_IN const char *tandem_symbol_name(MUTATOR, tandem_value symbol, size_t *length) {
    const tandem_value name = words_of(symbol, TAG_OTHER)[1];
    if (length)
        *length = tandem_bytes_length(m, name);
    return tandem_bytes_view(m, name);
}

STAND_IN bool tandem_symbol_value(MUTATOR, tandem_value symbol, tandem_value *value) {
    if (value)
        *value = words_of(symbol, TAG_OTHER)[3];
    return !tandem_is_nil(words_of(symbol, TAG_OTHER)[3]);
}

#endif
