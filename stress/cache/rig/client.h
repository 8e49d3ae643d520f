/* A blocking client. A server that is silent for a minute counts as hung. */
#ifndef STRESS_CACHE_RIG_CLIENT_H
#define STRESS_CACHE_RIG_CLIENT_H

#include "stress/cache/rig/process.h"
#include "stress/cache/rig/script.h"

#define REFUSAL "SERVER_ERROR out of memory storing object"

typedef struct {
    process server;
    int socket;
    script received;
    size_t taken; /* of what was received */
    script scratch;
} client;

client client_connect(process server);
void client_close(client *self);
void client_send(client *self, text request);

/* What these return is valid until the next call. */

/* Waits for more, and returns all that is unread. */
text client_receive(client *self);
text client_read(client *self, size_t count);
/* Without its ending. */
text client_read_line(client *self);
text client_read_to_end(client *self);
/* Sends a request, and reads one line. */
text client_ask(client *self, const char *request);

/* These three use the values of script.h, and exit on a wrong answer. */

void client_set(client *self, size_t key, size_t length);
void client_fill(client *self, size_t first_key, size_t count, size_t length);
/* False: a miss. */
bool client_get(client *self, size_t key, size_t length);

uint64_t client_stat(client *self, const char *name);

#endif
