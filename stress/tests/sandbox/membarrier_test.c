/* sync=rcu where membarrier fails, at each moment that it can begin to. */
#include "mutator/mutator.h"

#include "stress/tests/sandbox/filter.h"
#include "stress/tests/support/child.h"
#include "stress/tests/support/process.h"
#include "stress/tests/support/remote.h"
#include "stress/tests/support/shapes.h"

#include <dlfcn.h>
#include <errno.h>
#include <linux/membarrier.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <urcu/urcu-memb.h>

#define BORN_FILTERED "--born-filtered"

/* ---- A kernel that forgets the registration at fork, as gVisor does ---- */

static atomic_bool is_unregistered;
static atomic_bool refuses_registration;

/* Tandem and liburcu both get this in place of the C library's function. */
long forgetful_syscall(long call, ...) __asm__("syscall");

long forgetful_syscall(long call, ...) {
    long words[6] = {0};
    va_list arguments;
    va_start(arguments, call);
    const size_t count = call == SYS_futex ? 6 : call == SYS_membarrier ? 2 : 3;
    for (size_t i = 0; i < count; i++)
        words[i] = va_arg(arguments, long);
    va_end(arguments);

    if (call == SYS_membarrier && (int)words[0] != MEMBARRIER_CMD_QUERY) {
        if ((int)words[0] == MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED && !refuses_registration)
            is_unregistered = false;
        if (is_unregistered) {
            errno = EPERM;
            return -1;
        }
    }
    long (*real)(long, ...) = NULL;
    const void *const symbol = dlsym(RTLD_NEXT, "syscall");
    memcpy(&real, &symbol, sizeof real);
    return real(call, words[0], words[1], words[2], words[3], words[4], words[5]);
}

/* ---- What the scenes share ---- */

static void deny_membarrier(uint32_t error, filter_reach reach) {
    static const uint32_t call = SYS_membarrier;
    impose_filter((filter){&call, 1, SECCOMP_RET_ERRNO | error, SECCOMP_RET_ALLOW}, reach);
}

typedef enum {
    SEMAPHORES,
    LIBURCU
} sections;

/* Either way the heap must have sync=rcu's barrier and munch, and must compact. */
static void expect_to_work(const fixture *f, sections expected) {
    tandem_mutator *const m = f->m;
    tandem_enter(m);
    assert_int_equal(urcu_memb_read_ongoing() ? LIBURCU : SEMAPHORES, expected);
    assert_false(m->follows_paper);
    push_sparse_countdown(m);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_countdown(m, tandem_pop(m), SPARSE_LENGTH);
    tandem_leave(m);
    assert_true(stats_of(f).relocated_bytes > 0);
}

static void open_and_expect(fixture *f, sections expected) {
    errno = EDOM;
    open_heap(f, "verify=on");
    assert_int_equal(errno, EDOM);
    expect_to_work(f, expected);
}

/* ---- The scenes ---- */

static void denied_before_liburcu_is_loaded(fixture *f) {
    (void)f;
    deny_membarrier(EPERM, THIS_THREAD);
    execl("/proc/self/exe", "membarrier_test", BORN_FILTERED, NULL);
    fail_msg("cannot run this program again");
}

static void denied_before_the_heap(fixture *f) {
    deny_membarrier(EPERM, THIS_THREAD);
    open_and_expect(f, SEMAPHORES);
}

static void said_to_be_missing_before_two_heaps(fixture *f) {
    deny_membarrier(ENOSYS, EVERY_THREAD);
    fixture other = {.sync = TANDEM_SYNC_RCU};
    open_and_expect(f, SEMAPHORES);
    open_and_expect(&other, SEMAPHORES);
    close_heap(&other);
}

static void denied_to_one_thread_between_two_heaps(fixture *f) {
    fixture later = {.sync = TANDEM_SYNC_RCU};
    open_and_expect(f, LIBURCU);
    deny_membarrier(EPERM, THIS_THREAD);
    open_and_expect(&later, SEMAPHORES);
    expect_to_work(f, LIBURCU);
    urcu_memb_read_lock();
    assert_refused(tandem_collect(f->m, TANDEM_COLLECT), TANDEM_BAD_STATE, "liburcu");
    urcu_memb_read_unlock();
    close_heap(&later);
}

