#include "stress/harness/oracle/parcel.h"

#include <inttypes.h>
#include <string.h>

enum {
    LONGEST_LIST_AT_ONCE = 16
};

label label_of(worker *w, parcel_shape shape, size_t size) {
    return (label){.stamp = dice_roll(&w->dice) >> 16, .size = (uint32_t)size, .shape = shape};
}

label label_any(worker *w, size_t size) {
    return label_of(w, (parcel_shape)(PARCEL_LIST + dice_below(&w->dice, PARCEL_NEST)), size);
}

static size_t items_of(label tag) {
    return 1 + tag.size / (tag.shape == PARCEL_LIST ? 16 : 8);
}

static int64_t item(label tag, size_t i) {
    return (int64_t)(tag.stamp + i);
}

static uint64_t word(label tag, size_t offset) {
    return (tag.stamp + offset) * UINT64_C(0x9e3779b97f4a7c15);
}

static size_t word_size(label tag, size_t offset) {
    return tag.size - offset < 8 ? tag.size - offset : 8;
}

static void write_bytes(const worker *w, tandem_value bytes, label tag) {
    unsigned char *const data = tandem_bytes_data(w->m, bytes);
    for (size_t offset = 0; offset < tag.size; offset += 8) {
        const uint64_t content = word(tag, offset);
        memcpy(data + offset, &content, word_size(tag, offset));
    }
}

static void check_bytes(const worker *w, tandem_value bytes, label tag) {
    expect_length(w, bytes, TANDEM_TYPE_BYTES, tag.size, "a parcel's byte string");
    const unsigned char *const data = tandem_bytes_view(w->m, bytes);
    for (size_t offset = 0; offset < tag.size; offset += 8) {
        uint64_t content = word(tag, offset);
        memcpy(&content, data + offset, word_size(tag, offset));
        if (content != word(tag, offset))
            worker_fault(w, "a parcel of %" PRIu32 " bytes has changed near byte %zu", tag.size,
                         offset);
    }
}

static tandem_value make_bytes(const worker *w, label tag) {
    const tandem_value bytes = tandem_bytes(w->m, NULL, tag.size);
    if (!tandem_is_none(bytes))
        write_bytes(w, bytes, tag);
    return bytes;
}

static void write_vector(const worker *w, tandem_value vector, label tag) {
    for (size_t i = 0; i < items_of(tag); i++)
        worker_expect_ok(w, tandem_vector_set(w->m, vector, i, tandem_fixnum(item(tag, i))),
                         "tandem_vector_set");
}

static void check_vector(const worker *w, tandem_value vector, label tag) {
    expect_length(w, vector, TANDEM_TYPE_VECTOR, items_of(tag), "a parcel");
    for (size_t i = 0; i < items_of(tag); i++)
        expect_number(w, tandem_vector_ref(w->m, vector, i), item(tag, i), "a parcel's slot");
}

static tandem_value make_vector(const worker *w, label tag) {
    const tandem_value vector = tandem_vector(w->m, items_of(tag), TANDEM_NIL);
    if (!tandem_is_none(vector))
        write_vector(w, vector, tag);
    return vector;
}

/* The last items come from tandem_list, and the others are consed on. */
static tandem_value make_list(const worker *w, label tag) {
    const size_t count = items_of(tag);
    const size_t at_once =
        tag.stamp % (count < LONGEST_LIST_AT_ONCE ? count + 1 : LONGEST_LIST_AT_ONCE);
    tandem_value last[LONGEST_LIST_AT_ONCE] = {{0}};
    for (size_t i = 0; i < at_once; i++)
        last[i] = tandem_fixnum(item(tag, count - at_once + i));
    tandem_value list = tandem_list(w->m, at_once, last);
    for (size_t i = count - at_once; i > 0; i--)
        list = tandem_cons(w->m, tandem_fixnum(item(tag, i - 1)), list);
    return list;
}

static void check_list(const worker *w, tandem_value list, label tag) {
    for (size_t i = 0; i < items_of(tag); i++) {
        expect_type(w, list, TANDEM_TYPE_PAIR, "a parcel's list");
        expect_number(w, tandem_car(w->m, list), item(tag, i), "an item of a parcel's list");
        list = tandem_cdr(w->m, list);
    }
    expect_type(w, list, TANDEM_TYPE_NIL, "the end of a parcel's list");
}

/* Both halves of the pair are one vector, and must stay so. */
static tandem_value make_nest(const worker *w, label tag) {
    const tandem_value vector = tandem_vector(w->m, 1, make_bytes(w, tag));
    return tandem_cons(w->m, vector, vector);
}

static tandem_value open_nest(const worker *w, tandem_value nest) {
    expect_type(w, nest, TANDEM_TYPE_PAIR, "a parcel");
    const tandem_value vector = tandem_car(w->m, nest);
    expect_length(w, vector, TANDEM_TYPE_VECTOR, 1, "a parcel's inner vector");
    if (!tandem_eq(w->m, vector, tandem_cdr(w->m, nest)))
        worker_fault(w, "a parcel's inner vector has become two");
    return tandem_vector_ref(w->m, vector, 0);
}

tandem_value parcel_make(const worker *w, label tag) {
    switch (tag.shape) {
    case PARCEL_LIST:
        return make_list(w, tag);
    case PARCEL_VECTOR:
        return make_vector(w, tag);
    case PARCEL_BYTES:
        return make_bytes(w, tag);
    case PARCEL_NEST:
        return make_nest(w, tag);
    case PARCEL_ABSENT:
        break;
    }
    return TANDEM_NIL;
}

void parcel_check(const worker *w, tandem_value parcel, label tag) {
    switch (tag.shape) {
    case PARCEL_LIST:
        check_list(w, parcel, tag);
        break;
    case PARCEL_VECTOR:
        check_vector(w, parcel, tag);
        break;
    case PARCEL_BYTES:
        check_bytes(w, parcel, tag);
        break;
    case PARCEL_NEST:
        check_bytes(w, open_nest(w, parcel), tag);
        break;
    case PARCEL_ABSENT:
        expect_type(w, parcel, TANDEM_TYPE_NIL, "the place of a dropped parcel");
        break;
    }
}

void parcel_restamp(worker *w, tandem_value parcel, label *tag) {
    parcel_check(w, parcel, *tag);
    if (tag->shape == PARCEL_ABSENT || tag->shape == PARCEL_LIST)
        return;
    *tag = label_of(w, tag->shape, tag->size);
    if (tag->shape == PARCEL_VECTOR)
        write_vector(w, parcel, *tag);
    else
        write_bytes(w, tag->shape == PARCEL_NEST ? open_nest(w, parcel) : parcel, *tag);
}
