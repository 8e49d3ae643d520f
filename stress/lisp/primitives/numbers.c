/* Numbers are fixnums and flonums. Overflow is an error, and an inexact quotient is a flonum. */
#include "stress/lisp/primitives/primitives.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char digits[] = "0123456789abcdefghijklmnopqrstuvwxyz";

static double real_of(machine *vm, value v) {
    if (tandem_is_fixnum(v))
        return (double)tandem_fixnum_value(v);
    return tandem_flonum_value(vm->m, expect(vm, v, TANDEM_TYPE_FLONUM, "a number"));
}

static value flonum(machine *vm, double x) {
    return made(vm, tandem_flonum(vm->m, x));
}

_Noreturn static void refuse(machine *vm, const char *cause, value a, value b) {
    fail(vm, cons(vm, a, list_of_one(vm, b)), "%s: %s:", vm->primitive->name, cause);
}

/* ---- Arithmetic ---- */

static value combine(machine *vm, char operation, value a, value b) {
    if (operation == '/' && tandem_is_fixnum(b) && tandem_fixnum_value(b) == 0)
        refuse(vm, "division by zero", a, b);
    if (tandem_is_fixnum(a) && tandem_is_fixnum(b)) {
        const int64_t i = tandem_fixnum_value(a), j = tandem_fixnum_value(b);
        int64_t n = operation == '+' ? i + j : operation == '-' ? i - j : 0;
        if (operation == '/')
            n = i / j;
        if ((operation == '*' && __builtin_mul_overflow(i, j, &n)) || !fits(n))
            refuse(vm, "integer overflow", a, b);
        if (operation != '/' || n * j == i)
            return tandem_fixnum(n);
    }
    const double x = real_of(vm, a), y = real_of(vm, b);
    return flonum(vm, operation == '+'   ? x + y
                      : operation == '-' ? x - y
                      : operation == '*' ? x * y
                                         : x / y);
}

static value fold(machine *vm, char operation, const value *args, size_t count) {
    if (operation == '-' && count == 1 && !tandem_is_fixnum(args[0]))
        return flonum(vm, -real_of(vm, args[0]));
    value result = count > 1 ? args[0] : tandem_fixnum(operation == '*' || operation == '/');
    for (size_t i = count > 1; i < count; i++)
        result = combine(vm, operation, result, args[i]);
    return result;
}

FALLBACK(add, "+", 0, ANY_COUNT, fold(vm, '+', args, count))
FALLBACK(subtract, "-", 1, ANY_COUNT, fold(vm, '-', args, count))
FALLBACK(multiply, "*", 0, ANY_COUNT, fold(vm, '*', args, count))
FORMULA(ratio, "/", 1, ANY_COUNT, fold(vm, '/', args, count))

/* Says whether each number stands to the next in one of the ways that the text names. */
static value are_ordered(machine *vm, const char *ways, const value *args, size_t count) {
    bool holds = true;
    long double x = 0; /* This type holds every fixnum exactly. */
    for (size_t i = 0; i < count; i++) {
        const long double y = tandem_is_fixnum(args[i]) ? (long double)tandem_fixnum_value(args[i])
                                                        : real_of(vm, args[i]);
        holds &= i == 0 || strchr(ways, x < y ? '<' : x > y ? '>' : x == y ? '=' : '?');
        x = y;
    }
    return boolean(holds);
}

FALLBACK(is_equal, "=", 1, ANY_COUNT, are_ordered(vm, "=", args, count))
FALLBACK(is_less, "<", 1, ANY_COUNT, are_ordered(vm, "<", args, count))
FALLBACK(is_greater, ">", 1, ANY_COUNT, are_ordered(vm, ">", args, count))
FALLBACK(is_at_most, "<=", 1, ANY_COUNT, are_ordered(vm, "<=", args, count))
FALLBACK(is_at_least, ">=", 1, ANY_COUNT, are_ordered(vm, ">=", args, count))

static double whole_of(machine *vm, value v) {
    const double x = real_of(vm, v);
    if (!isfinite(x) || x != floor(x))
        wrong_type(vm, v, "an integer");
    return x;
}

/* The kind is the initial of quotient, remainder or modulo. */
INLINE value divide(machine *vm, char kind, value a, value b) {
    if (tandem_is_fixnum(a) && tandem_is_fixnum(b) && tandem_fixnum_value(b) != 0) {
        const int64_t i = tandem_fixnum_value(a), j = tandem_fixnum_value(b), rest = i % j;
        if (kind == 'q' && !fits(i / j))
            refuse(vm, "integer overflow", a, b);
        const bool is_adjusted = kind == 'm' && rest != 0 && (rest < 0) != (j < 0);
        return tandem_fixnum(kind == 'q' ? i / j : is_adjusted ? rest + j : rest);
    }
    if (real_of(vm, b) == 0)
        refuse(vm, "division by zero", a, b);
    const double x = whole_of(vm, a), y = whole_of(vm, b), rest = fmod(x, y);
    const bool is_adjusted = kind == 'm' && rest != 0 && (rest < 0) != (y < 0);
    return flonum(vm, kind == 'q' ? (x - rest) / y : is_adjusted ? rest + y : rest);
}

FORMULA(call_quotient, "quotient", 2, 2, divide(vm, 'q', args[0], args[1]))
FORMULA(call_remainder, "remainder", 2, 2, divide(vm, 'r', args[0], args[1]))
FORMULA(call_modulo, "modulo", 2, 2, divide(vm, 'm', args[0], args[1]))

