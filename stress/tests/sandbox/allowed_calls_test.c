/* Runs heaps under a filter that allows just the system calls that docs/guide/containers.md lists.
 * A failure prints the number of the call that the table lacks. */
#include "stress/tests/sandbox/filter.h"
#include "stress/tests/support/child.h"
#include "stress/tests/support/remote.h"
#include "stress/tests/support/shapes.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <tandem/debug.h>
#include <tandem/image.h>
#include <tandem/weak.h>
#include <unistd.h>

static const struct {
    const char *use;
    uint32_t call;
} listed[] = {
#include "listed_calls.inc"
};

static char file[32];

static void name_the_call(int signal_number, siginfo_t *cause, void *context) {
    (void)signal_number, (void)context;
    char text[] = "the manual does not list system call 000\n";
    char *digit = &text[sizeof text - 3];
    for (int call = cause->si_syscall; call > 0; call /= 10)
        *digit-- = (char)('0' + call % 10);
    _exit(write(STDERR_FILENO, text, sizeof text - 1) < 0 ? 2 : 1);
}

/* Allows the rows for every heap, and those whose first cell has that word. */
static void allow_only(const char *word) {
    uint32_t calls[COUNT(listed) + 1] = {SYS_exit_group}; /* the test itself needs this */
    size_t count = 1;
    for (size_t i = 0; i < COUNT(listed); i++)
        if (strstr(listed[i].use, "Every heap") || (word && strstr(listed[i].use, word)))
            calls[count++] = listed[i].call;
    const struct sigaction trap = {.sa_sigaction = name_the_call, .sa_flags = SA_SIGINFO};
    assert_int_equal(sigaction(SIGSYS, &trap, NULL), 0);
    impose_filter((filter){calls, count, SECCOMP_RET_ALLOW, SECCOMP_RET_TRAP}, EVERY_THREAD);
}

static void churn(remote *self) {
    tandem_enter(self->m);
    make_garbage(self->m, 32 * MIB);
    tandem_leave(self->m);
}

/* Takes a heap through growth, shortage, compaction and the return of its memory. */
static void live_a_life(fixture *f, const char *options) {
    tandem_mutator *const m = open_heap(f, options);
    remote other;
    remote_start(&other, f->heap, NULL);
    remote_post(&other, churn);
    tandem_enter(m);
    push_sparse_countdown(m);
    assert_ok(tandem_push(m, patterned_bytes(m, 3 * MIB, 0)));
    tandem_leave(m);
    remote_wait(&other);
    remote_stop(&other);
    tandem_enter(m);
    assert_true(fill_heap(f) > 0);
    tandem_pop(m);
    tandem_pop(m);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_countdown(m, tandem_pop(m), SPARSE_LENGTH);
    tandem_leave(m);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
}

static void a_busy_heap(fixture *f) {
    allow_only(NULL);
    live_a_life(f, "max-heap=24M gc-threads=2 log=on");
}

static void a_default_heap(fixture *f) {
    allow_only(NULL);
    make_garbage(enter_heap(f, ""), 32 * MIB);
    assert_ok(tandem_collect(f->m, TANDEM_COMPACT));
}

static void a_traced_heap(fixture *f) {
    char options[64];
    (void)snprintf(options, sizeof options, "trace=%s", file);
    allow_only("trace");
    make_garbage(enter_heap(f, options), MIB);
    assert_ok(tandem_collect(f->m, TANDEM_COMPACT));
}

static void a_finalizer_descriptor(fixture *f) {
    allow_only("finalizer");
    open_heap(f, "");
    int descriptor = -1;
    assert_ok(tandem_finalizer_descriptor(f->heap, &descriptor));
    assert_int_equal(tandem_run_finalizers(f->m, 1), 0);
}

static void an_image_file(fixture *f) {
    allow_only("image");
    tandem_mutator *const m = enter_heap(f, "");
    tandem_image image;
    tandem_value loaded;
    assert_ok(tandem_image_write(m, box(m, 7), &image));
    assert_ok(tandem_image_save(file, image));
    tandem_image_free(&image);
    assert_ok(tandem_image_load(file, &image));
    assert_ok(tandem_image_read(m, image, &loaded));
    assert_box(m, loaded, 7);
    tandem_image_free(&image);
}

static void a_heap_dump(fixture *f) {
    allow_only("dumping");
    tandem_mutator *const m = enter_heap(f, "");
    push_sparse_countdown(m);
    assert_ok(tandem_dump_heap(m, file));
}

static void the_listed_calls_are_enough(void **unused) {
    (void)unused;
    static const scene scenes[] = {SCENE_IN_BOTH_SYNCS(a_busy_heap), SCENE_IN_RCU(a_default_heap),
                                   SCENE_IN_RCU(a_finalizer_descriptor)};
    play_side_by_side(scenes, COUNT(scenes));
}

static void the_listed_calls_are_enough_for_files(void **state) {
    (void)snprintf(file, sizeof file, "/tmp/tandem-sandbox-XXXXXX");
    assert_int_equal(close(mkstemp(file)), 0);
    expect_success(start_child(*state, a_traced_heap), "a trace");
    expect_success(start_child(*state, an_image_file), "an image");
    expect_success(start_child(*state, a_heap_dump), "a dump");
    assert_int_equal(unlink(file), 0);
}

static void an_unlisted_call(fixture *f) {
    (void)f;
    allow_only(NULL);
    getppid();
}

static void the_filter_names_any_other_call(void **state) {
    char expected[32];
    (void)snprintf(expected, sizeof expected, "system call %03d", SYS_getppid);
    assert_contains(run_in_child(*state, an_unlisted_call).printed, expected);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_RCU(the_listed_calls_are_enough),
        IN_RCU(the_listed_calls_are_enough_for_files),
        IN_RCU(the_filter_names_any_other_call),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
