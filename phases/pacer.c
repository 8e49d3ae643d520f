/* The pacer's plan and its stages: see pacer.h. */
#include "phases/pacer.h"

#include "runtime/os/system.h"

/* Raising this makes fewer cycles in a small heap, and makes that heap larger. */
#define LEAST_RUNWAY (4 * MIB)
/* A section that begins during a sweep can count on this much of the pool, where the heap has it.
 * Raising it serves larger sections then, and makes a full heap wait for more sweeps. */
#define ROOM_WHILE_SWEEPING (2 * MIB)
/* The demand for pages is half forgotten after this long. Raising it gives them back later. */
#define DEMAND_MEMORY SECOND
/* A cycle is foreseen so far ahead. Raising it keeps the garbage of slower programs longer. */
#define FORESIGHT (24 * SECOND)

/* These two are parts of the free room below max-heap. A later stop leaves open sections less. A
 * later goal makes fewer cycles, and leaves less for a cycle that has more work than expected. */
#define FREE_BEFORE_STOP (2.0 / 3)
#define FREE_BEFORE_GOAL 0.6
/* The rest of what growth allows is for the marks, and for cells that fit nobody's size. */
#define HEADROOM_FOR_CELLS 0.85
/* Floating garbage shortens the runway, but leaves this part of it, or cycles would never rest. */
#define RUNWAY_LEFT_BY_GARBAGE 0.25
/* A cycle starts this many times as far from the goal as the last one ran. Raising it makes fewer
 * waits, and more cycles. */
#define HEAD_START_MARGIN 1.25
/* It starts no earlier than this part of the runway before the goal, so that cycles have a rest. */
#define LONGEST_HEAD_START 0.75
/* Nor does it start earlier than this part of all the headroom. What is stored while it marks
 * survives it and shortens the next runway, so a longer start would make runways swing. */
#define HEADROOM_FOR_MARKING (LONGEST_HEAD_START / (1 + LONGEST_HEAD_START))
/* This scales the square-root rule. Raising it gives cheap cycles more memory and less CPU time. */
#define THRIFTY_RUNWAY_SCALE 1.0
/* A stage grants this part of its budget at once, to cover its grace period, and keeps this much
 * for the grace period that ends it. Raising either makes the rest steeper. */
#define BUDGET_IN_ADVANCE 0.125
#define BUDGET_IN_ARREARS 0.0625
/* Sweep, relocate and update each have this part of the runway. Raising it leaves marking less. */
#define RUNWAY_PER_STAGE 0.2
/* Marking has at least this part of the runway, or half that part of what a long section claimed
 * beyond it. */
#define LEAST_MARK_BUDGET 0.25
/* A byte that is traced beyond the estimate earns this part of what growth allows for it, and never
 * more than this much. Raising it lets growing data grow faster, and overshoots when that ends. */
#define EARNED_PER_BYTE 0.25

enum {
    /* The seal state begins after so many budgets, at the latest. Raising it lets more new objects
     * die in this cycle, and keeps allocation inline for longer. */
    BUDGETS_BEFORE_SEAL = 2
};

static void set(_Atomic uint64_t *reading, uint64_t value) {
    atomic_store_explicit(reading, value, memory_order_relaxed);
}

static uint64_t part_of(uint64_t amount, double part) {
    return (uint64_t)((double)amount * part);
}

/* This is Newton's method, which spares the library libm. */
static uint64_t geometric_mean(uint64_t a, uint64_t b) {
    const double product = (double)a * (double)b;
    double root = (double)larger(a, b);
    while (root > 1 && root * root > product * 1.01)
        root = (root + product / root) / 2;
    return (uint64_t)root;
}

/* Returns what the program claims in the time of one cycle. */
static uint64_t claimed_per_cycle(const pacer *self, const cycle_outcome *outcome) {
    const uint64_t interval_ns = larger(outcome->now_ns - self->last_plan_ns, outcome->duration_ns);
    const uint64_t claimed = outcome->claimed_at_sweep - pacer_read(&self->origin);
    return larger(outcome->claimed_at_sweep - outcome->claimed_at_start,
                  part_of(claimed, (double)outcome->duration_ns / (double)(interval_ns + 1)));
}

/* Returns how far from the origin the trigger lies. Kirisame, Shenoy and Panchekha (2022) show that
 * spare memory is best spent in proportion to the square root of the live data, times the rate of
 * allocation over that of marking. That sets only the trigger, so a burst still has the runway. */
