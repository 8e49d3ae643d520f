#include "stress/tests/unit/held_cycle.h"

#include <stdio.h>

static void hear(sync_listener *listener, sync_event event) {
    held_cycle *const self = (held_cycle *)listener;
    if (self->observer)
        self->observer->hear(self->observer, event);
    const gcstate state = gcstamp_state(current_gcstamp(&self->f.heap->data.sync));
    if (event != SYNC_GRACE_PERIOD_ENDED || state == GCSTATE_IDLE || state != self->wanted)
        return;
    sem_post(&self->reached);
    semaphore_p(&self->resumed);
}

void held_cycle_open(held_cycle *self, const char *sync) {
    char options[80];
    (void)snprintf(options, sizeof options, "%s compact=never gc-threads=1 verify=on", sync);
    *self = (held_cycle){
        .listener = {hear}, .f.heap = create_heap_with(options, NULL), .wanted = GCSTATE_IDLE};
    heap *const held = &self->f.heap->data;
    self->memory = &held->memory;
    sem_init(&self->reached, 0, 0);
    sem_init(&self->resumed, 0, 0);
    /* No cycle starts before a thread attaches, even under torture. */
    self->observer = held->sync.listener;
    held->sync.listener = &self->listener;
    assert_int_equal(tandem_attach(self->f.heap, &self->f.m), TANDEM_OK);
    self->m = self->f.m;
    tandem_enter(self->m);
}

tandem_value lone_pair(const held_cycle *self, tandem_value car, tandem_value cdr) {
    for (size_t i = 0; i < GRANULES_PER_SEGMENT; i++)
        tandem_cons(self->m, TANDEM_NIL, TANDEM_NIL);
    return tandem_cons(self->m, car, cdr);
}

static void *ask_for_cycle(void *argument) {
    const held_cycle *const self = argument;
    collector_await_new_cycle(&self->f.heap->collector, self->cause);
    return NULL;
}

void held_cycle_begin(held_cycle *self, cycle_cause cause, gcstate state) {
    self->cause = cause;
    self->wanted = state;
    assert_int_equal(pthread_create(&self->asker, NULL, ask_for_cycle, self), 0);
    tandem_leave(self->m);
    held_cycle_await(self);
}

void held_cycle_resume(held_cycle *self, gcstate state) {
    self->wanted = state;
    if (self->is_held)
        sem_post(&self->resumed);
    else
        tripwire_release();
    self->is_held = false;
}

void held_cycle_await(held_cycle *self) {
    semaphore_p(&self->reached);
    self->is_held = true;
}

uintptr_t held_cycle_run_to(held_cycle *self, uintptr_t address, tripwire_kind kind) {
    tripwire_set(address, kind);
    held_cycle_resume(self, GCSTATE_IDLE);
    return tripwire_await();
}

void held_cycle_finish(held_cycle *self) {
    held_cycle_resume(self, GCSTATE_IDLE);
    pthread_join(self->asker, NULL);
    tandem_enter(self->m);
}

uint8_t mark_at(const held_cycle *self, word object) {
    return load_mark(mark_of(self->memory, object));
}

bool is_marked_now(const held_cycle *self, word object) {
    return mark_at(self, object) == colour_of(current_gcstamp(&self->f.heap->data.sync));
}
