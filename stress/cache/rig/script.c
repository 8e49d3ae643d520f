#include "stress/cache/rig/script.h"

#include "stress/harness/dice.h"

#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

text script_text(const script *self) {
    return (text){self->bytes ? self->bytes : "", self->length};
}

char *script_extend(script *self, size_t count) {
    if (!self->bytes || self->length + count > self->capacity) {
        self->capacity = 2 * (self->length + count) + 64;
        char *const grown = realloc(self->bytes, self->capacity);
        if (!grown)
            err(EXIT_FAILURE, "realloc");
        self->bytes = grown;
    }
    self->length += count;
    return self->bytes + self->length - count;
}

void script_add(script *self, text more) {
    memcpy(script_extend(self, more.length), more.start, more.length);
}

void script_print(script *self, const char *format, ...) {
    char line[512];
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= sizeof line)
        errx(EXIT_FAILURE, "too long to print: %s", format);
    script_add(self, (text){line, (size_t)length});
}

void script_repeat(script *self, char byte, size_t count) {
    memset(script_extend(self, count), byte, count);
}

/* A short pattern, doubled until it is long enough. Its prime length shows a misplaced chunk. */
static void add_value(script *self, size_t key, size_t length) {
    uint64_t pattern[8];
    dice rolls = {key ^ length << 32};
    for (size_t i = 0; i < 8; i++)
        pattern[i] = dice_roll(&rolls);
    char *const value = script_extend(self, length);
    size_t done = smaller(length, 61);
    memcpy(value, pattern, done);
    for (; done < length; done *= 2)
        memcpy(value + done, value, smaller(done, length - done));
    script_add(self, text_of("\r\n"));
}

void script_add_set(script *self, size_t key, size_t length) {
    script_print(self, "set key:%zu 0 0 %zu\r\n", key, length);
    add_value(self, key, length);
}

void script_add_hit(script *self, size_t key, size_t length) {
    script_print(self, "VALUE key:%zu 0 %zu\r\n", key, length);
    add_value(self, key, length);
    script_add(self, text_of("END\r\n"));
}

void script_free(script *self) {
    free(self->bytes);
    *self = (script){0};
}
