#include "stress/tests/support/child.h"

#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

child_outcome run_in_child(fixture *f, void (*body)(fixture *f)) {
    assert_null(f->heap);
    FILE *const output = tmpfile();
    assert_non_null(output);
    assert_int_equal(fflush(NULL), 0);
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        dup2(fileno(output), STDOUT_FILENO);
        dup2(fileno(output), STDERR_FILENO);
        body(f);
        close_heap(f);
        _exit(fflush(NULL) != 0);
    }
    child_outcome outcome = {0};
    assert_int_equal(waitpid(child, &outcome.wait_status, 0), child);
    assert_true(pread(fileno(output), outcome.printed, sizeof outcome.printed - 1, 0) >= 0);
    assert_int_equal(fclose(output), 0);
    return outcome;
}
