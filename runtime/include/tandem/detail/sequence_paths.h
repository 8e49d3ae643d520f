/* The inline paths of vectors and byte strings, each of which is its length and then its elements.
 * Nothing here is promised to stay. */
#ifndef TANDEM_DETAIL_SEQUENCE_PATHS_H
#define TANDEM_DETAIL_SEQUENCE_PATHS_H

#include <tandem/detail/gates.h>

/* Up to this size, a cell is the next whole number of words, and at least two. */
#define TANDEM_DETAIL_LARGEST_INLINE_CELL 128

TANDEM_DETAIL_API tandem_value tandem_detail_vector(tandem_mutator *m, size_t n, tandem_value fill);
TANDEM_DETAIL_API tandem_value tandem_detail_vector_of(tandem_mutator *m, size_t n,
                                                       const tandem_value *items);
TANDEM_DETAIL_API size_t tandem_detail_vector_length(tandem_mutator *m, tandem_value vector);
TANDEM_DETAIL_API tandem_value tandem_detail_vector_ref(tandem_mutator *m, tandem_value vector,
                                                        size_t i);
TANDEM_DETAIL_API tandem_status tandem_detail_vector_set(tandem_mutator *m, tandem_value vector,
                                                         size_t i, tandem_value v);
TANDEM_DETAIL_API tandem_value tandem_detail_bytes(tandem_mutator *m, const void *data, size_t n);
TANDEM_DETAIL_API size_t tandem_detail_bytes_length(tandem_mutator *m, tandem_value bytes);
TANDEM_DETAIL_API void *tandem_detail_bytes_data(tandem_mutator *m, tandem_value bytes);
TANDEM_DETAIL_API const void *tandem_detail_bytes_view(tandem_mutator *m, tandem_value bytes);

/* Returns the size class of a cell with so many words after its header, which are not none. */
TANDEM_DETAIL_INLINE size_t tandem_detail_size_class(size_t body_words) {
    return body_words - 1;
}

/* Takes a cell for n elements, and fills in its length. */
TANDEM_DETAIL_INLINE bool tandem_detail_allocate_sequence(tandem_mutator *m, uint32_t first_space,
                                                          size_t n, size_t element_size,
                                                          uintptr_t **words) {
    if (n > (TANDEM_DETAIL_LARGEST_INLINE_CELL - sizeof **words) / element_size)
        return false;
    const size_t per_word = sizeof **words / element_size;
    const size_t body_words = (n + (n == 0) + per_word - 1) / per_word;
    if (!tandem_detail_allocate(m, first_space + tandem_detail_size_class(body_words),
                                (1 + body_words) * sizeof **words, words))
        return false;
    **words = n;
    return true;
}

TANDEM_DETAIL_INLINE tandem_value tandem_vector(tandem_mutator *m, size_t n, tandem_value fill) {
    uintptr_t *words = TANDEM_DETAIL_NULL;
    if (tandem_is_none(fill) ||
        !tandem_detail_allocate_sequence(m, tandem_detail_gates_of(m)->first_vector_space, n,
                                         sizeof fill, &words))
        return tandem_detail_vector(m, n, fill);
    /* The cell has at least one slot. Filling the rest in twos keeps the compiler from making the
     * loop a call of memset, which costs more than so few words do. */
    words[1] = fill.bits;
    for (size_t i = n; i >= 2; i -= 2) {
        words[i - 1] = words[i] = fill.bits;
        __asm__("" : "+r"(i));
    }
    return TANDEM_DETAIL_VALUE(TANDEM_DETAIL_REINTERPRET(uintptr_t, words) +
                               TANDEM_DETAIL_TAG_VECTOR);
}

TANDEM_DETAIL_INLINE bool tandem_detail_has_none(size_t n, const tandem_value *items) {
    for (size_t i = 0; i < n; i++)
        if (!TANDEM_DETAIL_LIKELY(!tandem_is_none(items[i])))
            return true;
    return false;
}

/* Fills a few words of a new cell. NULL items mean nils. */
TANDEM_DETAIL_INLINE void tandem_detail_put_items(uintptr_t *words, size_t n,
                                                  const tandem_value *items) {
    for (size_t i = 0; i < n; i++) {
        uintptr_t bits = items ? items[i].bits : TANDEM_DETAIL_NIL;
        /* This keeps the compiler from making the loop a call of memcpy. */
        __asm__("" : "+r"(bits));
        words[i] = bits;
    }
}

/* Fills a few bytes of a new cell. NULL data means zeros. */
TANDEM_DETAIL_INLINE void tandem_detail_put_bytes(uintptr_t *words, const void *data, size_t n) {
    /* A compiler that knew the bound on n would copy with a string instruction, which starts
     * slowly. */
    if (!__builtin_constant_p(n))
        __asm__("" : "+r"(n));
    if (data)
        __builtin_memcpy(words, data, n);
    else
        __builtin_memset(words, 0, n);
}

