/* Runs code in a child process, to see what it prints and how it ends. */
#ifndef STRESS_TESTS_SUPPORT_CHILD_H
#define STRESS_TESTS_SUPPORT_CHILD_H

#include "stress/tests/support/fixture.h"

#include <stdio.h>
#include <sys/types.h>

typedef struct {
    int wait_status;
    char printed[4096]; /* the start of stdout and stderr together */
} child_outcome;

typedef struct {
    pid_t id;
    FILE *output;
} child;

/* The child closes the fixture's heap after the body. One that hangs dies of SIGALRM. */
child start_child(fixture *f, void (*body)(fixture *f));
child_outcome finish_child(child started);
void expect_success(child started, const char *name);
/* Start and finish, with no heap open. */
child_outcome run_in_child(fixture *f, void (*body)(fixture *f));

/* For tests that mostly wait: each gets a process of its own, and all run at once. */
typedef struct {
    const char *name;
    void (*body)(fixture *f);
    tandem_sync sync;
} scene;

/* clang-format off */
#define SCENE_IN_RCU(body) {#body "/rcu", body, TANDEM_SYNC_RCU}
#define SCENE_IN_BOTH_SYNCS(body) \
    SCENE_IN_RCU(body), {#body "/semaphore", body, TANDEM_SYNC_SEMAPHORE}
/* clang-format on */

void play_side_by_side(const scene *scenes, size_t count);

#endif