static uint64_t distance_to_trigger(pacer *self, const cycle_outcome *outcome, uint64_t runway,
                                    uint64_t headroom, uint64_t live_bytes) {
    const uint64_t per_cycle = claimed_per_cycle(self, outcome);
    const uint64_t longest_start =
        smaller(part_of(runway, LONGEST_HEAD_START),
                part_of(larger(headroom, LEAST_RUNWAY), HEADROOM_FOR_MARKING));
    const uint64_t head_start =
        larger(smaller(part_of(per_cycle, HEAD_START_MARGIN), longest_start),
               part_of(runway, LEAST_MARK_BUDGET));
    /* Growth slows a cycle by the pages that it backs, which must not earn more growth. */
    const uint64_t cost = per_cycle - part_of(per_cycle, (double)outcome->backing_ns /
                                                             (double)(outcome->duration_ns + 1));
    /* One slow cycle is no reason to grow the heap for good. */
    const uint64_t usual = smaller(cost, self->last_cost ? self->last_cost : cost);
    const uint64_t thrifty = part_of(geometric_mean(usual, live_bytes), THRIFTY_RUNWAY_SCALE);
    /* A cycle that ran for another reason says nothing of the rate. */
    self->last_cost = outcome->is_busy ? cost : 0;
    return outcome->is_busy ? smaller(runway - head_start, larger(thrifty, LEAST_RUNWAY))
                            : runway - head_start;
}

/* Threads that needed the pages will again, and faulting them back in is dear. */
static void remember_demand(pacer *self, const cycle_outcome *outcome) {
    const double fading =
        (double)DEMAND_MEMORY / (double)(DEMAND_MEMORY + outcome->now_ns - self->last_plan_ns);
    self->recent_demand = larger(outcome->claimed_at_sweep - pacer_read(&self->origin),
                                 part_of(self->recent_demand, fading));
    self->last_plan_ns = outcome->now_ns;
}

void pacer_replan_room(pacer *self, size_t free_segments) {
    set(&self->room_at_origin, free_segments);
    set(&self->stop_room, part_of(free_segments, 1 - FREE_BEFORE_STOP));
    set(&self->bytes_per_segment_of_room,
        pacer_runway(self) / larger(part_of(free_segments, FREE_BEFORE_GOAL), 1));
    pacer_set_bar(self, BAR_SHORTAGE, false);
}

size_t pacer_plan(pacer *self, double growth, const cycle_outcome *outcome) {
    const uint64_t origin = outcome->claimed_at_sweep;
    const size_t floating = smaller(outcome->floating_bytes, origin - outcome->claimed_at_start);
    /* Garbage must earn no runway, or more of it would be made on each longer one. */
    const size_t live_bytes =
        excess(outcome->marked_bytes, floating + outcome->revived_bytes) + outcome->root_bytes;
    const size_t headroom = part_of(live_bytes, (growth - 1) * HEADROOM_FOR_CELLS);
    const size_t wanted =
        larger(excess(headroom, floating), part_of(headroom, RUNWAY_LEFT_BY_GARBAGE));
    const size_t free_bytes =
        larger(excess(outcome->capacity * SEGMENT_SIZE, outcome->marked_bytes), SEGMENT_SIZE);
    const size_t runway =
        smaller(larger(wanted, LEAST_RUNWAY), part_of(free_bytes, FREE_BEFORE_GOAL));
    const size_t to_trigger = distance_to_trigger(self, outcome, runway, headroom, live_bytes);

    remember_demand(self, outcome);
    self->last_look_ns = outcome->now_ns;
    self->claimed_at_look = origin;
    self->mark_work = outcome->mark_work;
    self->marked_bytes = outcome->marked_bytes + outcome->root_bytes;
    set(&self->origin, origin);
    set(&self->trigger, origin + to_trigger);
    set(&self->goal, origin + runway);
    set(&self->stop, origin + part_of(free_bytes, FREE_BEFORE_STOP));
    /* Until marking begins, the program may go a little past the trigger. */
    set(&self->granted, origin + to_trigger + part_of(runway - to_trigger, LEAST_MARK_BUDGET));
    set(&self->budget, 0);
    set(&self->stage_start, origin);
    atomic_store_explicit(&self->is_urged, false, memory_order_relaxed);
    set(&self->least_room,
        larger(smaller(part_of(free_bytes, 1 - FREE_BEFORE_STOP), ROOM_WHILE_SWEEPING) /
                   SEGMENT_SIZE,
               2));
    pacer_replan_room(self, outcome->free_segments);

    const size_t demand = outcome->is_busy ? self->recent_demand : 0;
    return (larger(to_trigger + to_trigger / 2, demand) + LEAST_RUNWAY) / SEGMENT_SIZE;
}

