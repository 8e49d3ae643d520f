/* Another attached thread, which does what it is told. Its stack is 64 KiB where no sanitizer needs
 * more, so whatever runs on it also shows that the library does not recur. */
#ifndef STRESS_TESTS_SUPPORT_REMOTE_H
#define STRESS_TESTS_SUPPORT_REMOTE_H

#include "stress/tests/support/fixture.h"

#include <pthread.h>
#include <semaphore.h>

typedef struct remote remote;
typedef void remote_task(remote *self);

struct remote {
    tandem_heap *heap;
    tandem_mutator *m;
    void *context;      /* the test's own */
    tandem_phase phase; /* of the section that remote_enter began */
    remote_task *task;
    pthread_t thread;
    sem_t posted;
    sem_t finished;
};

void remote_start(remote *self, tandem_heap *heap, void *context);
/* The thread exits as it is: attached, and perhaps in a section. */
void remote_stop(remote *self);

void remote_post(remote *self, remote_task *task);
/* Whether the posted task has ended. Once true, it needs no remote_wait. */
bool remote_poll(remote *self);
void remote_wait(remote *self);
void remote_run(remote *self, remote_task *task);
/* Start, run and stop. */
void run_on_new_thread(tandem_heap *heap, remote_task *task, void *context);

/* These two tasks each wait for a cycle. */
void task_collect(remote *self);
void task_compact(remote *self);

tandem_phase remote_enter(remote *self);
void remote_leave(remote *self);

#endif
