/* A store in this process, with no sockets and a clock that the test sets. */
#ifndef STRESS_CACHE_TESTS_LOCAL_H
#define STRESS_CACHE_TESTS_LOCAL_H

#include "stress/cache/protocol/session.h"
#include "stress/cache/rig/script.h"
#include "stress/harness/dice.h"

#define LOCAL_START_SECONDS 1700000000

typedef struct {
    store store;
    counters counters;
    server_stats stats;
    store_handle handle;
    script answer;
    bool has_hung_up; /* in the last conversation */
} local;

/* Attaches the calling thread. */
void local_open(local *self, const char *options, size_t largest_item);
void local_close(local *self);
/* A new session's whole answer. With dice, both input and output move in pieces of random size. */
text local_converse(local *self, text input, dice *pieces);

#endif
