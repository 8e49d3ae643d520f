/* The report that names a thread whose section holds up a grace period. Each scene takes a second
 * or two of waiting, so they play side by side. */
#include "stress/tests/support/child.h"
#include "stress/tests/support/process.h"
#include "stress/tests/support/shapes.h"
#include "stress/tests/support/stepper.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <urcu/urcu-memb.h>

#define SECOND UINT64_C(1000000000)

typedef struct {
    tandem_holdup holdup;
    char thread_name[16];
    char message[512];
} report;

static pthread_mutex_t reports_lock = PTHREAD_MUTEX_INITIALIZER;
static report reports[16];
static size_t report_count;

static void record(const tandem_holdup *holdup, void *context) {
    assert_ptr_equal(context, reports);
    pthread_mutex_lock(&reports_lock);
    assert_true(report_count < COUNT(reports));
    report *const added = &reports[report_count++];
    added->holdup = *holdup;
    (void)snprintf(added->thread_name, sizeof added->thread_name, "%s", holdup->thread_name);
    (void)snprintf(added->message, sizeof added->message, "%s", holdup->message);
    pthread_mutex_unlock(&reports_lock);
}

static const report *await_report(size_t index) {
    for (const patience guard = patience_for("a report");; keep_waiting(&guard)) {
        sleep_seconds(0.01);
        pthread_mutex_lock(&reports_lock);
        const bool has_come = report_count > index;
        pthread_mutex_unlock(&reports_lock);
        if (has_come)
            return &reports[index];
    }
}

static void open_watched_heap(fixture *f, const char *options) {
    tandem_config config = test_config(f, options);
    config.on_holdup = record;
    config.holdup_context = reports;
    assert_ok(tandem_heap_create(&config, &f->heap));
    f->m = attach(f->heap);
}

static pid_t start_named(remote *self, tandem_heap *heap, const char *name) {
    remote_start(self, heap, NULL);
    assert_int_equal(pthread_setname_np(self->thread, name), 0);
    char start[4] = "";
    memcpy(start, name, sizeof start - 1);
    return thread_named(start);
}

/* Leaves the thread in a section that began after the mark state was announced. */
static void enter_in_mark(remote *self) {
    for (const patience guard = patience_for("mark"); remote_enter(self) != TANDEM_PHASE_MARK;
         keep_waiting(&guard))
        remote_leave(self);
}

static pthread_mutex_t hosts_lock = PTHREAD_MUTEX_INITIALIZER;

static void take_the_lock(remote *self) {
    (void)self;
    pthread_mutex_lock(&hosts_lock);
}

static void wait_for_memory_and_unlock(remote *self) {
    assert_ok(tandem_reserve(self->m, 3 * MIB));
    pthread_mutex_unlock(&hosts_lock);
}

/* On a slow machine, a report may come before the owner has begun to wait. */
static const report *await_deadlock_report(void) {
    size_t index = 0;
    while (await_report(index)->holdup.waiting_thread_id == 0)
        index++;
    return &reports[index];
}

/* A real program would hang here. This one gives up when the deadlock has been named. */
static void want_the_lock(remote *self) {
    (void)self;
    await_deadlock_report();
    assert_int_not_equal(pthread_mutex_trylock(&hosts_lock), 0);
}

static void a_wait_under_a_lock_is_named(fixture *f) {
    const scratch_trace trace = create_scratch_trace("max-heap=8M log=on");
    open_watched_heap(f, trace.options);
    remote wanter;
    remote owner;
    const pid_t wanter_id = start_named(&wanter, f->heap, "wanter");
    const pid_t owner_id = start_named(&owner, f->heap, "owner");
    remote_run(&owner, take_the_lock);
    remote_enter(&wanter);
    assert_ok(tandem_reserve(f->m, 5 * MIB)); /* leaves too little for the owner */
    remote_post(&owner, wait_for_memory_and_unlock);
    remote_run(&wanter, want_the_lock);
    assert_false(remote_poll(&owner));

    const report *const named = await_deadlock_report();
    assert_int_equal(named->holdup.thread_id, wanter_id);
    assert_int_equal(named->holdup.waiting_thread_id, owner_id);
    assert_true(named->holdup.waited_ns >= SECOND);
    assert_string_equal(named->thread_name, "wanter");
    assert_contains(named->message, "(wanter) has held up a grace period for");
    assert_contains(named->message, "(owner) waits for the collector in tandem_reserve");
    assert_contains(named->message, "deadlock if it holds a lock");
    /* The collector is still stuck, and the log and the trace already say so. */
    char *const log = read_text("/proc/self/fd/2");
    assert_contains(log, named->message);
    char *const events = remove_scratch_trace(&trace);
    assert_contains(events, "\"name\":\"holdup\"");
    free(log);
    free(events);

    assert_ok(tandem_reserve(f->m, 0));
    remote_stop(&wanter);
    remote_wait(&owner);
    remote_stop(&owner);
}

