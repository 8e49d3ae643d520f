/* The pacer says when a cycle starts, and how much the program may claim while it runs.
 *
 * Its clock is the count of bytes that allocators have claimed. After each sweep it makes a *plan*
 * of three readings. The *goal* is where `growth` wants the next sweep to come. The *trigger*
 * starts a cycle early enough for that, and earlier still if cycles are cheap. At the *stop* room
 * is short, and threads wait for the cycle, which leaves the rest of max-heap to the sections that
 * are open.
 *
 * A cycle is a series of *stages*, each with an estimate of its work and a budget of claims. The
 * *allowance* rises through the budget as the work gets done, so that the two run out together, as
 * in Go's pacer. A thread whose claim passes the allowance helps or sleeps until that has caught up
 * (mutator/waiting/wait.c). That is the only brake, however many threads and cores there are.
 *
 * Free cells of one size do not serve another, so the pool's room can run out before the clock says
 * so. The program's *position* is therefore the later of the clock, and of the same reading worked
 * out from the room that is gone.
 *
 * Every access is relaxed, since a torn plan or stage only mistimes one wait. */
#ifndef PHASES_PACER_H
#define PHASES_PACER_H

#include "runtime/memory/pool.h"
#include "sync/sync.h"

/* While any of these is set, a thread that enters a section first waits its turn for room. */
enum {
    BAR_SHORTAGE = 1,     /* A claim has passed the stop. The next plan clears this. */
    BAR_FIRST_WAITER = 2, /* The first of those who wait must be served before any newcomer. */
    BAR_RESERVATION = 4   /* A reservation would fit, if others left it the room. */
};

typedef struct {
    _Atomic uint64_t claimed_bytes;
    _Atomic uint32_t debtors; /* So many threads are waiting for the allowance. */
    atomic_bool is_urged;     /* Some type is on its way to its own maximum. */

    /* The gc processors add to this, in units of the stage's own. */
    alignas(CACHE_LINE) _Atomic uint64_t work_done;

    alignas(CACHE_LINE) _Atomic uint32_t bars;

    /* This is the plan. The clock stood at the origin when the sweep began. */
    alignas(CACHE_LINE) _Atomic uint64_t origin, trigger, goal, stop;
    /* These three are in segments. Below the least, threads wait while the freelists are rebuilt.
     */
    _Atomic uint64_t room_at_origin, stop_room, least_room;
    _Atomic uint64_t bytes_per_segment_of_room;

    /* This is the stage. The allowance is at least `granted`, whatever has been done. */
    _Atomic uint64_t granted, stage_start, budget, expected_work;
    _Atomic uint64_t bytes_per_extra_work; /* Work beyond the estimate earns this much. */
    _Atomic uint64_t seal_at;              /* Past this reading, marking must begin to seal. */

    /* The rest is the lead gc processor's own. */
    uint64_t mark_work, marked_bytes; /* The last cycle did and found so much. */
    uint64_t recent_demand;           /* This is a fading maximum of the claims between sweeps. */
    uint64_t last_cost; /* The program claimed so much in the time of the last cycle's work. */
    uint64_t last_plan_ns;
    uint64_t last_look_ns, claimed_at_look; /* These are for pacer_foresees_cycle. */
} pacer;

/* This is what a cycle has found by the end of its sweep. */
typedef struct {
    size_t marked_bytes;
    size_t floating_bytes; /* These were marked only for being stored while the cycle marked. */
    size_t revived_bytes;  /* These are dead, and wait for their finalizers. */
    size_t root_bytes;     /* Roots, listpdls and stacks take this much, and are scanned too. */
    uint64_t mark_work;
    size_t capacity, free_segments;
    uint64_t claimed_at_start, claimed_at_sweep;
    uint64_t now_ns, duration_ns;
    uint64_t backing_ns; /* So much of the duration went on backing new pages. */
    bool is_busy;        /* Allocation started the cycle. */
} cycle_outcome;

/* Returns how many free segments are worth keeping backed until the next cycle. */
size_t pacer_plan(pacer *self, double growth, const cycle_outcome *outcome);
/* Corrects the plan for the segments that a compaction has freed. */
void pacer_replan_room(pacer *self, size_t free_segments);

/* Says whether the program would soon get from origin to trigger, at its rate since the last call
 * or plan. */
bool pacer_foresees_cycle(pacer *self, uint64_t now_ns);

/* These begin the stages. Marking has whatever is left of the runway to the goal. */
void pacer_begin_marking(pacer *self, const pool *budget, double growth);
void pacer_begin_stage(pacer *self, const pool *budget, uint64_t expected_work);
/* Grants the rest of the stage's budget, since there was less work than expected. */
void pacer_end_work(pacer *self);

uint64_t pacer_allowance(const pacer *self);
/* Says whether threads wait for the allowance or soon will, and so could help to mark. */
bool pacer_is_pressing(const pacer *self, const pool *budget);

static inline uint64_t pacer_read(const _Atomic uint64_t *reading) {
    return atomic_load_explicit(reading, memory_order_relaxed);
}

static inline void pacer_add_work(pacer *self, uint64_t work) {
    atomic_fetch_add_explicit(&self->work_done, work, memory_order_relaxed);
}

static inline uint64_t pacer_position(const pacer *self, const pool *budget) {
    const uint64_t room_gone = excess(pacer_read(&self->room_at_origin), pool_room(budget));
    return larger(pacer_read(&self->claimed_bytes),
                  pacer_read(&self->origin) +
                      room_gone * pacer_read(&self->bytes_per_segment_of_room));
}

static inline uint64_t pacer_runway(const pacer *self) {
    return excess(pacer_read(&self->goal), pacer_read(&self->origin));
}

static inline bool pacer_wants_cycle(const pacer *self, const pool *budget) {
    return atomic_load_explicit(&self->is_urged, memory_order_relaxed) ||
           pacer_position(self, budget) > pacer_read(&self->trigger);
}

static inline bool pacer_says_stop(const pacer *self, const pool *budget) {
    return pacer_read(&self->claimed_bytes) > pacer_read(&self->stop) ||
           pool_room(budget) < pacer_read(&self->stop_room);
}

static inline uint32_t pacer_bars(const pacer *self) {
    return atomic_load_explicit(&self->bars, memory_order_relaxed);
}

static inline void pacer_set_bar(pacer *self, uint32_t bar, bool is_set) {
    if (is_set && !(pacer_bars(self) & bar))
        atomic_fetch_or_explicit(&self->bars, bar, memory_order_relaxed);
    else if (!is_set && (pacer_bars(self) & bar))
        atomic_fetch_and_explicit(&self->bars, ~bar, memory_order_relaxed);
}

#endif
