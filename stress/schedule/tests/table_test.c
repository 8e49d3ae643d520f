/* Each primitive, on each layout, with the collector held at each of its points.
 *
 * A case has a cycle to itself. Three witnesses lie in two places of one kind and in a vector. The
 * collector runs to its nth point and stands there while each witness moves on by one place, so one
 * of them moves behind it. All must be intact at once, and when the cycle has ended. */
#include "stress/schedule/schedule.h"
#include "stress/schedule/tests/places.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    PLACES = 3
};

#define ALWAYS_HELD_AT                                                                             \
    (POINT_BIT(STATE_ANNOUNCED) | POINT_BIT(GRACE_PERIOD_ENDED) | POINT_BIT(ROOTS_VISITED) |       \
     POINT_BIT(MARKED) | POINT_BIT(GATE_CLOSING) | POINT_BIT(GATE_CLOSED) | POINT_BIT(SWEEPING) |  \
     POINT_BIT(MUNCHED) | POINT_BIT(COPIED) | POINT_BIT(FORWARDED) | POINT_BIT(UPDATING))
#define LINEARIZER_POINTS (POINT_BIT(SWAPPING) | POINT_BIT(FROZEN) | POINT_BIT(STORING))
#define HELPER_POINTS (POINT_BIT(WORK_OFFERED) | POINT_BIT(JOB_FOUND) | POINT_BIT(WORK_TAKEN))
#define COLLECTOR_POINTS (ALWAYS_HELD_AT | LINEARIZER_POINTS | HELPER_POINTS)

typedef struct {
    tandem_mutator *m;
    const place_kind *kind;
    place places[PLACES];
    int64_t numbers[PLACES];
    int64_t last_number;
} scene;

/* The case under way, for when an assertion or the verifier ends the program. */
static char current_case[256];

static void name_case(int signal_number) {
    (void)signal_number;
    const ssize_t written = write(STDERR_FILENO, current_case, strlen(current_case));
    (void)written;
}

static void on_stuck(const char *cause) {
    fail_msg("%s", cause);
}

static const place_kind *kind_at(const scene *self, size_t i) {
    return i + 1 < PLACES ? self->kind : vector_place;
}

static void build(scene *self) {
    tandem_enter(self->m);
    while (tandem_listpdl_length(self->m) > 0)
        tandem_pop(self->m);
    for (size_t i = 0; i < PLACES; i++) {
        self->numbers[i] = ++self->last_number;
        assert_ok(tandem_root_set(self->m, self->places[i].root, TANDEM_NIL));
        kind_at(self, i)->make(&self->places[i], witness(self->m, self->numbers[i]));
    }
    tandem_leave(self->m);
}

static tandem_value checked_get(scene *self, size_t i) {
    const tandem_value v = kind_at(self, i)->get(&self->places[i]);
    if (tandem_is_nil(v) && kind_at(self, i)->is_weak)
        self->numbers[i] = 0;
    assert_int_equal(witness_number(self->m, v), self->numbers[i]);
    return v;
}

static void check(scene *self) {
    for (size_t i = 0; i < PLACES; i++)
        checked_get(self, i);
}

/* In a section, so it comes to wait for a grace period before the cycle can end. */
static void let_collector_run_on(void) {
    schedule_run_others(0, 0, POINT_BIT(CYCLE_ENDED));
}

/* If it lingers, the witnesses are only loose values while the collector goes as far as it can. */
static void rotate(scene *self, bool lingers) {
    tandem_value taken[PLACES];
    for (size_t i = 0; i < PLACES; i++)
        taken[i] = checked_get(self, i);
    if (lingers) {
        for (size_t i = 0; i < PLACES; i++)
            kind_at(self, i)->put(&self->places[i], TANDEM_NIL);
        let_collector_run_on();
    }
    for (size_t i = 0; i < PLACES; i++) {
        kind_at(self, i)->put(&self->places[i], taken[(i + 1) % PLACES]);
        self->numbers[i] = witness_number(self->m, taken[(i + 1) % PLACES]);
    }
    check(self);
}

static void end_cycle(void) {
    assert_int_equal(schedule_run_others(0, 0, POINT_BIT(CYCLE_ENDED)), POINT_CYCLE_ENDED);
}

/* Returns where the collector was held. */
static point play(scene *self, point_set counted, size_t nth, bool lingers) {
    build(self);
    const point held_at = schedule_run_others(counted, nth, POINT_BIT(CYCLE_ENDED));
    snprintf(current_case, sizeof current_case, "in %s%s, held at %s, stop %zu of the cycle\n",
             self->kind->name, lingers ? ", lingering" : "", point_name(held_at), nth);
    assert_int_not_equal(held_at, POINT_COUNT);
    tandem_enter(self->m);
    rotate(self, lingers && held_at != POINT_CYCLE_ENDED);
    tandem_leave(self->m);
    end_cycle();
    tandem_enter(self->m);
    check(self);
    tandem_leave(self->m);
    return held_at;
}

/* Adds to the count of cases, and returns the points where the collector was held. */
static point_set play_each(scene *self, point_set counted, bool lingers, size_t *cases) {
    point_set held = 0;
    for (size_t nth = 1; !(held & POINT_BIT(CYCLE_ENDED)); nth++, ++*cases)
        held |= UINT64_C(1) << play(self, counted, nth, lingers);
    return held;
}

static void each_primitive_at_each_point(void **state) {
    fixture *const f = *state;
    const bool has_helper = f->sync == TANDEM_SYNC_RCU;
    const point_set wanted = ALWAYS_HELD_AT | (has_helper ? HELPER_POINTS : 0) |
                             (f->layout >= TANDEM_LAYOUT_COMPACT ? LINEARIZER_POINTS : 0);
    size_t cases = 0;
    for (size_t row = 0; row < place_kind_count; row++) {
        schedule_begin_fixed(on_stuck);
        scene played = {.kind = &place_kinds[row]};
        played.m = enter_heap(f, has_helper ? "max-heap=8M,torture=on,verify=on,gc-threads=2"
                                            : "max-heap=8M,torture=on,verify=on,gc-threads=1");
        for (size_t i = 0; i < PLACES; i++)
            played.places[i] = (place){f, played.m, tandem_root_create(played.m, TANDEM_NIL), i};
        /* Two entries for the gcpdl, so that there is always work to share. */
        assert_non_null(
            tandem_root_create(played.m, tandem_vector(played.m, 2, witness(played.m, 1))));
        tandem_leave(played.m);
        end_cycle();

        const point_set missed = wanted & ~play_each(&played, COLLECTOR_POINTS, false, &cases);
        if (missed != 0)
            fail_msg("the collector was never held at %s", point_name(first_point(missed)));
        play_each(&played, POINT_BIT(GRACE_PERIOD_ENDED), true, &cases);
        close_heap(f);
        schedule_end();
    }
    print_message("%zu cases\n", cases);
}

int main(int argc, char **argv) {
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = name_case}, NULL);
    const struct CMUnitTest tests[] = {IN_EVERY_SETTING(each_primitive_at_each_point)};
    return run_topic(argc, argv, tests, COUNT(tests));
}
