/* Vectors, strings and bytevectors, and the characters and symbols that strings make. Misuse of
 * the library ends the process, so each index is checked here first. */
#include "stress/lisp/primitives/primitives.h"

#include <string.h>

enum {
    /* A longer sequence is out of range. A shorter one may still find no memory. */
    MOST_BITS_OF_LENGTH = 48
};

typedef struct {
    size_t start, length;
} range;

static size_t new_length(machine *vm, value v) {
    return index_below(vm, v, (size_t)1 << MOST_BITS_OF_LENGTH);
}

/* Takes the optional start and end that begin at args[first]. */
static range range_of(machine *vm, const value *args, size_t count, size_t first, size_t length) {
    const size_t end = count > first + 1 ? index_below(vm, args[first + 1], length + 1) : length;
    const size_t start = count > first ? index_below(vm, args[first], end + 1) : 0;
    return (range){start, end - start};
}

static size_t destination(machine *vm, value at, size_t room, size_t length) {
    return index_below(vm, at, room >= length ? room - length + 1 : 0);
}

/* ---- Vectors ---- */

static size_t slots_of(machine *vm, value v) {
    return tandem_vector_length(vm->m, expect(vm, v, TANDEM_TYPE_VECTOR, "a vector"));
}

static size_t slot_of(machine *vm, const value *args) {
    return index_below(vm, args[1], slots_of(vm, args[0]));
}

FORMULA(make_vector, "make-vector", 1, 2,
        made(vm, tandem_vector(vm->m, new_length(vm, args[0]), count > 1 ? args[1] : lisp.no)))
FORMULA(vector, "vector", 0, ANY_COUNT, made(vm, tandem_vector_of(vm->m, count, args)))
FORMULA(vector_length, "vector-length", 1, 1, of_size(slots_of(vm, args[0])))

FALLBACK(vector_ref, "vector-ref", 2, 2, tandem_vector_ref(vm->m, args[0], slot_of(vm, args)))
FALLBACK(vector_set, "vector-set!", 3, 3,
         stored(vm, tandem_vector_set(vm->m, args[0], slot_of(vm, args), args[2])))
FORMULA(vector_cas, "vector-cas!", 4, 4,
        boolean(tandem_vector_cas(vm->m, args[0], slot_of(vm, args), args[2], args[3])))

PRIMITIVE(vector_fill, "vector-fill!", 2, 4) {
    const range part = range_of(vm, args, count, 2, slots_of(vm, args[0]));
    return stored(vm, tandem_vector_fill(vm->m, args[0], part.start, part.length, args[1]));
}

PRIMITIVE(vector_copy, "vector-copy!", 3, 5) {
    const range part = range_of(vm, args, count, 3, slots_of(vm, args[2]));
    const size_t at = destination(vm, args[1], slots_of(vm, args[0]), part.length);
    return stored(vm, tandem_vector_copy(vm->m, args[0], at, args[2], part.start, part.length));
}

/* ---- Strings and bytevectors share their code, in which `is_text` tells them apart. ---- */

INLINE span bytes_of(machine *vm, value v, bool is_text) {
    if (is_text)
        return text_of(vm, v);
    if (!is_a(vm, v, lisp.bytevector))
        wrong_type(vm, v, "a bytevector");
    return (span){tandem_tail_view(vm->m, v), tandem_tail_length(vm->m, v)};
}

/* The type of `v` has been checked. */
static char *writable(const machine *vm, value v, bool is_text) {
    return is_text ? tandem_bytes_data(vm->m, v) : tandem_tail_data(vm->m, v);
}

INLINE uint8_t byte_of(machine *vm, value v, bool is_text) {
    if (!is_text)
        return (uint8_t)index_below(vm, v, UINT8_MAX + 1);
    if (!is_a(vm, v, lisp.character))
        wrong_type(vm, v, "a character");
    return (uint8_t)tandem_immediate_payload(vm->m, v);
}

