#include "stress/tests/support/fixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    PATIENCE_SECONDS = 60
};

static _Thread_local struct {
    bool is_expected;
    char function[64];
    char cause[512];
} misuse;

static char misuse_context;

static void record_misuse(const char *function, const char *cause, void *context) {
    assert_ptr_equal(context, &misuse_context);
    if (!misuse.is_expected)
        fail_msg("unexpected misuse: %s: %s", function, cause);
    misuse.is_expected = false;
    (void)snprintf(misuse.function, sizeof misuse.function, "%s", function);
    (void)snprintf(misuse.cause, sizeof misuse.cause, "%s", cause);
}

void expect_misuse(void) {
    misuse.is_expected = true;
    misuse.function[0] = '\0';
}

void check_misuse(const char *function, const char *cause, const char *file, int line) {
    if (strcmp(misuse.function, function) != 0) {
        print_error("expected a misuse of %s, got \"%s\"\n", function, misuse.function);
        _fail(file, line);
    }
    check_contains(misuse.cause, cause, file, line);
    check_contains(tandem_last_error(), cause, file, line);
}

void check_contains(const char *text, const char *part, const char *file, int line) {
    if (!strstr(text, part)) {
        print_error("\"%s\" does not contain \"%s\"\n", text, part);
        _fail(file, line);
    }
}

tandem_config test_config(const fixture *f, const char *options) {
    tandem_config config = tandem_config_default();
    config.sync = f->sync;
    config.layout = f->layout;
    config.nursery = f->nursery;
    config.on_misuse = record_misuse;
    config.misuse_context = &misuse_context;
    assert_ok(tandem_config_parse(&config, options));
    return config;
}

tandem_heap *create_heap(const fixture *f, const char *options) {
    const tandem_config config = test_config(f, options);
    tandem_heap *heap = NULL;
    assert_ok(tandem_heap_create(&config, &heap));
    return heap;
}

tandem_mutator *attach(tandem_heap *heap) {
    tandem_mutator *m = NULL;
    assert_ok(tandem_attach(heap, &m));
    return m;
}

tandem_mutator *open_heap(fixture *f, const char *options) {
    close_heap(f);
    f->heap = create_heap(f, options);
    f->m = attach(f->heap);
    return f->m;
}

tandem_mutator *enter_heap(fixture *f, const char *options) {
    tandem_enter(open_heap(f, options));
    return f->m;
}

void close_heap(fixture *f) {
    tandem_detach(f->m);
    assert_ok(tandem_heap_destroy(f->heap));
    f->m = NULL;
    f->heap = NULL;
}

tandem_stats stats_of(const fixture *f) {
    return tandem_heap_stats(f->heap);
}

tandem_stats next_section(const fixture *f) {
    tandem_leave(f->m);
    const tandem_stats stats = stats_of(f);
    tandem_enter(f->m);
    return stats;
}

int tear_down(void **state) {
    close_heap(*state);
    return 0;
}

int run_topic(int argc, char **argv, const struct CMUnitTest *tests, size_t count) {
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    unsetenv("TANDEM_OPTIONS");
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return _cmocka_run_group_tests(argv[0], tests, count, NULL, NULL);
}

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void nap(void) {
    nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL);
}

patience patience_for(const char *awaited) {
    return (patience){seconds_now() + (double)PATIENCE_SECONDS, awaited};
}

void keep_waiting(const patience *self) {
    if (seconds_now() > self->deadline)
        fail_msg("gave up waiting for %s", self->awaited);
    nap();
}
