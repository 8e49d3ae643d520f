/* What the inline paths know of values and of a mutator. Nothing here is promised to stay.
 *
 * Each inline path makes one comparison against a gate in the mutator, which tests the value's type
 * and the collector's phase at once. The library shuts a gate whenever a barrier is due, outside a
 * section, and always in the checked build, so a program links to either build unchanged. */
#ifndef TANDEM_DETAIL_GATES_H
#define TANDEM_DETAIL_GATES_H

#include <tandem/tandem.h>

/* A value is one word. Its spare bits are zero, so that a list word can keep its own bits there.
 *
 *    63   59 58                                          3 2   0
 *   +-------+---------------------------------------------+-----+
 *   | spare | payload: an address, a fixnum or a constant | tag |
 *   +-------+---------------------------------------------+-----+
 *
 * An object's address is the value less its tag. A fixnum's payload is signed. */
#define TANDEM_DETAIL_TAG_BITS 3
#define TANDEM_DETAIL_SPARE_BITS 5
/* A payload that is shifted left by so much has its sign in the word's top bit. */
#define TANDEM_DETAIL_SIGN_SHIFT (TANDEM_DETAIL_SPARE_BITS + TANDEM_DETAIL_TAG_BITS)
#define TANDEM_DETAIL_TAG_MASK UINT64_C(7)
#define TANDEM_DETAIL_TAG_FIXNUM UINT64_C(1)
#define TANDEM_DETAIL_TAG_PAIR UINT64_C(2)
#define TANDEM_DETAIL_TAG_VECTOR UINT64_C(3)
#define TANDEM_DETAIL_TAG_BYTES UINT64_C(4)
#define TANDEM_DETAIL_TAG_RECORD UINT64_C(5)
#define TANDEM_DETAIL_TAG_WORD UINT64_C(7)
#define TANDEM_DETAIL_NIL UINT64_C(0)
#define TANDEM_DETAIL_NONE UINT64_C(8)
/* An immediate is a constant with this bit, its template's number and its payload. */
#define TANDEM_DETAIL_IMMEDIATE (UINT64_C(1) << 58)
#define TANDEM_DETAIL_IMMEDIATE_NUMBER_SHIFT (TANDEM_DETAIL_TAG_BITS + 32)
#define TANDEM_DETAIL_SEGMENT_SHIFT 16
#define TANDEM_DETAIL_GRANULE_SHIFT 4
#define TANDEM_DETAIL_TRAIT_PURE 8
#define TANDEM_DETAIL_TRAIT_NURSERY 16
#define TANDEM_DETAIL_TRAIT_SUMMARIZED 32
#define TANDEM_DETAIL_TRAIT_CONDEMNED 64
#define TANDEM_DETAIL_MARK_PRIVATE 32
#define TANDEM_DETAIL_FORM_SHIFT 8
#define TANDEM_DETAIL_FORM_MASK 7
#define TANDEM_DETAIL_TYPE_SHIFT 11
/* A list word with any of these bits is a link or a snake, or is frozen or tagged. */
#define TANDEM_DETAIL_UNUSUAL_WORD UINT64_C(0xa800000000000000)
/* The checked build asks for yields with this, so that programs always take the yielding path. */
#define TANDEM_DETAIL_EVERY_YIELD UINT32_MAX
#define TANDEM_DETAIL_PREFETCH_BYTES 1024

/* These are the free cells of one size that a thread has at hand: a run, or else scattered ones. */
typedef struct {
    uintptr_t next, end;
    uint64_t scattered; /* Bit i stands for the cell at the i-th mark from the origin. */
    uintptr_t origin;
    uint64_t inset; /* The cells with these bits begin a word past their marks' addresses. */
} tandem_detail_supply;

/* The inline paths use the listpdl's top chunk, and read its first. Indexes are from the base. */
typedef struct {
    uintptr_t identity; /* It tells the current listpdl from others. */
    uintptr_t origin;   /* The slot of index 0 would be here, if the chunk went down so far. */
    size_t length;
    size_t first;    /* The slots from here up may be read. */
    size_t floor;    /* Those from here up may be written or popped. */
    size_t limit;    /* A push may fill those below this. */
    uintptr_t base;  /* The first chunk is here. */
    size_t base_end; /* Its slots below this may be read. */
} tandem_detail_listpdl;

