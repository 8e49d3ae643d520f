#include "stress/harness/page/recorder.h"

#include "stress/harness/clock.h"
#include "stress/harness/fault.h"
#include "stress/harness/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct recorder {
    FILE *reading;
    int writing;
    pthread_t thread;
    pthread_mutex_t lock; /* over the digest */
    digest seen;
};

recorder *recorder_create(void) {
    recorder *const self = malloc(sizeof *self);
    if (self != NULL) {
        self->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        digest_begin(&self->seen, 0);
    }
    return self;
}

static void *read_trace(void *argument) {
    recorder *const self = argument;
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, self->reading) >= 0) {
        pthread_mutex_lock(&self->lock);
        digest_add(&self->seen, line);
        pthread_mutex_unlock(&self->lock);
    }
    free(line);
    return NULL;
}

void recorder_start(recorder *self, tandem_config *config) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        fault("the system refused the harness a pipe (error %d)", errno);
    self->reading = must_have(fdopen(ends[0], "r"));
    self->writing = ends[1];
    snprintf(config->trace, sizeof config->trace, "/proc/self/fd/%d", self->writing);
    pthread_mutex_lock(&self->lock);
    digest_begin(&self->seen, now_ns());
    pthread_mutex_unlock(&self->lock);
    self->thread = start_thread(read_trace, self);
}

void recorder_stop(recorder *self) {
    close(self->writing);
    pthread_join(self->thread, NULL);
    fclose(self->reading);
}

void recorder_copy(recorder *self, digest *copy) {
    pthread_mutex_lock(&self->lock);
    *copy = self->seen;
    pthread_mutex_unlock(&self->lock);
}
