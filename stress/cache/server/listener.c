#include "stress/cache/server/listener.h"

#include <err.h>
#include <errno.h>
#include <event2/listener.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <unistd.h>

enum {
    MOST_SOCKETS = 4 * MOST_ADDRESSES,
    PAUSE_US = 10 * 1000
};

typedef struct {
    struct event_base *events;
    struct evconnlistener *sockets[MOST_SOCKETS];
    size_t socket_count;
    worker *workers;
    size_t next_worker;
    server_stats *stats;
} listener;

static void on_accept(struct evconnlistener *source, evutil_socket_t socket, struct sockaddr *peer,
                      int peer_size, void *context) {
    (void)source, (void)peer, (void)peer_size;
    listener *const self = context;
    server_stats *const stats = self->stats;
    const size_t chosen = self->next_worker++ % stats->threads;
    if (stats->connections >= stats->most_connections) {
        const text refusal = text_of("ERROR Too many open connections\r\n");
        counters_add(&stats->of_thread[chosen], REJECTED_CONNECTIONS, 1);
        send(socket, refusal.start, refusal.length, MSG_NOSIGNAL);
        close(socket);
        return;
    }
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    counters_add(&stats->of_thread[chosen], TOTAL_CONNECTIONS, 1);
    stats->connections++;
    if (!worker_hand_over(&self->workers[chosen], socket)) {
        stats->connections--;
        close(socket);
    }
}

/* With no descriptor or memory to spare, the socket stays readable and the loop would spin. */
static void on_accept_error(struct evconnlistener *source, void *context) {
    (void)source, (void)context;
    usleep(PAUSE_US);
}

static void on_stop(evutil_socket_t stop, short what, void *context) {
    (void)stop, (void)what;
    event_base_loopbreak(context);
}

static bool listen_at(listener *self, const struct addrinfo *place) {
    const unsigned flags = LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE |
                           (place->ai_family == AF_INET6 ? LEV_OPT_BIND_IPV6ONLY : 0);
    struct evconnlistener *const socket = evconnlistener_new_bind(
        self->events, on_accept, self, flags, SOMAXCONN, place->ai_addr, (int)place->ai_addrlen);
    if (!socket)
        return false;
    evconnlistener_set_error_cb(socket, on_accept_error);
    self->sockets[self->socket_count++] = socket;
    return true;
}

/* A name may also stand for addresses of a family that this machine lacks. */
static bool listen_on(listener *self, const address *wanted) {
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *places = NULL;
    const int failure = getaddrinfo(wanted->host, wanted->port, &hints, &places);
    if (failure) {
        warnx("cannot listen on %s: %s", wanted->host, gai_strerror(failure));
        return false;
    }
    const size_t count_before = self->socket_count;
    bool is_sound = true;
    for (const struct addrinfo *place = places; place && is_sound; place = place->ai_next) {
        errno = EMFILE;
        is_sound = (self->socket_count < MOST_SOCKETS && listen_at(self, place)) ||
                   errno == EAFNOSUPPORT || errno == EADDRNOTAVAIL;
    }
    is_sound = is_sound && self->socket_count > count_before;
    if (!is_sound)
        warn("cannot listen on %s port %s", wanted->host, wanted->port);
    freeaddrinfo(places);
    return is_sound;
}

static void announce(struct evconnlistener *socket) {
    struct sockaddr_storage place;
    socklen_t size = sizeof place;
    char host[NI_MAXHOST], port[NI_MAXSERV];
    if (getsockname(evconnlistener_get_fd(socket), (struct sockaddr *)&place, &size) == 0 &&
        getnameinfo((struct sockaddr *)&place, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) == 0)
        printf("listening on %s port %s\n", host, port);
}

bool listen_and_serve(const settings *given, worker *workers, server_stats *stats, int stop) {
    listener self = {.events = event_base_new(), .workers = workers, .stats = stats};
    bool is_ready =
        self.events && event_base_once(self.events, stop, EV_READ, on_stop, self.events, NULL) == 0;
    if (!is_ready)
        warn("cannot start an event loop");
    for (size_t i = 0; i < given->address_count && is_ready; i++)
        is_ready = listen_on(&self, &given->addresses[i]);
    if (is_ready) {
        for (size_t i = 0; i < self.socket_count; i++)
            announce(self.sockets[i]);
        fflush(stdout);
        event_base_dispatch(self.events);
    }
    for (size_t i = 0; i < self.socket_count; i++)
        evconnlistener_free(self.sockets[i]);
    if (self.events)
        event_base_free(self.events);
    return is_ready;
}
