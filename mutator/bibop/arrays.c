/* These functions make, index and resize arrays, by the protocol that arrays.h describes. */
#include "mutator/bibop/arrays.h"

#include "mutator/allocation/allocate.h"
#include "mutator/barrier.h"
#include "mutator/checks.h"

static size_t read_count(tandem_mutator *m, word data, size_t index) {
    return (size_t)integer_in(select_component(m, data, index));
}

array_shape shape_of_array(tandem_mutator *m, word array) {
    array_shape shape = {.data = select_component(m, array, 0)};
    shape.rank = read_count(m, shape.data, ARRAY_RANK_WORD);
    for (size_t i = 0; i < shape.rank; i++)
        shape.dimensions[i] = read_count(m, shape.data, ARRAY_FIRST_DIMENSION_WORD + i);
    return shape;
}

static bool admit_rank(const tandem_mutator *m, const char *function, size_t rank,
                       const size_t *numbers) {
    if (rank < 1 || rank > TANDEM_ARRAY_MAX_RANK)
        MISUSE(m, function, "an array has 1 to %d dimensions, not %zu", TANDEM_ARRAY_MAX_RANK,
               rank);
    else if (!numbers)
        MISUSE(m, function, "the dimensions or subscripts are NULL");
    else
        return true;
    return false;
}

/* No heap holds this many, and adding the shape's words to it cannot overflow. */
#define TOO_MANY_ELEMENTS (SIZE_MAX / 2)

static size_t element_count(const array_shape *shape) {
    size_t count = 1;
    for (size_t i = 0; i < shape->rank; i++)
        if (shape->dimensions[i] > TANDEM_FIXNUM_MAX ||
            __builtin_mul_overflow(count, shape->dimensions[i], &count))
            return TOO_MANY_ELEMENTS;
    return smaller(count, TOO_MANY_ELEMENTS);
}

/* The result's data is NONE if there is no memory. */
static array_shape make_data(tandem_mutator *m, size_t rank, const size_t *dimensions,
                             tandem_value fill) {
    array_shape shape = {.rank = rank};
    for (size_t i = 0; i < rank; i++)
        shape.dimensions[i] = dimensions[i];
    shape.data = stored_form(tandem_vector(m, 1 + rank + element_count(&shape), fill));
    if (shape.data == NONE)
        return shape;
    words_of(shape.data)[ARRAY_RANK_WORD] = tandem_fixnum((int64_t)rank).bits;
    for (size_t i = 0; i < rank; i++)
        words_of(shape.data)[ARRAY_FIRST_DIMENSION_WORD + i] =
            tandem_fixnum((int64_t)dimensions[i]).bits;
    return shape;
}

tandem_value tandem_array(tandem_mutator *m, size_t rank, const size_t *dimensions,
                          tandem_value fill) {
    if (!admit(m, __func__, fill) || !admit_rank(m, __func__, rank, dimensions))
        return TANDEM_NONE;
    const word data = make_data(m, rank, dimensions, fill).data;
    const word array = data == NONE ? NONE : allocate_cell(m, &m->heap->spaces[ARRAY_SPACE]);
    if (array != NONE)
        fill_field(m, array, 0, data);
    return loose(m, array);
}

size_t tandem_array_dimensions(tandem_mutator *m, tandem_value array,
                               size_t dimensions[TANDEM_ARRAY_MAX_RANK]) {
    if (!admit_as(m, __func__, array, TANDEM_TYPE_ARRAY))
        return 0;
    const array_shape shape = shape_of_array(m, stored_form(array));
    for (size_t i = 0; dimensions && i < shape.rank; i++)
        dimensions[i] = shape.dimensions[i];
    return shape.rank;
}

