/* A heap for each test, in the settings that it asks for. A failed assertion aborts the program: it
 * may come from any thread, and one that was left in a section would hang every later test. */
#ifndef STRESS_TESTS_SUPPORT_FIXTURE_H
#define STRESS_TESTS_SUPPORT_FIXTURE_H

#include "runtime/layouts/layout_list.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <tandem/tandem.h>

#if defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__)
#define SANITIZED 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer) || __has_feature(address_sanitizer)
#define SANITIZED 1
#endif
#endif
#ifndef SANITIZED
#define SANITIZED 0
#endif

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define PAIR_BYTES ((size_t)16)
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

typedef struct {
    tandem_sync sync;
    tandem_layout layout; /* unless a heap's options name another */
    tandem_heap *heap;
    tandem_mutator *m;
    size_t nursery; /* The heap's options may override this too. 0 is nursery=auto. */
} fixture;

/* With a handler that serves assert_misuse, and fails the test on any other misuse. */
tandem_config test_config(const fixture *f, const char *options);
tandem_heap *create_heap(const fixture *f, const char *options);
tandem_mutator *attach(tandem_heap *heap);
/* Creates the fixture's heap and attaches to it. Both end with the test. */
tandem_mutator *open_heap(fixture *f, const char *options);
/* The same, and enters a section. */
tandem_mutator *enter_heap(fixture *f, const char *options);
void close_heap(fixture *f);
tandem_stats stats_of(const fixture *f);
/* Ends the section, which brings the statistics up to date, and begins another. */
tandem_stats next_section(const fixture *f);

int tear_down(void **state);
int run_topic(int argc, char **argv, const struct CMUnitTest *tests, size_t count);

/* clang-format off */
#define IN_SETTING(test, name, mode, pairs) \
    {#test name, test, NULL, tear_down, \
     &(fixture){.sync = TANDEM_SYNC_##mode, .layout = TANDEM_LAYOUT_##pairs}}
#define IN_RCU(test) IN_SETTING(test, "/rcu", RCU, CELLS)
#define IN_BOTH_SYNCS(test) IN_RCU(test), IN_SETTING(test, "/semaphore", SEMAPHORE, CELLS)
#define SKIP_LAYOUT(...)
#define AND_IN_LAYOUT(ID, layout, test, name, mode) , IN_SETTING(test, name "/" #layout, mode, ID)
#define AND_IN_OTHER_LAYOUTS(test, name, mode) \
    LAYOUT_LIST(SKIP_LAYOUT, AND_IN_LAYOUT, AND_IN_LAYOUT, test, name, mode)
/* Each layout, and the semaphore mode once. */
#define IN_EACH_LAYOUT(test) IN_BOTH_SYNCS(test) AND_IN_OTHER_LAYOUTS(test, "/rcu", RCU)
#define IN_EVERY_SETTING(test) \
    IN_EACH_LAYOUT(test) AND_IN_OTHER_LAYOUTS(test, "/semaphore", SEMAPHORE)
/* clang-format on */

/* A hang guard, not a measure of speed. */
typedef struct {
    double deadline;
    const char *awaited;
} patience;

double seconds_now(void);
void nap(void);
patience patience_for(const char *awaited);
/* Naps, and fails the test once the patience has run out. */
void keep_waiting(const patience *self);

#define assert_ok(call) assert_int_equal(call, TANDEM_OK)
#define assert_none(value) assert_true(tandem_is_none(value))
#define assert_nil(value) assert_true(tandem_is_nil(value))
#define assert_fixnum(value, number) assert_int_equal(tandem_fixnum_value(value), number)

#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)
void check_contains(const char *text, const char *part, const char *file, int line);

#define assert_refused(call, status, part)                                                         \
    do {                                                                                           \
        assert_int_equal(call, status);                                                            \
        assert_contains(tandem_last_error(), part);                                                \
    } while (0)

/* Evaluating `refusal` must give true, and report one misuse of the function on this thread. */
#define assert_misuse(refusal, function, cause)                                                    \
    do {                                                                                           \
        expect_misuse();                                                                           \
        assert_true(refusal);                                                                      \
        check_misuse(function, cause, __FILE__, __LINE__);                                         \
    } while (0)
void expect_misuse(void);
void check_misuse(const char *function, const char *cause, const char *file, int line);

#endif