TANDEM_DETAIL_INLINE tandem_value tandem_vector_of(tandem_mutator *m, size_t n,
                                                   const tandem_value *items) {
    uintptr_t *words = TANDEM_DETAIL_NULL;
    if (!items || n >= TANDEM_DETAIL_LARGEST_INLINE_CELL / sizeof *items ||
        tandem_detail_has_none(n, items) ||
        !tandem_detail_allocate_sequence(m, tandem_detail_gates_of(m)->first_vector_space, n,
                                         sizeof *items, &words))
        return tandem_detail_vector_of(m, n, items);
    tandem_detail_put_items(words + 1, n, items);
    return TANDEM_DETAIL_VALUE(TANDEM_DETAIL_REINTERPRET(uintptr_t, words) +
                               TANDEM_DETAIL_TAG_VECTOR);
}

TANDEM_DETAIL_INLINE bool tandem_detail_may_read_vector(tandem_mutator *m, tandem_value v) {
    return tandem_detail_may_read(m, v, tandem_detail_gates_of(m)->read_vector,
                                  TANDEM_DETAIL_TAG_VECTOR);
}

TANDEM_DETAIL_INLINE size_t tandem_vector_length(tandem_mutator *m, tandem_value vector) {
    if (TANDEM_DETAIL_LIKELY(tandem_detail_may_read_vector(m, vector)))
        return *tandem_detail_words(vector, TANDEM_DETAIL_TAG_VECTOR);
    return tandem_detail_vector_length(m, vector);
}

TANDEM_DETAIL_INLINE tandem_value tandem_vector_ref(tandem_mutator *m, tandem_value vector,
                                                    size_t i) {
    const uintptr_t *const words = tandem_detail_words(vector, TANDEM_DETAIL_TAG_VECTOR);
    if (TANDEM_DETAIL_LIKELY(tandem_detail_may_read_vector(m, vector) && i < *words))
        return TANDEM_DETAIL_VALUE(__atomic_load_n(words + 1 + i, __ATOMIC_ACQUIRE));
    return tandem_detail_vector_ref(m, vector, i);
}

TANDEM_DETAIL_INLINE tandem_status tandem_vector_set(tandem_mutator *m, tandem_value vector,
                                                     size_t i, tandem_value v) {
    uintptr_t *const words = tandem_detail_words(vector, TANDEM_DETAIL_TAG_VECTOR);
    if (TANDEM_DETAIL_LIKELY(
            tandem_detail_passes(vector, tandem_detail_gates_of(m)->write_vector) &&
            tandem_detail_may_store(m, vector, v) && i < *words)) {
        __atomic_store_n(words + 1 + i, v.bits, __ATOMIC_RELEASE);
        return TANDEM_OK;
    }
    return tandem_detail_vector_set(m, vector, i, v);
}

TANDEM_DETAIL_INLINE tandem_value tandem_bytes(tandem_mutator *m, const void *data, size_t n) {
    uintptr_t *words = TANDEM_DETAIL_NULL;
    if (!tandem_detail_allocate_sequence(m, tandem_detail_gates_of(m)->first_bytes_space, n, 1,
                                         &words))
        return tandem_detail_bytes(m, data, n);
    tandem_detail_put_bytes(words + 1, data, n);
    return TANDEM_DETAIL_VALUE(TANDEM_DETAIL_REINTERPRET(uintptr_t, words) +
                               TANDEM_DETAIL_TAG_BYTES);
}

TANDEM_DETAIL_INLINE bool tandem_detail_may_read_bytes(tandem_mutator *m, tandem_value v) {
    return tandem_detail_may_read(m, v, tandem_detail_gates_of(m)->read_bytes,
                                  TANDEM_DETAIL_TAG_BYTES);
}

TANDEM_DETAIL_INLINE size_t tandem_bytes_length(tandem_mutator *m, tandem_value bytes) {
    if (TANDEM_DETAIL_LIKELY(tandem_detail_may_read_bytes(m, bytes)))
        return *tandem_detail_words(bytes, TANDEM_DETAIL_TAG_BYTES);
    return tandem_detail_bytes_length(m, bytes);
}

TANDEM_DETAIL_INLINE void *tandem_bytes_data(tandem_mutator *m, tandem_value bytes) {
    if (TANDEM_DETAIL_LIKELY(tandem_detail_may_read_bytes(m, bytes) &&
                             !(tandem_detail_traits(m, bytes) & TANDEM_DETAIL_TRAIT_PURE)))
        return tandem_detail_words(bytes, TANDEM_DETAIL_TAG_BYTES) + 1;
    return tandem_detail_bytes_data(m, bytes);
}

TANDEM_DETAIL_INLINE const void *tandem_bytes_view(tandem_mutator *m, tandem_value bytes) {
    if (TANDEM_DETAIL_LIKELY(tandem_detail_may_read_bytes(m, bytes)))
        return tandem_detail_words(bytes, TANDEM_DETAIL_TAG_BYTES) + 1;
    return tandem_detail_bytes_view(m, bytes);
}

#endif
