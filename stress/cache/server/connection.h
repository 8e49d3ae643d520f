/* Moves bytes between a socket and its session. System calls happen outside sections, so a slow
 * client never holds up the collector; and no input is read while output waits, so a client that
 * does not read is simply not served. */
#ifndef STRESS_CACHE_SERVER_CONNECTION_H
#define STRESS_CACHE_SERVER_CONNECTION_H

#include "stress/cache/protocol/stats.h"
#include "stress/cache/server/clock.h"

#include <event2/event.h>
#include <sys/queue.h>

/* The connections of one thread, and what they share. */
typedef struct {
    struct event_base *events;
    store_handle handle;
    server_stats *stats;
    steady_clock clock;
    LIST_HEAD(, connection) members;
} connection_group;

/* Takes over the socket, which is already counted in the stats. */
void connection_open(connection_group *group, int socket);
void connection_close_all(connection_group *group);

#endif
