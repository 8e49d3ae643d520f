/* A bignum is a list of digits and a sign. The digits are in a decimal base, so that reading and
 * printing one take linear time. */
#ifndef MUTATOR_BIBOP_BIGNUMS_H
#define MUTATOR_BIBOP_BIGNUMS_H

enum {
    BIGNUM_DIGITS, /* They are fixnums, the least significant first. */
    BIGNUM_SIGN,
    DECIMALS_PER_DIGIT = 9
};

#endif