static value make_bytes(machine *vm, const value *args, size_t count, bool is_text) {
    const size_t length = new_length(vm, args[0]);
    const value result =
        is_text ? string(vm, NULL, length)
                : made(vm, tandem_record_with_bytes(vm->m, lisp.bytevector, NULL, NULL, length));
    if (count > 1)
        memset(writable(vm, result, is_text), byte_of(vm, args[1], is_text), length);
    return result;
}

static uint8_t byte_at(machine *vm, const value *args, bool is_text) {
    const span bytes = bytes_of(vm, args[0], is_text);
    return (uint8_t)bytes.data[index_below(vm, args[1], bytes.length)];
}

static value set_byte(machine *vm, const value *args, bool is_text) {
    const size_t at = index_below(vm, args[1], bytes_of(vm, args[0], is_text).length);
    writable(vm, args[0], is_text)[at] = (char)byte_of(vm, args[2], is_text);
    return lisp.unspecified;
}

static value copy_bytes(machine *vm, const value *args, size_t count, bool is_text) {
    const span to = bytes_of(vm, args[0], is_text), from = bytes_of(vm, args[2], is_text);
    const range part = range_of(vm, args, count, 3, from.length);
    const size_t at = destination(vm, args[1], to.length, part.length);
    memmove(writable(vm, args[0], is_text) + at, from.data + part.start, part.length);
    return lisp.unspecified;
}

FORMULA(make_string, "make-string", 1, 2, make_bytes(vm, args, count, true))
FORMULA(string_length, "string-length", 1, 1, of_size(text_of(vm, args[0]).length))
FORMULA(string_ref, "string-ref", 2, 2, character(vm, byte_at(vm, args, true)))
FORMULA(string_set, "string-set!", 3, 3, set_byte(vm, args, true))
FORMULA(string_copy, "string-copy!", 3, 5, copy_bytes(vm, args, count, true))
FORMULA(make_bytevector, "make-bytevector", 1, 2, make_bytes(vm, args, count, false))
FORMULA(bytevector_length, "bytevector-length", 1, 1, of_size(bytes_of(vm, args[0], false).length))
FORMULA(bytevector_ref, "bytevector-u8-ref", 2, 2, of_size(byte_at(vm, args, false)))
FORMULA(bytevector_set, "bytevector-u8-set!", 3, 3, set_byte(vm, args, false))
FORMULA(bytevector_copy, "bytevector-copy!", 3, 5, copy_bytes(vm, args, count, false))
FORMULA(char_to_integer, "char->integer", 1, 1, of_size(byte_of(vm, args[0], true)))
FORMULA(integer_to_char, "integer->char", 1, 1, character(vm, byte_of(vm, args[0], false)))

PRIMITIVE(compare_bytes, "%compare-strings", 2, 2) {
    const bool is_text = !is_a(vm, args[0], lisp.bytevector);
    const span a = bytes_of(vm, args[0], is_text), b = bytes_of(vm, args[1], is_text);
    const int order = memcmp(a.data, b.data, a.length < b.length ? a.length : b.length);
    return tandem_fixnum(order ? order : (a.length > b.length) - (a.length < b.length));
}

PRIMITIVE(substring, "substring", 3, 3) {
    const span text = text_of(vm, args[0]);
    const range part = range_of(vm, args, count, 1, text.length);
    return string(vm, text.data + part.start, part.length);
}

/* (%skip text start set inside?) passes the characters that are in the set, or those that are not.
 */
PRIMITIVE(skip, "%skip", 4, 4) {
    const span text = text_of(vm, args[0]), set = text_of(vm, args[2]);
    size_t at = index_below(vm, args[1], text.length + 1);
    while (at < text.length && !memchr(set.data, text.data[at], set.length) == is_false(args[3]))
        at++;
    return of_size(at);
}

PRIMITIVE(string_to_symbol, "string->symbol", 1, 1) {
    const span name = text_of(vm, args[0]);
    return made(vm, tandem_intern(vm->m, name.data, name.length));
}

PRIMITIVE(symbol_to_string, "symbol->string", 1, 1) {
    size_t length = 0;
    const value symbol = expect(vm, args[0], TANDEM_TYPE_SYMBOL, "a symbol");
    const char *const name = tandem_symbol_name(vm->m, symbol, &length);
    return string(vm, name, length);
}
