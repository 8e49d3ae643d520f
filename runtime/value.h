/* This is a value as the heap stores it: a tag, under an address or an immediate.
 * tandem/detail/fast_paths.h defines the widths, since inline code needs them.
 *
 *    63   59 58                            3 2   0
 *   | 00000 |            payload            | tag |
 *
 *   tag 0       a constant: nil, none, or an immediate of a template
 *   tag 1       a fixnum, whose payload is signed
 *   tags 2..7   a pointer, whose object's address is the value less its tag */
#ifndef RUNTIME_VALUE_H
#define RUNTIME_VALUE_H

#include "sync/invariant.h"
#include "sync/point.h"

#include <stdatomic.h>
#include <tandem/tandem.h>

typedef uintptr_t word;
/* A place that holds a value and that processors race on: a field, a root or a listpdl entry. */
typedef _Atomic word slot;

typedef enum {
    TAG_CONSTANT = 0,
    TAG_FIXNUM = TANDEM_DETAIL_TAG_FIXNUM,
    TAG_PAIR = TANDEM_DETAIL_TAG_PAIR,
    TAG_VECTOR = TANDEM_DETAIL_TAG_VECTOR,
    TAG_BYTES = TANDEM_DETAIL_TAG_BYTES,
    TAG_RECORD = TANDEM_DETAIL_TAG_RECORD,
    TAG_CELL = 6,                      /* the segment table says which kind */
    TAG_WORD = TANDEM_DETAIL_TAG_WORD, /* the same, for a cell of one word */
    NO_TAG = 8
} tag;

#define NIL TANDEM_DETAIL_NIL
#define NONE TANDEM_DETAIL_NONE
/* torture=on writes this over freed cells. It is a constant that no program can make. */
#define POISON UINT64_C(0x0000deaddeadde00)
/* This fills a hunk's spare slots, an unbound value cell, array data that was resized, and the
 * value of a table's dead entry. */
#define UNUSED UINT64_C(16)

enum {
    TAG_BITS = TANDEM_DETAIL_TAG_BITS,
    /* The bits above these are for list words. */
    VALUE_BITS = 64 - TANDEM_DETAIL_SPARE_BITS,
    TYPE_COUNT = TANDEM_TYPE_STACK + 1
};

#define VALUE_MASK ((UINT64_C(1) << VALUE_BITS) - 1)

static inline tag tag_of(word value) {
    return (tag)(value & TANDEM_DETAIL_TAG_MASK);
}

static inline bool is_pointer(word value) {
    return (value & (TANDEM_DETAIL_TAG_MASK & ~TANDEM_DETAIL_TAG_FIXNUM)) != 0;
}

/* This is tandem_fixnum_value with no check. */
static inline int64_t integer_in(word fixnum) {
    return (int64_t)(fixnum << TANDEM_DETAIL_SPARE_BITS) >> TANDEM_DETAIL_SIGN_SHIFT;
}

static inline uintptr_t address_of(word pointer) {
    return pointer & ~TANDEM_DETAIL_TAG_MASK;
}

/* Plain words serve for an object's header, and to fill it before it is published. */
static inline word *words_of(word pointer) {
    return (word *)address_of(pointer);
}

static inline slot *slots_of(word pointer) {
    return (slot *)address_of(pointer);
}

static inline word load_slot(const slot *source) {
    return atomic_load_explicit(source, memory_order_acquire);
}

static inline void store_slot(slot *target, word value) {
    at_point(POINT_STORING);
    atomic_store_explicit(target, value, memory_order_release);
}

typedef struct {
    slot *first;
    size_t count;
} slot_range;

static inline size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t larger(size_t a, size_t b) {
    return a > b ? a : b;
}

/* Returns a - b, or 0 if b is larger. */
static inline size_t excess(size_t a, size_t b) {
    return a > b ? a - b : 0;
}

static inline size_t divide_up(size_t dividend, size_t divisor) {
    return dividend / divisor + (dividend % divisor != 0);
}

#endif
