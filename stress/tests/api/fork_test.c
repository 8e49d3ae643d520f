/* fork, with the collector in each phase and with other threads anywhere in the library. */
#include "stress/tests/support/child.h"
#include "stress/tests/support/process.h"
#include "stress/tests/support/shapes.h"
#include "stress/tests/support/stepper.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <tandem/bibop.h>
#include <tandem/steele.h>
#include <tandem/template.h>
#include <unistd.h>

/* The sanitizers' own runtimes do not survive new threads, or malloc, after such a fork. */
#define CHILD_MAY_MAKE_A_HEAP (!SANITIZED)

static void work(remote *self) {
    tandem_enter(self->m);
    push_sparse_countdown(self->m);
    assert_ok(tandem_collect(self->m, TANDEM_COMPACT));
    assert_countdown(self->m, tandem_pop(self->m), SPARSE_LENGTH);
    tandem_leave(self->m);
}

/* The new threads get the stacks of the parent's, which liburcu's registry still points into. */
static void use_a_new_heap(fixture *f) {
    open_heap(f, "verify=on compact=always");
    remote workers[2];
    for (size_t i = 0; i < COUNT(workers); i++) {
        remote_start(&workers[i], f->heap, NULL);
        remote_post(&workers[i], work);
    }
    work(&(remote){.m = f->m});
    for (size_t i = 0; i < COUNT(workers); i++) {
        remote_wait(&workers[i]);
        remote_stop(&workers[i]);
    }
    assert_true(stats_of(f).relocated_bytes > 0);
}

static void be_refused_and_start_anew(fixture *f) {
    tandem_mutator *m = NULL;
    assert_refused(tandem_attach(f->heap, &m), TANDEM_BAD_STATE, "before fork");
    assert_refused(tandem_collect(f->m, TANDEM_COLLECT), TANDEM_BAD_STATE, "before fork");
    assert_refused(tandem_reserve(f->m, 1), TANDEM_BAD_STATE, "before fork");
    assert_refused(stats_of(f).committed_bytes, 0, "tandem_heap_stats: the heap was made before");
    tandem_steele_space *space = NULL;
    const tandem_template *type = NULL;
    int descriptor = 0;
    assert_int_equal(tandem_steele_space_create(f->heap, 1, &space), TANDEM_BAD_STATE);
    assert_int_equal(tandem_template_create(f->heap, &(tandem_template_spec){.name = "t"}, &type),
                     TANDEM_BAD_STATE);
    assert_int_equal(tandem_finalizer_descriptor(f->heap, &descriptor), TANDEM_BAD_STATE);
    assert_int_equal(
        tandem_heap_set_space_limits(f->heap, TANDEM_TYPE_PAIR, &(tandem_space_limits){0}),
        TANDEM_BAD_STATE);
    assert_misuse((tandem_enter(f->m), true), "tandem_enter", "before fork");
    assert_misuse(tandem_is_none(tandem_cons(f->m, TANDEM_NIL, TANDEM_NIL)), "tandem_cons",
                  "before fork");
    assert_misuse((tandem_yield(f->m), true), "tandem_yield", "before fork");
    const size_t mapped = SANITIZED ? 0 : status_bytes("VmSize:");
    close_heap(f);
    if (!CHILD_MAY_MAKE_A_HEAP)
        return;
    assert_in_range(status_bytes("VmSize:"), 0, mapped - 64 * MIB);
    use_a_new_heap(f);
}

static const char *exec_argument;

static void exec_with_heap_data(fixture *f) {
    (void)f;
    execlp("test", "test", exec_argument, "=", "from the heap", NULL);
    fail_msg("exec failed");
}

static void fork_in_each_phase(void **state) {
    fixture *const f = *state;
    const scratch_trace trace = create_scratch_trace("max-heap=64M compact=never verify=on");
    tandem_mutator *const m = enter_heap(f, trace.options);
    push_sparse_countdown(m);
    tandem_leave(m);
    expect_success(start_child(f, be_refused_and_start_anew), "idle");

    stepper steps;
    stepper_start(&steps, f);
    for (size_t i = 0; i < COUNT(busy_phases); i++) {
        stepper_hold_at(&steps, busy_phases[i]);
        expect_success(start_child(f, be_refused_and_start_anew), "outside a section");
        tandem_enter(m);
        assert_int_equal(tandem_section_phase(m), busy_phases[i]);
        exec_argument = tandem_bytes_data(m, tandem_bytes(m, "from the heap", 14));
        expect_success(start_child(f, exec_with_heap_data), "exec");
        expect_success(start_child(f, be_refused_and_start_anew), "in a section");
        tandem_leave(m);
    }
    stepper_finish(&steps);
    tandem_enter(m);
    assert_countdown(m, tandem_pop(m), SPARSE_LENGTH);
    close_heap(f);

    char *const events = remove_scratch_trace(&trace);
    assert_contains(events, "\"cause\":\"compact\"");
    assert_string_equal(strchr(events, ']'), "]\n");
    free(events);
}

