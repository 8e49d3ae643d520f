/* The server's account of itself. */
#ifndef STRESS_CACHE_PROTOCOL_STATS_H
#define STRESS_CACHE_PROTOCOL_STATS_H

#include "stress/cache/protocol/buffer.h"
#include "stress/cache/store/store.h"

#define QUOTE(token) #token
#define DOTTED(major, minor, patch) QUOTE(major) "." QUOTE(minor) "." QUOTE(patch)
#define RELEASE DOTTED(TANDEM_VERSION_MAJOR, TANDEM_VERSION_MINOR, TANDEM_VERSION_PATCH)
/* Clients read the leading number to learn which memcached's behaviour to expect. */
#define PROTOCOL_VERSION "1.6.18-tandem-" RELEASE

enum {
    LONGEST_STATS = 4096
};

typedef struct {
    counters *of_thread;
    size_t threads;
    size_t most_connections;
    int64_t started_ms;
    _Atomic size_t connections;
} server_stats;

/* Answers `stats TOPIC`, in at most LONGEST_STATS bytes. */
void stats_answer(server_stats *self, const store_handle *h, text topic, buffer *output);

#endif
