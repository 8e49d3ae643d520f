#include "stress/tests/support/child.h"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LONGEST_LIFE_SECONDS = 90,
    MOST_SCENES = 16
};

child start_child(fixture *f, void (*body)(fixture *f)) {
    FILE *const output = tmpfile();
    assert_non_null(output);
    assert_int_equal(fflush(NULL), 0);
    const pid_t id = fork();
    assert_true(id >= 0);
    if (id == 0) {
        alarm(LONGEST_LIFE_SECONDS);
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        dup2(fileno(output), STDOUT_FILENO);
        dup2(fileno(output), STDERR_FILENO);
        body(f);
        close_heap(f);
        _exit(fflush(NULL) != 0);
    }
    return (child){id, output};
}

child_outcome finish_child(child started) {
    child_outcome outcome = {0};
    assert_int_equal(waitpid(started.id, &outcome.wait_status, 0), started.id);
    assert_true(pread(fileno(started.output), outcome.printed, sizeof outcome.printed - 1, 0) >= 0);
    assert_int_equal(fclose(started.output), 0);
    return outcome;
}

void expect_success(child started, const char *name) {
    const child_outcome outcome = finish_child(started);
    if (outcome.wait_status != 0) {
        (void)fputs(outcome.printed, stderr);
        fail_msg("%s: the child's wait status is %#x", name, (unsigned)outcome.wait_status);
    }
}

child_outcome run_in_child(fixture *f, void (*body)(fixture *f)) {
    assert_null(f->heap);
    return finish_child(start_child(f, body));
}

void play_side_by_side(const scene *scenes, size_t count) {
    child children[MOST_SCENES];
    assert_true(count <= MOST_SCENES);
    for (size_t i = 0; i < count; i++)
        children[i] = start_child(&(fixture){.sync = scenes[i].sync}, scenes[i].body);
    for (size_t i = 0; i < count; i++)
        expect_success(children[i], scenes[i].name);
}