static void enter(fixture *f) {
    tandem_enter(f->m);
}

static void by_default_entering_an_inherited_heap_aborts_with_the_cause(void **state) {
    fixture *const f = *state;
    assert_ok(tandem_heap_create(NULL, &f->heap));
    f->m = attach(f->heap);
    const child_outcome outcome = finish_child(start_child(f, enter));
    assert_true(WIFSIGNALED(outcome.wait_status) && WTERMSIG(outcome.wait_status) == SIGABRT);
    assert_contains(outcome.printed, "tandem: tandem_enter: the heap was made before fork");
}

static void use_the_stack_machine(fixture *f) {
    tandem_mutator *const m = f->m;
    bool equal = false;
    assert_misuse(tandem_steele_create(m, tandem_steele_listspace(f->heap)) == TANDEM_BAD_ARGUMENT,
                  "tandem_enter", "before fork");
    assert_misuse(tandem_steele_popitem(m) == TANDEM_BAD_ARGUMENT, "tandem_enter", "before fork");
    assert_misuse(tandem_steele_equal(m, &equal) == TANDEM_BAD_ARGUMENT, "tandem_steele_equal",
                  "before fork");
    assert_int_equal(tandem_save(m).length, 2);
}

static void the_stack_machine_leaves_an_inherited_heap_alone(void **state) {
    tandem_mutator *const m = open_heap(*state, "");
    assert_ok(tandem_steele_pushitem(m, TANDEM_NIL));
    assert_ok(tandem_steele_pushitem(m, TANDEM_NIL));
    expect_success(start_child(*state, use_the_stack_machine), "the stack machine");
}

static atomic_bool is_over;
static atomic_uint rounds[2];

static void mutate_and_reattach(remote *self) {
    for (; !atomic_load(&is_over); atomic_fetch_add(&rounds[0], 1)) {
        tandem_enter(self->m);
        push_countdown(self->m, 500, 1);
        tandem_root_destroy(self->m, tandem_root_create(self->m, TANDEM_NIL));
        tandem_yield(self->m);
        assert_countdown(self->m, tandem_pop(self->m), 500);
        tandem_detach(self->m);
        self->m = attach(self->heap);
    }
}

static void create_and_destroy(remote *self) {
    for (; !atomic_load(&is_over); atomic_fetch_add(&rounds[1], 1))
        assert_ok(tandem_heap_destroy(create_heap(self->context, "max-heap=64M")));
}

static void fork_again_and_start_anew(fixture *f) {
    be_refused_and_start_anew(f);
    if (CHILD_MAY_MAKE_A_HEAP)
        expect_success(start_child(f, use_a_new_heap), "a grandchild");
}

static void fork_among_busy_threads(void **state) {
    fixture *const f = *state;
    open_heap(f, "max-heap=64M torture=on");
    remote_task *const tasks[] = {mutate_and_reattach, create_and_destroy};
    remote busy[COUNT(tasks)];
    atomic_store(&is_over, false);
    for (size_t i = 0; i < COUNT(busy); i++) {
        remote_start(&busy[i], f->heap, f);
        remote_post(&busy[i], tasks[i]);
    }
    exec_argument = "from the heap";
    for (int round = 0; round < 8; round++) {
        const patience guard = patience_for("the other threads");
        for (size_t i = 0; i < COUNT(rounds); i++)
            for (const unsigned before = atomic_load(&rounds[i]);
                 atomic_load(&rounds[i]) == before;)
                keep_waiting(&guard);
        const bool execs = round % 4 == 0 || !CHILD_MAY_MAKE_A_HEAP;
        expect_success(start_child(f, execs ? exec_with_heap_data : fork_again_and_start_anew),
                       "among busy threads");
    }
    atomic_store(&is_over, true);
    for (size_t i = 0; i < COUNT(busy); i++) {
        remote_wait(&busy[i]);
        remote_stop(&busy[i]);
    }
}

static void workers_of_a_preforking_server_make_their_own_heaps(void **state) {
    use_a_new_heap(*state);
    close_heap(*state);
    const scene workers[] = {SCENE_IN_BOTH_SYNCS(use_a_new_heap)};
    play_side_by_side(workers, COUNT(workers));
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_RCU(workers_of_a_preforking_server_make_their_own_heaps),
        IN_BOTH_SYNCS(fork_in_each_phase),
        IN_RCU(by_default_entering_an_inherited_heap_aborts_with_the_cause),
        IN_RCU(the_stack_machine_leaves_an_inherited_heap_alone),
        IN_BOTH_SYNCS(fork_among_busy_threads),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
