#include "stress/tests/support/remote.h"

#include <errno.h>
#include <unistd.h>

static void take(sem_t *semaphore) {
    while (sem_wait(semaphore) != 0)
        assert_int_equal(errno, EINTR);
}

static void *serve(void *argument) {
    remote *const self = argument;
    self->m = attach(self->heap);
    for (;;) {
        sem_post(&self->finished);
        take(&self->posted);
        if (!self->task)
            return NULL;
        self->task(self);
    }
}

void remote_start(remote *self, tandem_heap *heap, void *context) {
    *self = (remote){.heap = heap, .context = context};
    sem_init(&self->posted, 0, 0);
    sem_init(&self->finished, 0, 0);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    if (!SANITIZED) {
        const size_t least = (size_t)sysconf(_SC_THREAD_STACK_MIN);
        const size_t stack_size = least > 64 * KIB ? least : 64 * KIB;
        assert_int_equal(pthread_attr_setstacksize(&attributes, stack_size), 0);
    }
    assert_int_equal(pthread_create(&self->thread, &attributes, serve, self), 0);
    pthread_attr_destroy(&attributes);
    remote_wait(self);
}

void remote_stop(remote *self) {
    remote_post(self, NULL);
    assert_int_equal(pthread_join(self->thread, NULL), 0);
    sem_destroy(&self->posted);
    sem_destroy(&self->finished);
}

void remote_post(remote *self, remote_task *task) {
    self->task = task;
    sem_post(&self->posted);
}

bool remote_poll(remote *self) {
    return sem_trywait(&self->finished) == 0;
}

void remote_wait(remote *self) {
    take(&self->finished);
}

void remote_run(remote *self, remote_task *task) {
    remote_post(self, task);
    remote_wait(self);
}

void run_on_new_thread(tandem_heap *heap, remote_task *task, void *context) {
    remote other;
    remote_start(&other, heap, context);
    remote_run(&other, task);
    remote_stop(&other);
}

void task_collect(remote *self) {
    assert_ok(tandem_collect(self->m, TANDEM_COLLECT));
}

void task_compact(remote *self) {
    assert_ok(tandem_collect(self->m, TANDEM_COMPACT));
}

static void enter(remote *self) {
    tandem_enter(self->m);
    self->phase = tandem_section_phase(self->m);
}

static void leave(remote *self) {
    tandem_leave(self->m);
}

tandem_phase remote_enter(remote *self) {
    remote_run(self, enter);
    return self->phase;
}

void remote_leave(remote *self) {
    remote_run(self, leave);
}