PRIMITIVE(exact, "exact", 1, 1) {
    if (tandem_is_fixnum(args[0]))
        return args[0];
    const double x = whole_of(vm, args[0]);
    if (x < (double)TANDEM_FIXNUM_MIN || x >= -(double)TANDEM_FIXNUM_MIN)
        fail(vm, list_of_one(vm, args[0]), "exact: integer overflow:");
    return tandem_fixnum((int64_t)x);
}

#define REAL(index) real_of(vm, args[index])
#define ROUNDED(function) (tandem_is_fixnum(args[0]) ? args[0] : flonum(vm, function(REAL(0))))

FORMULA(inexact, "inexact", 1, 1, flonum(vm, REAL(0)))
FORMULA(call_floor, "floor", 1, 1, ROUNDED(floor))
FORMULA(call_ceil, "ceiling", 1, 1, ROUNDED(ceil))
FORMULA(call_trunc, "truncate", 1, 1, ROUNDED(trunc))
FORMULA(call_nearbyint, "round", 1, 1, ROUNDED(nearbyint))
FORMULA(call_sqrt, "%sqrt", 1, 1, flonum(vm, sqrt(REAL(0))))
FORMULA(call_exp, "exp", 1, 1, flonum(vm, exp(REAL(0))))
FORMULA(call_log, "%log", 1, 1, flonum(vm, log(REAL(0))))
FORMULA(call_sin, "sin", 1, 1, flonum(vm, sin(REAL(0))))
FORMULA(call_cos, "cos", 1, 1, flonum(vm, cos(REAL(0))))
FORMULA(call_tan, "tan", 1, 1, flonum(vm, tan(REAL(0))))
FORMULA(call_asin, "asin", 1, 1, flonum(vm, asin(REAL(0))))
FORMULA(call_acos, "acos", 1, 1, flonum(vm, acos(REAL(0))))
FORMULA(call_atan2, "%atan", 2, 2, flonum(vm, atan2(REAL(0), REAL(1))))
FORMULA(call_pow, "%power", 2, 2, flonum(vm, pow(REAL(0), REAL(1))))

/* ---- Text. prelude/text.scm adds prefixes and ratios. ---- */

static value parse_integer(const char *text, size_t length, int radix) {
    const size_t first = length > 0 && (text[0] == '-' || text[0] == '+');
    int64_t n = 0;
    for (size_t i = first; i < length; i++) {
        const char *const digit = memchr(digits, tolower((uint8_t)text[i]), (size_t)radix);
        if (!digit)
            return lisp.no;
        if (fits(n))
            n = n * radix + (text[0] == '-' ? digits - digit : digit - digits);
    }
    return first == length ? lisp.no : fits(n) ? tandem_fixnum(n) : lisp.yes;
}

static value parse_decimal(machine *vm, const char *text, size_t length) {
    const bool is_signed = length == 6 && (text[0] == '+' || text[0] == '-');
    if (is_signed && memcmp(text + 1, "inf.0", 5) == 0)
        return flonum(vm, text[0] == '-' ? -INFINITY : INFINITY);
    if (is_signed && memcmp(text + 1, "nan.0", 5) == 0)
        return flonum(vm, NAN);
    for (size_t i = 0; i < length; i++)
        if (!isdigit((uint8_t)text[i]) && (text[i] == 0 || !strchr("+-.eE", text[i])))
            return lisp.no;
    char *const copy = tandem_bytes_data(vm->m, string(vm, NULL, length + 1));
    char *end = NULL;
    const double x = strtod(memcpy(copy, text, length), &end);
    return length > 0 && end == copy + length ? flonum(vm, x) : lisp.no;
}

value parse_number(machine *vm, const char *text, size_t length, int radix) {
    const value n = parse_integer(text, length, radix);
    return is_false(n) && radix == 10 ? parse_decimal(vm, text, length) : n;
}

/* This uses the fewest digits that read back as the same number. */
static void format_real(double x, char *text, size_t size) {
    if (!isfinite(x)) {
        snprintf(text, size, "%s", isnan(x) ? "+nan.0" : x > 0 ? "+inf.0" : "-inf.0");
        return;
    }
    int decimals = -1;
    do
        snprintf(text, size, "%.*e", ++decimals, x);
    while (strtod(text, NULL) != x);
    char *const mark = strchr(text, 'e');
    const int exponent = (int)strtol(mark + 1, NULL, 10);
    if (exponent >= -3 && exponent < 16)
        snprintf(text, size, "%.*f", decimals > exponent ? decimals - exponent : 1, x);
    else
        snprintf(mark, size - (size_t)(mark - text), "%se%d", decimals ? "" : ".0", exponent);
}

static int radix_of(machine *vm, const value *args, size_t count) {
    const size_t radix = count > 1 ? index_below(vm, args[1], sizeof digits) : 10;
    if (radix < 2)
        wrong_type(vm, args[1], "in range");
    return (int)radix;
}

PRIMITIVE(to_string, "number->string", 1, 2) {
    const value number = args[0];
    const int radix = radix_of(vm, args, count);
    char text[64];
    if (!tandem_is_fixnum(number)) {
        format_real(real_of(vm, number), text, sizeof text);
        return string(vm, text, strlen(text));
    }
    size_t start = sizeof text;
    int64_t n = llabs(tandem_fixnum_value(number));
    do
        text[--start] = digits[n % radix];
    while ((n /= radix) > 0);
    if (tandem_fixnum_value(number) < 0)
        text[--start] = '-';
    return string(vm, text + start, sizeof text - start);
}

PRIMITIVE(from_string, "%parse-number", 2, 2) {
    const span text = text_of(vm, args[0]);
    return parse_number(vm, text.data, text.length, radix_of(vm, args, count));
}
