/* A server of our own on a free loopback port. It cannot outlive the thread that started it. */
#ifndef STRESS_CACHE_RIG_PROCESS_H
#define STRESS_CACHE_RIG_PROCESS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

typedef struct {
    pid_t id;
    uint16_t port;
    bool may_refuse_sets; /* memcached does, when its LRU thread falls behind */
} process;

/* The flags have spaces between them, and the options are the collector's. */
process start_cache(const char *flags, const char *options);
process start_memcached(const char *flags);
/* Sends SIGTERM, and returns the wait status. */
int process_stop(process server);
/* memcached takes up to a second to obey SIGTERM. */
void process_kill(process server);

size_t process_rss_bytes(process server);
uint64_t process_cpu_ns(process server);

#endif
