/* These are MacLISP's flonums and bignums. */
#include "mutator/allocation/allocate.h"
#include "mutator/barrier.h"
#include "mutator/bibop/bignums.h"
#include "mutator/checks.h"
#include "mutator/objects/pairs.h"

#include <string.h>

tandem_value tandem_detail_flonum(tandem_mutator *m, double x) {
    if (!in_section(m, "tandem_flonum"))
        return TANDEM_NONE;
    return loose(m, allocate_raw_word(m, FLONUM_SPACE, tandem_detail_bits_of(x)));
}

double tandem_detail_flonum_value(tandem_mutator *m, tandem_value flonum) {
    if (!admit_as(m, "tandem_flonum_value", flonum, TANDEM_TYPE_FLONUM))
        return 0;
    return tandem_detail_double_of(select_component(m, stored_form(flonum), 0));
}

static bool is_blank(char c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
}

/* The decimals must have no leading zero. */
static word make_bignum(tandem_mutator *m, int sign, const char *decimals, size_t count) {
    word digits = NIL;
    int64_t digit = 0;
    for (size_t i = 0; i < count && digits != NONE; i++) {
        digit = digit * 10 + (decimals[i] - '0');
        if ((count - 1 - i) % DECIMALS_PER_DIGIT == 0) {
            digits = make_pair(m, m->heap->config.layout, tandem_fixnum(digit).bits, digits);
            digit = 0;
        }
    }
    const word bignum = digits == NONE ? NONE : allocate_cell(m, &m->heap->spaces[BIGNUM_SPACE]);
    if (bignum != NONE) {
        fill_field(m, bignum, BIGNUM_DIGITS, digits);
        words_of(bignum)[BIGNUM_SIGN] = tandem_fixnum(count > 0 ? sign : 0).bits;
    }
    return bignum;
}

tandem_status tandem_bignum_parse(tandem_mutator *m, const char *text, size_t length,
                                  tandem_value *bignum) {
    if (!bignum)
        return MISUSE(m, __func__, "the result pointer is NULL");
    *bignum = TANDEM_NONE;
    if (!in_section(m, __func__))
        return TANDEM_BAD_ARGUMENT;
    if (!text)
        return MISUSE(m, __func__, "the text is NULL");
    size_t first = 0;
    while (length > 0 && is_blank(text[length - 1]))
        length--;
    while (first < length && is_blank(text[first]))
        first++;
    const int sign = first < length && text[first] == '-' ? -1 : 1;
    first += first < length && (text[first] == '-' || text[first] == '+');
    if (first == length)
        return fail(TANDEM_BAD_ARGUMENT, "%s: the text has no digits", __func__);
    for (size_t i = first; i < length; i++)
        if (text[i] < '0' || text[i] > '9')
            return fail(TANDEM_BAD_ARGUMENT, "%s: byte %zu (0x%02x) is not a decimal digit",
                        __func__, i, (unsigned char)text[i]);
    while (first < length && text[first] == '0')
        first++;
    *bignum = loose(m, make_bignum(m, sign, text + first, length - first));
    return tandem_is_none(*bignum) ? TANDEM_NO_MEMORY : TANDEM_OK;
}

static int sign_of(tandem_mutator *m, tandem_value bignum) {
    return (int)integer_in(select_component(m, stored_form(bignum), BIGNUM_SIGN));
}

static word digits_of(tandem_mutator *m, tandem_value bignum) {
    return select_component(m, stored_form(bignum), BIGNUM_DIGITS);
}

static size_t count_decimals(tandem_mutator *m, word digits) {
    size_t count = 0;
    int64_t top = 0;
    for (; digits != NIL; digits = select_side(m, digits, SIDE_CDR)) {
        top = integer_in(select_side(m, digits, SIDE_CAR));
        count += DECIMALS_PER_DIGIT;
    }
    for (count = excess(count, DECIMALS_PER_DIGIT) + 1; top >= 10; top /= 10)
        count++;
    return count;
}

size_t tandem_bignum_print(tandem_mutator *m, tandem_value bignum, char *text, size_t size) {
    if (size > 0 && !text) {
        MISUSE(m, __func__, "the text is NULL");
        return 0;
    }
    if (size > 0)
        text[0] = '\0';
    if (!admit_as(m, __func__, bignum, TANDEM_TYPE_BIGNUM))
        return 0;
    const size_t first = sign_of(m, bignum) < 0;
    word digits = digits_of(m, bignum);
    const size_t length = first + count_decimals(m, digits);
    if (size == 0)
        return length;
    int64_t digit = 0;
    for (size_t i = length; i-- > first; digit /= 10) {
        if ((length - 1 - i) % DECIMALS_PER_DIGIT == 0 && digits != NIL) {
            digit = integer_in(select_side(m, digits, SIDE_CAR));
            digits = select_side(m, digits, SIDE_CDR);
        }
        if (i < size)
            text[i] = (char)('0' + digit % 10);
    }
    if (first)
        text[0] = '-';
    text[smaller(length, size - 1)] = '\0';
    return length;
}

int tandem_bignum_sign(tandem_mutator *m, tandem_value bignum) {
    return admit_as(m, __func__, bignum, TANDEM_TYPE_BIGNUM) ? sign_of(m, bignum) : 0;
}

/* The result is a copy, so that no program can make a bignum malformed. */
tandem_value tandem_bignum_digits(tandem_mutator *m, tandem_value bignum) {
    if (!admit_as(m, __func__, bignum, TANDEM_TYPE_BIGNUM))
        return TANDEM_NONE;
    word copy = NIL;
    word last = NIL;
    for (word digits = digits_of(m, bignum); digits != NIL;
         digits = select_side(m, digits, SIDE_CDR)) {
        const word next =
            make_pair(m, m->heap->config.layout, select_side(m, digits, SIDE_CAR), NIL);
        if (next == NONE || (last != NIL && clobber_side(m, last, SIDE_CDR, next) != TANDEM_OK))
            return TANDEM_NONE;
        copy = last == NIL ? next : copy;
        last = next;
    }
    return loose(m, copy);
}
