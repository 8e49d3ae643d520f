/* Bytes to send or to expect, in memory that grows. Like all the rig, it exits on failure. */
#ifndef STRESS_CACHE_RIG_SCRIPT_H
#define STRESS_CACHE_RIG_SCRIPT_H

#include "stress/cache/store/text.h"

typedef struct {
    char *bytes;
    size_t length, capacity;
} script;

text script_text(const script *self);
/* Returns the new bytes, for the caller to fill. */
char *script_extend(script *self, size_t count);
void script_add(script *self, text more);
void script_print(script *self, const char *format, ...) __attribute__((format(printf, 2, 3)));
void script_repeat(script *self, char byte, size_t count);
/* The key "key:N" has, at each length, a value of its own. These add a set, and a get's answer. */
void script_add_set(script *self, size_t key, size_t length);
void script_add_hit(script *self, size_t key, size_t length);
void script_free(script *self);

#endif