bool pacer_foresees_cycle(pacer *self, uint64_t now_ns) {
    const uint64_t claimed = pacer_read(&self->claimed_bytes);
    const uint64_t foreseen =
        part_of(claimed - self->claimed_at_look,
                (double)FORESIGHT / (double)(now_ns - self->last_look_ns + 1));
    self->last_look_ns = now_ns;
    self->claimed_at_look = claimed;
    return foreseen > pacer_read(&self->trigger) - pacer_read(&self->origin);
}

static void begin(pacer *self, uint64_t position, uint64_t budget, uint64_t expected_work) {
    set(&self->granted, pacer_allowance(self));
    set(&self->work_done, 0);
    set(&self->expected_work, larger(expected_work, 1));
    set(&self->bytes_per_extra_work, 0);
    set(&self->budget, budget);
    set(&self->stage_start, position);
}

void pacer_begin_marking(pacer *self, const pool *budget, double growth) {
    const uint64_t position = pacer_position(self, budget);
    /* No wait can undo what a long section claimed, and the plan was made for a smaller heap. */
    const uint64_t least =
        part_of(larger(pacer_runway(self), excess(position, pacer_read(&self->goal)) / 2),
                LEAST_MARK_BUDGET);
    const uint64_t bytes = larger(excess(pacer_read(&self->goal), position), least);
    begin(self, position, bytes, self->mark_work);
    /* More work than last time shows that the live data has grown, and the goal with it. */
    const uint64_t bytes_per_work =
        larger(self->marked_bytes / (self->mark_work + 1), GRANULE_SIZE);
    set(&self->bytes_per_extra_work,
        larger(part_of(bytes_per_work, EARNED_PER_BYTE * (growth < 2 ? growth - 1 : 1)), 1));
    set(&self->seal_at, pacer_read(&self->claimed_bytes) + BUDGETS_BEFORE_SEAL * bytes);
}

void pacer_begin_stage(pacer *self, const pool *budget, uint64_t expected_work) {
    begin(self, pacer_position(self, budget), part_of(pacer_runway(self), RUNWAY_PER_STAGE),
          expected_work);
}

void pacer_end_work(pacer *self) {
    const uint64_t granted = pacer_allowance(self);
    const uint64_t arrears = part_of(pacer_read(&self->budget), BUDGET_IN_ARREARS);
    set(&self->granted,
        larger(granted + arrears, pacer_read(&self->stage_start) + pacer_read(&self->budget)));
}

/* Past the goal the allowance bends, so that it nears the stop and never gets there. */
static uint64_t short_of_stop(const pacer *self, uint64_t reading) {
    const uint64_t knee = larger(pacer_read(&self->goal), pacer_read(&self->stage_start));
    const uint64_t span = excess(pacer_read(&self->stop), knee);
    if (reading <= knee)
        return reading;
    return knee + part_of(span, (double)(reading - knee) / (double)(reading - knee + span));
}

uint64_t pacer_allowance(const pacer *self) {
    const uint64_t done = pacer_read(&self->work_done);
    const uint64_t expected = larger(pacer_read(&self->expected_work), 1);
    const double progress = (double)smaller(done, expected) / (double)expected;
    const uint64_t last = part_of(pacer_read(&self->budget), 1 - BUDGET_IN_ARREARS);
    /* The rise starts from what was granted before, or it would stand still until it got there. */
    const uint64_t inherited = excess(pacer_read(&self->granted), pacer_read(&self->stage_start));
    const uint64_t first =
        smaller(larger(part_of(pacer_read(&self->budget), BUDGET_IN_ADVANCE), inherited), last);
    const uint64_t earned = first + part_of(last - first, progress) +
                            excess(done, expected) * pacer_read(&self->bytes_per_extra_work);
    return larger(pacer_read(&self->granted),
                  short_of_stop(self, pacer_read(&self->stage_start) + earned));
}

bool pacer_is_pressing(const pacer *self, const pool *budget) {
    return pacer_bars(self) || atomic_load_explicit(&self->debtors, memory_order_relaxed) > 0 ||
           pacer_position(self, budget) + part_of(pacer_read(&self->budget), BUDGET_IN_ARREARS) >
               pacer_allowance(self);
}
