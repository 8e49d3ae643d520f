#include "stress/tests/support/race.h"

#include "stress/tests/support/remote.h"

#include <sched.h>
#include <stdatomic.h>

enum {
    STEPS_PER_SECTION = 8,
    LEAST_VISITS = 4 /* to each phase */
};

typedef struct {
    remote thread;
    racer self;
    race_step *step;
    atomic_size_t *unfinished;
} lane;

static bool has_visited_all(const size_t *visits) {
    for (int phase = TANDEM_PHASE_MARK; phase <= TANDEM_PHASE_RECLAIM; phase++)
        if (visits[phase] < LEAST_VISITS)
            return false;
    return true;
}

static tandem_phase run_section(lane *own) {
    tandem_enter(own->self.m);
    const tandem_phase phase = tandem_section_phase(own->self.m);
    for (int i = 0; i < STEPS_PER_SECTION; i++, own->self.steps++) {
        own->step(&own->self);
        /* Where cores are few, this lets the collector work in the middle of a section. */
        if (i == STEPS_PER_SECTION / 2)
            sched_yield();
    }
    tandem_leave(own->self.m);
    return phase;
}

static void run_lane(remote *thread) {
    lane *const own = thread->context;
    own->self.m = thread->m;
    const patience guard = patience_for("steps in every phase, and a move");
    size_t visits[TANDEM_PHASE_RECLAIM + 1] = {0};
    /* A relocate phase moves nothing if the racers hold all that is condemned. */
    for (tandem_phase last = TANDEM_PHASE_IDLE;
         !has_visited_all(visits) || tandem_heap_stats(thread->heap).relocated_bytes == 0;) {
        const tandem_phase phase = run_section(own);
        visits[phase] += phase != last;
        last = phase;
        if (seconds_now() > guard.deadline)
            keep_waiting(&guard);
    }
    atomic_fetch_sub(own->unfinished, 1);
    while (atomic_load(own->unfinished) > 0)
        run_section(own);
}

size_t race(const fixture *f, race_step *step) {
    tandem_leave(f->m);
    atomic_size_t unfinished = RACERS;
    lane lanes[RACERS];
    for (size_t i = 0; i < RACERS; i++) {
        lanes[i] = (lane){.self.index = i, .step = step, .unfinished = &unfinished};
        remote_start(&lanes[i].thread, f->heap, &lanes[i]);
    }
    for (size_t i = 0; i < RACERS; i++)
        remote_post(&lanes[i].thread, run_lane);
    size_t steps = 0;
    for (size_t i = 0; i < RACERS; i++) {
        remote_wait(&lanes[i].thread);
        remote_stop(&lanes[i].thread);
        steps += lanes[i].self.steps;
    }
    tandem_enter(f->m);
    return steps;
}
