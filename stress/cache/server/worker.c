#include "stress/cache/server/worker.h"

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

static void on_inbox(evutil_socket_t inbox, short what, void *context) {
    (void)what;
    worker *const self = context;
    int socket = -1;
    const ssize_t count = read(inbox, &socket, sizeof socket);
    if (count == sizeof socket)
        connection_open(&self->group, socket);
    else if (count == 0)
        event_base_loopbreak(self->group.events);
}

static void *work(void *context) {
    worker *const self = context;
    store_handle *const handle = &self->group.handle;
    const bool is_attached = tandem_attach(handle->store->heap, &handle->m) == TANDEM_OK;
    if (!is_attached) {
        warnx("cannot attach a thread to the heap: %s", tandem_last_error());
        handle->m = NULL;
    }
    sem_post(&self->has_started);
    if (is_attached) {
        event_base_dispatch(self->group.events);
        connection_close_all(&self->group);
        tandem_detach(handle->m);
    }
    return NULL;
}

static bool open_loop(worker *self) {
    self->inbox[0] = self->inbox[1] = -1;
    if (pipe2(self->inbox, O_CLOEXEC) != 0 || !(self->group.events = event_base_new()))
        return false;
    self->inbox_readiness =
        event_new(self->group.events, self->inbox[0], EV_READ | EV_PERSIST, on_inbox, self);
    return self->inbox_readiness && event_add(self->inbox_readiness, NULL) == 0;
}

static void close_loop(worker *self) {
    if (self->inbox_readiness)
        event_free(self->inbox_readiness);
    if (self->group.events)
        event_base_free(self->group.events);
    close(self->inbox[0]);
    sem_destroy(&self->has_started);
}

bool worker_start(worker *self) {
    sem_init(&self->has_started, 0, 0);
    if (!open_loop(self) || (errno = pthread_create(&self->thread, NULL, work, self)) != 0) {
        warn("cannot start a thread");
        close(self->inbox[1]);
        close_loop(self);
        return false;
    }
    while (sem_wait(&self->has_started) != 0)
        continue;
    if (self->group.handle.m)
        return true;
    worker_stop(self);
    return false;
}

bool worker_hand_over(worker *self, int socket) {
    return write(self->inbox[1], &socket, sizeof socket) == sizeof socket;
}

void worker_stop(worker *self) {
    close(self->inbox[1]);
    pthread_join(self->thread, NULL);
    close_loop(self);
}