/* This describes the pairs of the heap's layout. */
typedef struct {
    tandem_value (*cons)(tandem_mutator *m, tandem_value car, tandem_value cdr);
    tandem_value (*car)(tandem_mutator *m, tandem_value pair);
    tandem_value (*cdr)(tandem_mutator *m, tandem_value pair);
    /* For the inline car. Under layout=cells there is no tag here. */
    uint32_t tag, form_trait;
    uintptr_t car_offset;  /* from the value to the car's word */
    uintptr_t half_origin; /* under layout=bibop, the pair that a half of 0 would be; or else 0 */
} tandem_detail_pairs;

/* sync/requests.h explains these two words. Each is followed by what the section first saw. */
typedef struct {
    const uint64_t *requests;
    uint32_t requests_seen;
    const unsigned long *parity;
    unsigned long parity_seen;
} tandem_detail_yield_gate;

struct tandem_detail_templates;

/* This is the first member of a mutator. A gate holds its type's tag when open, and no tag when
 * shut. mutator/section.c has the table of which are open when. */
typedef struct {
    tandem_detail_supply pair_supply; /* It is empty when shut. */
    uint32_t read_pair;               /* While this is open, every object has one address. */
    uint32_t write_pair;
    uint32_t read_other_car; /* This admits a pair of any other layout, unless it is condemned. */
    uint32_t read_vector;
    uint32_t write_vector;
    uint32_t read_bytes;
    uint32_t read_record; /* This also admits writes of raw fields. */
    uint32_t write_record;
    uint32_t read_word; /* This admits a cell of one word, unless its segment is condemned. */
    /* A pointer into a segment with any of these traits is not stored inline in such an object. */
    uint32_t barred_in_public, barred_in_private;
    bool reads_uncondemned; /* Objects move, but those in other segments may be read. */
    tandem_detail_yield_gate yield;
    /* The traits and the mark of address 0 would be at these two places. */
    uintptr_t traits_origin, marks_origin;
    uint64_t allocated_bytes;
    tandem_detail_supply *supplies; /* There is one for each space, and all are empty when shut. */
    uint32_t first_vector_space, first_bytes_space;
    tandem_detail_listpdl listpdl;
    const uint32_t *nesting; /* So many sections are open. */
    uintptr_t rootspace;     /* Each page of roots begins with this word. It is 0 when shut. */
    /* This gate is NULL when shut. It is open in every state, and admits tests of types. */
    const struct tandem_detail_templates *templates;
    tandem_detail_pairs pairs;
} tandem_detail_gates;

TANDEM_DETAIL_INLINE tandem_detail_gates *tandem_detail_gates_of(tandem_mutator *m) {
    return TANDEM_DETAIL_REINTERPRET(tandem_detail_gates *, m);
}

TANDEM_DETAIL_INLINE bool tandem_detail_passes(tandem_value v, uint32_t gate) {
    /* A constant is never an object. Saying so spares the car of nil a false warning from gcc. */
    if (__builtin_constant_p(v.bits))
        return false;
    return TANDEM_DETAIL_CONVERT(uint32_t, v.bits & TANDEM_DETAIL_TAG_MASK) == gate;
}

TANDEM_DETAIL_INLINE uint32_t tandem_detail_traits(tandem_mutator *m, tandem_value object) {
    const uint16_t *const origin =
        TANDEM_DETAIL_REINTERPRET(const uint16_t *, tandem_detail_gates_of(m)->traits_origin);
    return __atomic_load_n(origin + (object.bits >> TANDEM_DETAIL_SEGMENT_SHIFT), __ATOMIC_RELAXED);
}

TANDEM_DETAIL_INLINE uintptr_t *tandem_detail_words(tandem_value v, uintptr_t tag) {
    return TANDEM_DETAIL_REINTERPRET(uintptr_t *, v.bits - tag);
}

TANDEM_DETAIL_INLINE uintptr_t tandem_detail_bits_of(double x) {
    uintptr_t bits = 0;
    __builtin_memcpy(&bits, &x, sizeof bits);
    return bits;
}

TANDEM_DETAIL_INLINE double tandem_detail_double_of(uintptr_t bits) {
    double x = 0;
    __builtin_memcpy(&x, &bits, sizeof x);
    return x;
}

/* Says whether the object's segment has that type and form, and is not condemned. */
TANDEM_DETAIL_INLINE bool tandem_detail_is_uncondemned(tandem_mutator *m, tandem_value object,
                                                       tandem_type type, uint32_t form) {
    return (tandem_detail_traits(m, object) &
            (UINT32_MAX << TANDEM_DETAIL_FORM_SHIFT | TANDEM_DETAIL_TRAIT_CONDEMNED)) ==
           (TANDEM_DETAIL_CONVERT(uint32_t, type) << TANDEM_DETAIL_TYPE_SHIFT |
            form << TANDEM_DETAIL_FORM_SHIFT);
}

