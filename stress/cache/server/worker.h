/* A thread that is attached to the heap, and serves its connections from an event loop. */
#ifndef STRESS_CACHE_SERVER_WORKER_H
#define STRESS_CACHE_SERVER_WORKER_H

#include "stress/cache/server/connection.h"

#include <semaphore.h>

typedef struct {
    connection_group group;
    pthread_t thread;
    int inbox[2]; /* a pipe of sockets, whose end is the order to stop */
    struct event *inbox_readiness;
    sem_t has_started;
} worker;

/* The caller fills in the group, but for its events and mutator. False: the cause was printed. */
bool worker_start(worker *self);
bool worker_hand_over(worker *self, int socket);
/* Closes its connections, and waits for its thread. */
void worker_stop(worker *self);

#endif
