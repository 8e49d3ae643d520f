#include "stress/harness/worker.h"

#include "stress/harness/clock.h"
#include "stress/harness/fault.h"

#include <sched.h>
#include <stdarg.h>
#include <stdio.h>

enum {
    /* More than the largest object of dice_size. */
    ROOM_FOR_A_STEP = 256 * 1024
};

static const char *const WORKING = "its workload";

void worker_fault(const worker *w, const char *format, ...) {
    char message[FAULT_CAPACITY];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fault("thread %zu, in phase %s: %s", w->index, phase_name(w->phase), message);
}

pthread_t start_thread(void *(*body)(void *), void *argument) {
    pthread_t thread;
    const int error = pthread_create(&thread, NULL, body, argument);
    if (error != 0)
        fault("the system refused the harness a thread (error %d)", error);
    return thread;
}

bool worker_had_memory(const worker *w, tandem_status status) {
    if (status != TANDEM_OK && status != TANDEM_NO_MEMORY)
        worker_fault(w, "a call gave status %d: %s", (int)status, tandem_last_error());
    return status == TANDEM_OK;
}

void worker_expect_ok(const worker *w, tandem_status status, const char *function) {
    if (status != TANDEM_OK)
        worker_fault(w, "%s gave status %d: %s", function, (int)status, tandem_last_error());
}

void worker_attach(worker *w) {
    tally_set_activity(w->tally, "tandem_attach");
    worker_expect_ok(w, tandem_attach(w->crew->heap, &w->m), "tandem_attach");
    tally_set_activity(w->tally, WORKING);
}

void worker_detach(worker *w) {
    tally_set_activity(w->tally, "tandem_detach");
    tandem_detach(w->m);
    w->m = NULL;
}

static uint64_t begin_wait(worker *w, const char *function) {
    tally_set_activity(w->tally, function);
    return now_ns();
}

static void end_wait(worker *w, uint64_t began) {
    tally_count_stall(w->tally, now_ns() - began);
    tally_set_activity(w->tally, WORKING);
    w->phase = tandem_section_phase(w->m);
}

void worker_enter(worker *w) {
    const uint64_t began = begin_wait(w, "tandem_enter");
    tandem_enter(w->m);
    end_wait(w, began);
}

void worker_leave(worker *w) {
    tandem_leave(w->m);
}

static void cross_sections(worker *w) {
    if (!dice_one_in(&w->dice, 8)) {
        const uint64_t began = begin_wait(w, "tandem_yield");
        tandem_yield(w->m);
        end_wait(w, began);
        return;
    }
    worker_leave(w);
    /* A thread preempted in a section holds up the cycle. With few cores, giving way outside one
     * buys many more cycles. On a busy machine those may all pass while no worker runs. */
    if (dice_one_in(&w->dice, 16) && !atomic_load_explicit(&w->crew->is_late, memory_order_relaxed))
        sched_yield();
    worker_enter(w);
}

static bool has_time(const worker *w) {
    return !atomic_load_explicit(&w->crew->is_over, memory_order_relaxed);
}

/* A scheduled run allocates too little to outrun the collector, and so to be paced or to assist. */
static void feign_allocation(worker *w) {
    if (w->crew->is_scheduled && dice_one_in(&w->dice, 64))
        tandem_declare_external(w->m, (size_t)1024 << dice_below(&w->dice, 13));
}

bool worker_continue(worker *w) {
    /* A starved step was no progress, and leaving now would give up the room reserved for it. */
    if (!w->is_starved) {
        counter_add(&w->tally->steps, 1);
        feign_allocation(w);
        cross_sections(w);
    }
    w->is_starved = false;
    return has_time(w);
}

bool worker_reserve(worker *w, size_t bytes) {
    const uint64_t began = begin_wait(w, "tandem_reserve");
    const tandem_status status = tandem_reserve(w->m, bytes);
    end_wait(w, began);
    return worker_had_memory(w, status);
}

void worker_wait_for_memory(worker *w) {
    if (!worker_reserve(w, ROOM_FOR_A_STEP))
        worker_fault(w, "out of memory: garbage is kept, or max-heap is too small for this run: %s",
                     tandem_last_error());
    w->is_starved = true;
}

bool worker_meet(worker *w) {
    const uint64_t everyone = ++w->meetings * w->crew->threads;
    worker_leave(w);
    tally_set_activity(w->tally, NULL);
    atomic_fetch_add(&w->crew->arrivals, 1);
    while (atomic_load(&w->crew->arrivals) < everyone && has_time(w))
        sleep_ns(200 * MICROSECOND);
    worker_enter(w);
    return has_time(w);
}

void worker_collect(worker *w, tandem_collection kind) {
    tally_set_activity(w->tally, "tandem_collect");
    worker_expect_ok(w, tandem_collect(w->m, kind), "tandem_collect");
    tally_set_activity(w->tally, WORKING);
    counter_add(&w->tally->steps, 1);
    /* The caller may have no section open. */
    tandem_enter(w->m);
    w->phase = tandem_section_phase(w->m);
    tandem_leave(w->m);
}

tandem_root *worker_new_root(worker *w) {
    for (;;) {
        tandem_root *const root = tandem_root_create(w->m, TANDEM_NIL);
        if (root != NULL)
            return root;
        worker_wait_for_memory(w);
    }
}

tandem_root *worker_new_table(worker *w, size_t slots) {
    tandem_root *const root = worker_new_root(w);
    while (
        !worker_had_memory(w, tandem_root_set(w->m, root, tandem_vector(w->m, slots, TANDEM_NIL))))
        worker_wait_for_memory(w);
    return root;
}

void worker_push_nils(worker *w, size_t count) {
    for (size_t i = 0; i < count; i++)
        while (!worker_had_memory(w, tandem_push(w->m, TANDEM_NIL)))
            worker_wait_for_memory(w);
}
