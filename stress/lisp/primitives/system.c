/* Continuations, coroutines, threads, clocks and the collector. */
#include "stress/lisp/machine/stack.h"
#include "stress/lisp/primitives/primitives.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tandem/debug.h>
#include <time.h>

enum {
    /* This is room for the machine's stack, and for the compiler at its deepest. */
    THREAD_STACK_BYTES = 8 << 20
};

static atomic_size_t running_threads;
static atomic_bool has_thread_failed;

/* ---- Continuations and coroutines ---- */

/* Returns the continuation of the procedure that calls it. */
PRIMITIVE(capture, "%capture", 0, 0) {
    flush_frames(vm);
    return vm->stack[STACK_CHUNKS];
}

/* This must be called in tail position. The return that follows goes to the continuation. */
PRIMITIVE(throw_to, "%throw", 2, 2) {
    vm->stack[STACK_CHUNKS] = args[0];
    vm->fp = vm->stack + STACK_FIRST_FP;
    return args[1];
}

FORMULA(make_fiber, "%fiber", 0, 0, made(vm, tandem_stack(vm->m)))

/* This gives its second argument, which must be called at once, in tail position. */
PRIMITIVE(exchange, "%exchange", 2, 2) {
    const value thunk = args[1];
    exchange_frames(vm, args[0]);
    return thunk;
}

FORMULA(dynamic_state, "%dynamic-state", 0, 0, vm->stack[STACK_DYNAMIC])
FORMULA(set_dynamic_state, "%set-dynamic-state!", 1, 1, vm->stack[STACK_DYNAMIC] = args[0])

/* ---- Waiting. A thread notes the count of wakes, tests its wish, and awaits a change. ---- */

static pthread_mutex_t wake_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t woken = PTHREAD_COND_INITIALIZER;
static atomic_size_t wakes;

/* The lock may be taken in a section, since no holder of it waits for the collector. */
PRIMITIVE(wake, "%wake", 0, 0) {
    pthread_mutex_lock(&wake_lock);
    wakes++;
    pthread_cond_broadcast(&woken);
    pthread_mutex_unlock(&wake_lock);
    return lisp.unspecified;
}

FORMULA(count_wakes, "%wakes", 0, 0, of_size(wakes))

PRIMITIVE(await_wake, "%await-wake", 1, 1) {
    const size_t seen = (size_t)known_fixnum(args[0]);
    step_out(vm);
    pthread_mutex_lock(&wake_lock);
    while (wakes == seen)
        pthread_cond_wait(&woken, &wake_lock);
    pthread_mutex_unlock(&wake_lock);
    step_in(vm);
    return lisp.unspecified;
}

/* ---- Threads ---- */

bool has_succeeded(value result) {
    if (!tandem_is_none(result))
        return !is_false(result);
    fflush(stdout);
    fprintf(stderr, "error: out of memory (%s)\n", tandem_last_error());
    return false;
}

/* A loose value must not be handed to another thread, so its cell comes in a root. */
static void *thread_main(void *context) {
    tandem_root *const cell = context;
    value stack[STACK_SLOTS];
    machine vm = {.stack = stack};
    if (tandem_attach(lisp.heap, &vm.m) != TANDEM_OK) {
        /* A thread with no mutator cannot tell those that would join it. */
        fprintf(stderr, "error: cannot start a thread: %s\n", tandem_last_error());
        fflush(stdout);
        _Exit(1);
    }
    tandem_enter(vm.m);
    const value procedure = tandem_vector_ref(vm.m, tandem_root_get(vm.m, cell), 0);
    const bool has_returned = has_succeeded(run(&vm, 1, &procedure));
    if (!has_returned)
        has_thread_failed = true;
    tandem_vector_set(vm.m, tandem_root_get(vm.m, cell), 0, boolean(has_returned));
    tandem_root_destroy(vm.m, cell);
    drop_scratch(&vm);
    tandem_detach(vm.m);
    running_threads--;
    wake(&vm, NULL, 0);
    return NULL;
}

PRIMITIVE(spawn, "%spawn", 1, 1) {
    tandem_root *const cell = new_root(vm, args[0]);
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    running_threads++;
    const int error = pthread_create(&thread, &attributes, thread_main, cell);
    pthread_attr_destroy(&attributes);
    if (!error)
        return lisp.unspecified;
    running_threads--;
    tandem_root_destroy(vm->m, cell);
    fail(vm, TANDEM_NIL, "spawn: %s", strerror(error));
}

void end_program(machine *vm, int status) {
    drop_scratch(vm);
    tandem_detach(vm->m);
    /* This completes the trace file, if there is one. Threads that still run end with the rest. */
    if (running_threads == 0)
        tandem_heap_destroy(lisp.heap);
    const bool is_written = fflush(stdout) == 0;
    if (!is_written)
        fprintf(stderr, "error: stdout: %s\n", strerror(errno));
    exit(status == 0 && (has_thread_failed || !is_written) ? 1 : status);
}

PRIMITIVE(exit_with, "%exit", 1, 1) {
    end_program(vm, (int)index_below(vm, args[0], UINT8_MAX + 1));
}

/* ---- Clocks and the collector ---- */

static int64_t microseconds(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

FORMULA(current_jiffy, "current-jiffy", 0, 0, tandem_fixnum(microseconds(CLOCK_MONOTONIC)))
FORMULA(wall_clock, "%microseconds", 0, 0, tandem_fixnum(microseconds(CLOCK_REALTIME)))

PRIMITIVE(collect_garbage, "collect-garbage", 0, 1) {
    collect(vm, count > 0 && !is_false(args[0]) ? TANDEM_COMPACT : TANDEM_COLLECT);
    return lisp.unspecified;
}

PRIMITIVE(describe, "describe", 1, 1) {
    char text[1024];
    tandem_describe(vm->m, args[0], text, sizeof text);
    return string(vm, text, strlen(text));
}

/* prelude/ports.scm has the names of these. */
PRIMITIVE(statistics, "%statistics", 0, 0) {
    const tandem_stats s = tandem_heap_stats(lisp.heap);
    const uint64_t figures[] = {s.cycles,          s.compactions,     s.allocated_bytes,
                                s.live_bytes,      s.committed_bytes, s.max_heap_bytes,
                                s.relocated_bytes, s.reused_bytes,    s.published_bytes,
                                s.stalls,          s.stall_ns_total,  s.stall_ns_max};
    list_builder list = {0};
    for (size_t i = 0; i < sizeof figures / sizeof *figures; i++)
        add_item(vm, &list, of_size(figures[i]));
    return list.first;
}