static void every_old_section_is_named_and_no_new_one(fixture *f) {
    open_watched_heap(f, "");
    remote first;
    remote second;
    remote bystander;
    remote collector;
    const pid_t first_id = start_named(&first, f->heap, "first\n\x1b\xff\xc3\xa9");
    const pid_t second_id = start_named(&second, f->heap, "second");
    start_named(&bystander, f->heap, "bystander");
    start_named(&collector, f->heap, "collector");
    remote_enter(&first);
    remote_enter(&second);
    remote_post(&collector, task_collect);
    await_report(1);
    enter_in_mark(&bystander);
    remote_leave(&second);

    const size_t place_of_first = reports[0].holdup.thread_id != first_id;
    assert_string_equal(reports[place_of_first].thread_name, "first???\xc3\xa9");
    assert_int_equal(reports[1 - place_of_first].holdup.thread_id, second_id);
    assert_contains(reports[0].message, "(collector) waits for the collector in tandem_collect");
    /* On a slow machine the second look may have come before `second` left. */
    const size_t next = await_report(2)->holdup.thread_id == second_id ? 3 : 2;
    assert_int_equal(await_report(next)->holdup.thread_id, first_id);
    assert_true(reports[next].holdup.waited_ns >= 2 * SECOND);

    remote_stop(&first);
    remote_stop(&bystander);
    remote_wait(&collector);
    remote_stop(&collector);
    remote_stop(&second);
    close_heap(f);
    for (size_t i = 0; i < report_count; i++)
        assert_string_not_equal(reports[i].thread_name, "bystander");
}

static const report *collect_until_reported(fixture *f, remote *collector) {
    open_watched_heap(f, "");
    remote_start(collector, f->heap, NULL);
    remote_post(collector, task_collect);
    return await_report(0);
}

static void a_section_of_another_heap_is_named(fixture *f) {
    tandem_heap *const other = create_heap(f, "");
    remote holder;
    remote collector;
    const pid_t holder_id = start_named(&holder, other, "elsewhere");
    remote_enter(&holder);
    assert_int_equal(collect_until_reported(f, &collector)->holdup.thread_id, holder_id);
    remote_stop(&holder);
    remote_wait(&collector);
    remote_stop(&collector);
    assert_ok(tandem_heap_destroy(other));
}

static void lock_for_the_host(remote *self) {
    (void)self;
    urcu_memb_read_lock();
}

static void unlock_for_the_host(remote *self) {
    (void)self;
    urcu_memb_read_unlock();
}

static void a_section_of_the_hosts_is_told_apart(fixture *f) {
    tandem_heap *const other = create_heap(f, "");
    remote host;
    remote collector;
    remote_start(&host, other, NULL);
    remote_run(&host, lock_for_the_host);
    const report *const unnamed = collect_until_reported(f, &collector);
    assert_int_equal(unnamed->holdup.thread_id, 0);
    assert_contains(unnamed->message, "liburcu read-side section of the program's own");
    remote_run(&host, unlock_for_the_host);
    remote_wait(&collector);
    remote_stop(&collector);
    remote_stop(&host);
    assert_ok(tandem_heap_destroy(other));
}

/* Not for sync=rcu, where the grace period that ends a cycle may still wait for this section. */
static void a_long_section_that_nothing_waits_for_is_not_reported(fixture *f) {
    open_watched_heap(f, "");
    assert_ok(tandem_collect(f->m, TANDEM_COLLECT));
    const double began = seconds_now();
    tandem_enter(f->m);
    sleep_seconds(1.5);
    close_heap(f);
    /* Time starts a cycle after 3 seconds, which a slow machine could reach. */
    assert_true(report_count == 0 || seconds_now() - began > 3);
}

static void holdups_are_reported(void **state) {
    (void)state;
    const scene scenes[] = {
        SCENE_IN_BOTH_SYNCS(a_wait_under_a_lock_is_named),
        SCENE_IN_BOTH_SYNCS(every_old_section_is_named_and_no_new_one),
        {"a_long_section", a_long_section_that_nothing_waits_for_is_not_reported,
         TANDEM_SYNC_SEMAPHORE},
        SCENE_IN_RCU(a_section_of_another_heap_is_named),
        SCENE_IN_RCU(a_section_of_the_hosts_is_told_apart),
    };
    play_side_by_side(scenes, COUNT(scenes));
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(holdups_are_reported)};
    return run_topic(argc, argv, tests, COUNT(tests));
}