static void denied_to_the_collectors_of_two_heaps(fixture *f) {
    fixture other = {.sync = TANDEM_SYNC_RCU};
    open_heap(f, "verify=on");
    open_heap(&other, "verify=on");
    deny_membarrier(EPERM, EVERY_THREAD);
    expect_to_work(f, LIBURCU);
    expect_to_work(&other, LIBURCU);
    close_heap(&other);
}

static void a_slow_grace_period_waits_for_a_section(fixture *f) {
    tandem_mutator *const m = open_heap(f, "");
    const sync_domain *const domain = &m->heap->sync;
    deny_membarrier(EPERM, EVERY_THREAD);
    remote asker;
    remote_start(&asker, f->heap, NULL);
    tandem_enter(m);
    remote_post(&asker, task_collect);
    for (const patience p = patience_for("a grace period"); !(uint32_t)*domain->mode->requests;)
        keep_waiting(&p);
    const gcstamp held = current_gcstamp(domain);
    sleep_seconds(0.3);
    assert_int_equal(current_gcstamp(domain).bits, held.bits);
    assert_false(remote_poll(&asker));
    tandem_leave(m);
    remote_wait(&asker);
    remote_stop(&asker);
}

/* The yield comes while the grace period still waits for its fence, and so before its tick. */
static void a_slow_grace_period_asks_a_later_section_to_yield(fixture *f) {
    tandem_mutator *const m = open_heap(f, "");
    deny_membarrier(EPERM, EVERY_THREAD);
    remote asker;
    remote_start(&asker, f->heap, NULL);
    tandem_enter(m);
    remote_post(&asker, task_collect);
    for (const patience p = patience_for("a cycle"); !remote_poll(&asker); keep_waiting(&p))
        tandem_yield(m);
    tandem_leave(m);
    remote_stop(&asker);
}

static void denied_to_a_host_that_registers_its_threads(fixture *f) {
    urcu_memb_register_thread();
    deny_membarrier(EPERM, THIS_THREAD);
    tandem_config config = test_config(f, "verify=on");
    config.host_registers_rcu = true;
    assert_ok(tandem_heap_create(&config, &f->heap));
    f->m = attach(f->heap);
    expect_to_work(f, LIBURCU);
    close_heap(f);
    urcu_memb_unregister_thread();
}

static void a_child_registers_again(fixture *f) {
    is_unregistered = true;
    open_and_expect(f, LIBURCU);
    assert_false(is_unregistered);
}

static void a_child_cannot_register_again(fixture *f) {
    is_unregistered = refuses_registration = true;
    open_and_expect(f, SEMAPHORES);
}

static void heaps_outlive_membarrier(void **unused) {
    (void)unused;
    static const scene scenes[] = {
        SCENE_IN_RCU(denied_before_liburcu_is_loaded),
        SCENE_IN_RCU(denied_before_the_heap),
        SCENE_IN_RCU(said_to_be_missing_before_two_heaps),
        SCENE_IN_RCU(denied_to_one_thread_between_two_heaps),
        SCENE_IN_RCU(denied_to_the_collectors_of_two_heaps),
        SCENE_IN_RCU(a_slow_grace_period_waits_for_a_section),
        SCENE_IN_RCU(a_slow_grace_period_asks_a_later_section_to_yield),
        SCENE_IN_RCU(denied_to_a_host_that_registers_its_threads),
        SCENE_IN_RCU(a_child_registers_again),
        SCENE_IN_RCU(a_child_cannot_register_again),
    };
    play_side_by_side(scenes, COUNT(scenes));
}

static void liburcu_uses_fences(void **state) {
    open_and_expect(*state, LIBURCU);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {IN_RCU(heaps_outlive_membarrier)};
    const struct CMUnitTest born_filtered[] = {IN_RCU(liburcu_uses_fences)};
    if (argc == 2 && strcmp(argv[1], BORN_FILTERED) == 0)
        return run_topic(1, argv, born_filtered, COUNT(born_filtered));
    /* Where the machine itself has no membarrier, there is none to lose. */
    if (forgetful_syscall(SYS_membarrier, (long)MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0L) != 0)
        return run_topic(argc, argv, born_filtered, COUNT(born_filtered));
    return run_topic(argc, argv, tests, COUNT(tests));
}