/* Returns the element's index among the data's words, or 0 after misuse. */
static size_t locate(const tandem_mutator *m, const char *function, const array_shape *shape,
                     size_t rank, const size_t *subscripts) {
    if (rank != shape->rank) {
        MISUSE(m, function, "%zu subscripts for an array of %zu dimensions", rank, shape->rank);
        return 0;
    }
    size_t place = 0;
    for (size_t i = 0; i < rank; i++) {
        if (subscripts[i] >= shape->dimensions[i]) {
            MISUSE(m, function, "subscript %zu is %zu, out of range for a dimension of %zu", i,
                   subscripts[i], shape->dimensions[i]);
            return 0;
        }
        place = place * shape->dimensions[i] + subscripts[i];
    }
    return first_element(shape) + place;
}

typedef struct {
    word data;
    size_t index;
    word value; /* NONE after misuse */
} element;

static element find_element(tandem_mutator *m, const char *function, word array, size_t rank,
                            const size_t *subscripts) {
    while (admit_rank(m, function, rank, subscripts)) {
        const array_shape shape = shape_of_array(m, array);
        const size_t index = locate(m, function, &shape, rank, subscripts);
        if (index == 0)
            break;
        const word value = select_component(m, shape.data, index);
        if (value != UNUSED)
            return (element){shape.data, index, value};
        pthread_mutex_lock(&m->heap->resize_lock);
        pthread_mutex_unlock(&m->heap->resize_lock);
    }
    return (element){.value = NONE};
}

tandem_value tandem_array_ref(tandem_mutator *m, tandem_value array, size_t rank,
                              const size_t *subscripts) {
    if (!admit_as(m, __func__, array, TANDEM_TYPE_ARRAY))
        return TANDEM_NONE;
    return loose(m, find_element(m, __func__, stored_form(array), rank, subscripts).value);
}

tandem_status tandem_array_set(tandem_mutator *m, tandem_value array, size_t rank,
                               const size_t *subscripts, tandem_value v) {
    const tandem_status status = admit_to_set(m, __func__, array, TANDEM_TYPE_ARRAY, v);
    while (status == TANDEM_OK) {
        const element found = find_element(m, __func__, stored_form(array), rank, subscripts);
        if (found.value == NONE)
            return TANDEM_BAD_ARGUMENT;
        if (swap_component(m, found.data, found.index, found.value, stored_form(v)))
            break;
    }
    return status;
}

/* Returns an element's new place in row-major order, or SIZE_MAX if the resize drops it. */
static size_t new_place(const array_shape *from, const array_shape *to, size_t place) {
    if (from->rank != to->rank)
        return place < element_count(to) ? place : SIZE_MAX;
    size_t moved = 0;
    size_t stride = 1;
    for (size_t i = from->rank; i-- > 0; place /= from->dimensions[i]) {
        if (place % from->dimensions[i] >= to->dimensions[i])
            return SIZE_MAX;
        moved += place % from->dimensions[i] * stride;
        stride *= to->dimensions[i];
    }
    return moved;
}

tandem_status tandem_array_resize(tandem_mutator *m, tandem_value array, size_t rank,
                                  const size_t *dimensions, tandem_value fill) {
    const tandem_status status = admit_to_set(m, __func__, array, TANDEM_TYPE_ARRAY, fill);
    if (status != TANDEM_OK)
        return status;
    if (!admit_rank(m, __func__, rank, dimensions))
        return TANDEM_BAD_ARGUMENT;
    const array_shape to = make_data(m, rank, dimensions, fill);
    if (to.data == NONE)
        return TANDEM_NO_MEMORY;

    pthread_mutex_lock(&m->heap->resize_lock);
    const array_shape from = shape_of_array(m, stored_form(array));
    for (size_t place = 0, count = element_count(&from); place < count; place++) {
        const word value =
            atomic_exchange(&slots_of(grasp(m, from.data))[first_element(&from) + place], UNUSED);
        let_go(m);
        const size_t moved = new_place(&from, &to, place);
        if (moved != SIZE_MAX)
            fill_field(m, to.data, first_element(&to) + moved, value);
    }
    store_component(m, stored_form(array), 0, to.data);
    pthread_mutex_unlock(&m->heap->resize_lock);
    return TANDEM_OK;
}
