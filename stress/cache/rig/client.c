#include "stress/cache/rig/client.h"

#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    PATIENCE_SECONDS = 60,
    READ_SIZE = 64 * 1024,
    SETS_PER_BATCH = 100
};

client client_connect(process server) {
    const struct sockaddr_in place = {.sin_family = AF_INET,
                                      .sin_port = htons(server.port),
                                      .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    const client self = {.server = server,
                         .socket = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)};
    if (self.socket < 0 || connect(self.socket, (const struct sockaddr *)&place, sizeof place) != 0)
        err(EXIT_FAILURE, "cannot connect to port %d", server.port);
    setsockopt(self.socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    setsockopt(self.socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(self.socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    return self;
}

void client_close(client *self) {
    close(self->socket);
    script_free(&self->received);
    script_free(&self->scratch);
}

void client_send(client *self, text request) {
    while (request.length > 0) {
        const ssize_t count = send(self->socket, request.start, request.length, MSG_NOSIGNAL);
        if (count < 0 && (errno == EPIPE || errno == ECONNRESET))
            return; /* the next read reports it */
        if (count < 0)
            err(EXIT_FAILURE, "send");
        request = text_after(request, (size_t)count);
    }
}

static text unread(const client *self) {
    return text_after(script_text(&self->received), self->taken);
}

/* False: the server has closed. */
static bool receive(client *self) {
    if (self->taken == self->received.length)
        self->taken = self->received.length = 0;
    const ssize_t count =
        recv(self->socket, script_extend(&self->received, READ_SIZE), READ_SIZE, 0);
    if (count < 0 && errno != ECONNRESET)
        err(EXIT_FAILURE, "recv");
    self->received.length -= READ_SIZE - (count > 0 ? (size_t)count : 0);
    return count > 0;
}

text client_receive(client *self) {
    if (!receive(self))
        errx(EXIT_FAILURE, "the server closed the connection");
    return unread(self);
}

text client_read(client *self, size_t count) {
    while (unread(self).length < count)
        client_receive(self);
    const text answer = {unread(self).start, count};
    self->taken += count;
    return answer;
}

text client_read_line(client *self) {
    while (text_before(unread(self), '\n').length == unread(self).length)
        client_receive(self);
    return text_before(client_read(self, text_before(unread(self), '\n').length + 1), '\r');
}

text client_read_to_end(client *self) {
    while (receive(self))
        continue;
    return client_read(self, unread(self).length);
}

text client_ask(client *self, const char *request) {
    client_send(self, text_of(request));
    return client_read_line(self);
}

void client_fill(client *self, size_t first_key, size_t count, size_t length) {
    for (size_t done = 0; done < count; done += SETS_PER_BATCH) {
        const size_t batch = smaller(SETS_PER_BATCH, count - done);
        self->scratch.length = 0;
        for (size_t i = 0; i < batch; i++)
            script_add_set(&self->scratch, first_key + done + i, length);
        client_send(self, script_text(&self->scratch));
        for (size_t i = 0; i < batch; i++) {
            const text answer = client_read_line(self);
            if (!text_is(answer, "STORED") &&
                !(self->server.may_refuse_sets && text_is(answer, REFUSAL)))
                errx(EXIT_FAILURE, "a set of %zu bytes got '%.*s'", length, (int)answer.length,
                     answer.start);
        }
    }
}

void client_set(client *self, size_t key, size_t length) {
    client_fill(self, key, 1, length);
}

bool client_get(client *self, size_t key, size_t length) {
    const text miss = text_of("END\r\n");
    self->scratch.length = 0;
    script_print(&self->scratch, "get key:%zu\r\n", key);
    client_send(self, script_text(&self->scratch));
    if (text_equals(client_read(self, miss.length), miss))
        return false;
    self->taken -= miss.length;
    self->scratch.length = 0;
    script_add_hit(&self->scratch, key, length);
    if (!text_equals(client_read(self, self->scratch.length), script_text(&self->scratch)))
        errx(EXIT_FAILURE, "key:%zu has a wrong value", key);
    return true;
}

uint64_t client_stat(client *self, const char *name) {
    uint64_t value = 0;
    bool is_found = false;
    for (text line = client_ask(self, "stats\r\n"); text_is(text_take_word(&line), "STAT");
         line = client_read_line(self))
        if (text_is(text_take_word(&line), name))
            is_found = text_to_unsigned(line, &value);
    if (!is_found)
        errx(EXIT_FAILURE, "stats has no number called %s", name);
    return value;
}
