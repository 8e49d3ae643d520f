#include "stress/cache/store/text.h"

#include <ctype.h>

text text_take_word(text *rest) {
    while (rest->length > 0 && rest->start[0] == ' ')
        *rest = text_after(*rest, 1);
    const text word = text_before(*rest, ' ');
    *rest = text_after(*rest, word.length);
    return word;
}

static bool read_magnitude(text source, bool *is_negative, uint64_t *magnitude) {
    const unsigned char *next = (const unsigned char *)source.start;
    const unsigned char *const end = next + source.length;
    while (next < end && isspace(*next))
        next++;
    *is_negative = next < end && *next == '-';
    if (next < end && (*next == '-' || *next == '+'))
        next++;
    if (next == end || !isdigit(*next))
        return false;
    for (*magnitude = 0; next < end && isdigit(*next); next++)
        if (__builtin_mul_overflow(*magnitude, 10, magnitude) ||
            __builtin_add_overflow(*magnitude, *next - '0', magnitude))
            return false;
    return next == end || isspace(*next) || *next == '\0';
}

bool text_to_unsigned(text source, uint64_t *number) {
    bool is_negative = false;
    return read_magnitude(source, &is_negative, number) && (!is_negative || *number == 0);
}

bool text_to_signed(text source, int64_t *number) {
    bool is_negative = false;
    uint64_t magnitude = 0;
    return read_magnitude(source, &is_negative, &magnitude) &&
           !__builtin_mul_overflow(magnitude, is_negative ? -1 : 1, number);
}

text text_from_unsigned(uint64_t number, char digits[static MOST_DIGITS]) {
    size_t first = MOST_DIGITS;
    do
        digits[--first] = (char)('0' + number % 10);
    while ((number /= 10) > 0);
    return (text){digits + first, MOST_DIGITS - first};
}
