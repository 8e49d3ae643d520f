#ifndef STRESS_CACHE_TESTS_RANDOM_REQUEST_H
#define STRESS_CACHE_TESTS_RANDOM_REQUEST_H

#include "stress/cache/rig/script.h"
#include "stress/harness/dice.h"

enum {
    RANDOM_ITEM_LIMIT = 12 * 1024 /* the -I that some of the values exceed */
};

/* Adds one request on a few keys, well formed as a rule. No answer depends on the time. */
void add_random_request(script *out, dice *rolls);

#endif
