#include "stress/harness/oracle/seal.h"

#include "stress/harness/oracle/atom.h"

#include <tandem/bibop.h>

#include <inttypes.h>

enum {
    NUMBERS = PARCEL_NEST + 1, /* a hunk of a flonum and an array of a bignum */
    LARGEST = 72
};

uint64_t seal_new_stamp(worker *w) {
    return 1 + (dice_roll(&w->dice) >> 17);
}

static label label_for(uint64_t stamp) {
    dice mixer = {stamp};
    const parcel_shape shape = (parcel_shape)(PARCEL_LIST + dice_below(&mixer, NUMBERS));
    return (label){.stamp = stamp, .size = (uint32_t)dice_below(&mixer, LARGEST), .shape = shape};
}

static tandem_value make_numbers(const worker *w, uint64_t stamp) {
    const tandem_value items[] = {
        tandem_flonum(w->m, (double)stamp),
        tandem_array(w->m, 1, &(size_t){1}, atom_of(w, TANDEM_TYPE_BIGNUM, stamp))};
    return tandem_hunk(w->m, 2, items);
}

static void check_numbers(const worker *w, tandem_value hunk, uint64_t stamp, const char *what) {
    expect_length(w, hunk, TANDEM_TYPE_HUNK, 2, what);
    expect_atom(w, tandem_hunk_ref(w->m, hunk, 0), TANDEM_TYPE_FLONUM, stamp, what);
    const tandem_value array = tandem_hunk_ref(w->m, hunk, 1);
    expect_length(w, array, TANDEM_TYPE_ARRAY, 1, what);
    expect_atom(w, field_get(w, array, 0), TANDEM_TYPE_BIGNUM, stamp, what);
}

tandem_value seal_make(const worker *w, uint64_t stamp) {
    if (stamp == 0)
        return TANDEM_NIL;
    const label tag = label_for(stamp);
    return tandem_cons(w->m, tandem_fixnum((int64_t)stamp),
                       (int)tag.shape == NUMBERS ? make_numbers(w, stamp) : parcel_make(w, tag));
}

uint64_t seal_stamp(const worker *w, tandem_value sealed, const char *what) {
    if (tandem_is_nil(sealed))
        return 0;
    expect_type(w, sealed, TANDEM_TYPE_PAIR, what);
    const tandem_value stamp = tandem_car(w->m, sealed);
    expect_type(w, stamp, TANDEM_TYPE_FIXNUM, what);
    const label tag = label_for((uint64_t)tandem_fixnum_value(stamp));
    if ((int)tag.shape == NUMBERS)
        check_numbers(w, tandem_cdr(w->m, sealed), tag.stamp, what);
    else
        parcel_check(w, tandem_cdr(w->m, sealed), tag);
    return tag.stamp;
}

void seal_expect(const worker *w, tandem_value sealed, uint64_t stamp, const char *what) {
    const uint64_t found = seal_stamp(w, sealed, what);
    if (found != stamp)
        worker_fault(w, "%s should be parcel %" PRIu64 ", but is %" PRIu64 " (0 is nil)", what,
                     stamp, found);
}