/* `gate` is the read gate of the type with that tag. */
TANDEM_DETAIL_INLINE bool tandem_detail_may_read(tandem_mutator *m, tandem_value v, uint32_t gate,
                                                 uint32_t tag) {
    return TANDEM_DETAIL_LIKELY(tandem_detail_passes(v, gate)) ||
           (tandem_detail_passes(v, tag) && tandem_detail_gates_of(m)->reads_uncondemned &&
            !(tandem_detail_traits(m, v) & TANDEM_DETAIL_TRAIT_CONDEMNED));
}

/* The object is not a cell of one word, whose mark lies elsewhere. */
TANDEM_DETAIL_INLINE bool tandem_detail_is_marked_private(tandem_mutator *m, tandem_value object) {
    const uint8_t *const marks =
        TANDEM_DETAIL_REINTERPRET(const uint8_t *, tandem_detail_gates_of(m)->marks_origin);
    return __atomic_load_n(marks + (object.bits >> TANDEM_DETAIL_GRANULE_SHIFT),
                           __ATOMIC_RELAXED) == TANDEM_DETAIL_MARK_PRIVATE;
}

/* Says whether a plain store will do. The holder has passed its write gate. */
TANDEM_DETAIL_INLINE bool tandem_detail_may_store(tandem_mutator *m, tandem_value holder,
                                                  tandem_value v) {
    const tandem_detail_gates *const gates = tandem_detail_gates_of(m);
    const uint32_t own = tandem_detail_traits(m, holder);
    if (own &
        (TANDEM_DETAIL_TRAIT_PURE | TANDEM_DETAIL_TRAIT_SUMMARIZED | TANDEM_DETAIL_TRAIT_CONDEMNED))
        return false;
    if ((v.bits & TANDEM_DETAIL_TAG_MASK) <= TANDEM_DETAIL_TAG_FIXNUM)
        return v.bits != TANDEM_DETAIL_NONE;
    const uint32_t traits = tandem_detail_traits(m, v);
    if (!(traits & gates->barred_in_public))
        return true;
    if ((traits & gates->barred_in_public) == TANDEM_DETAIL_TRAIT_NURSERY &&
        (v.bits & TANDEM_DETAIL_TAG_MASK) != TANDEM_DETAIL_TAG_WORD &&
        !tandem_detail_is_marked_private(m, v))
        return true;
    return (own & TANDEM_DETAIL_TRAIT_NURSERY) && !(traits & gates->barred_in_private) &&
           tandem_detail_is_marked_private(m, holder);
}

/* Takes a cell, or returns false if the supply has none. */
TANDEM_DETAIL_INLINE bool tandem_detail_take(tandem_detail_supply *from, size_t bytes,
                                             uintptr_t *cell) {
    *cell = from->next;
    if (TANDEM_DETAIL_LIKELY(*cell + bytes <= from->end)) {
        from->next = *cell + bytes;
        return true;
    }
    const uint64_t cells = from->scattered;
    if (!TANDEM_DETAIL_LIKELY(cells))
        return false;
    from->scattered = cells & (cells - 1);
    const size_t granule = TANDEM_DETAIL_CONVERT(size_t, 1) << TANDEM_DETAIL_GRANULE_SHIFT;
    const size_t bit = TANDEM_DETAIL_CONVERT(size_t, __builtin_ctzll(cells));
    /* A mark stands for a granule, or for a cell that is smaller. */
    *cell = from->origin + bit * (bytes < granule ? bytes : granule);
    if (!__builtin_constant_p(bytes) || (bytes > granule && bytes % granule != 0))
        *cell += (from->inset >> bit & 1) * sizeof *cell;
    return true;
}

/* Takes a cell that may be filled with plain stores, or returns false if the library must. */
TANDEM_DETAIL_INLINE bool tandem_detail_allocate(tandem_mutator *m, size_t space_id, size_t bytes,
                                                 uintptr_t **words) {
    tandem_detail_gates *const gates = tandem_detail_gates_of(m);
    uintptr_t cell = 0;
    if (!tandem_detail_take(&gates->supplies[space_id], bytes, &cell))
        return false;
    gates->allocated_bytes += bytes;
    __builtin_prefetch(TANDEM_DETAIL_REINTERPRET(const void *, cell + TANDEM_DETAIL_PREFETCH_BYTES),
                       1);
    *words = TANDEM_DETAIL_REINTERPRET(uintptr_t *, cell);
    return true;
}

#endif
