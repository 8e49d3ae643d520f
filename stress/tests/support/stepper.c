#include "stress/tests/support/stepper.h"

const tandem_phase busy_phases[4] = {TANDEM_PHASE_MARK, TANDEM_PHASE_RECLAIM, TANDEM_PHASE_RELOCATE,
                                     TANDEM_PHASE_UPDATE};

void stepper_start(stepper *self, const fixture *f) {
    remote_start(&self->requester, f->heap, NULL);
    remote_start(&self->hands[0], f->heap, NULL);
    remote_start(&self->hands[1], f->heap, NULL);
    /* Ends any cycle that allocation began. */
    assert_ok(tandem_collect(f->m, TANDEM_COLLECT));
    self->holder = &self->hands[0];
    assert_int_equal(remote_enter(self->holder), TANDEM_PHASE_IDLE);
    remote_post(&self->requester, task_compact);
}

void stepper_hold_at(stepper *self, tandem_phase phase) {
    assert_int_not_equal(self->holder->phase, phase);
    for (const patience guard = patience_for("a phase");; keep_waiting(&guard)) {
        remote *const probe = &self->hands[self->holder == &self->hands[0]];
        if (remote_enter(probe) == phase) {
            remote_leave(probe);
            return;
        }
        if (remote_poll(&self->requester))
            fail_msg("the cycle ended without phase %d", phase);
        remote_leave(self->holder);
        self->holder = probe;
    }
}

void stepper_release(stepper *self) {
    if (self->holder)
        remote_leave(self->holder);
    self->holder = NULL;
}

void stepper_finish(stepper *self) {
    stepper_release(self);
    remote_wait(&self->requester);
    remote_stop(&self->requester);
    remote_stop(&self->hands[0]);
    remote_stop(&self->hands[1]);
}

/* liburcu may also wait for a section that began just after the announcement. Relocation then
 * cannot run inside that section, and this gives false. */
static bool relocation_runs(stepper *self) {
    stepper_release(self);
    for (const double deadline = seconds_now() + 1; seconds_now() < deadline; nap()) {
        const tandem_phase phase = remote_enter(&self->hands[0]);
        remote_leave(&self->hands[0]);
        if (phase == TANDEM_PHASE_UPDATE)
            return true;
    }
    return false;
}

static bool stage(fixture *f, const relocation_scene *scene) {
    tandem_mutator *const m = enter_heap(f, "compact=never verify=on");
    scene->build(m);
    tandem_leave(m);

    stepper steps;
    stepper_start(&steps, f);
    stepper_hold_at(&steps, TANDEM_PHASE_RELOCATE);
    tandem_enter(m);
    assert_int_equal(tandem_section_phase(m), TANDEM_PHASE_RELOCATE);
    if (scene->before)
        scene->before(m);
    const bool has_run = relocation_runs(&steps);
    if (has_run)
        scene->after(m);
    tandem_leave(m);
    stepper_finish(&steps);
    return has_run;
}

tandem_mutator *play_across_relocation(fixture *f, const relocation_scene *scene) {
    for (const patience guard = patience_for("relocation inside a section"); !stage(f, scene);)
        keep_waiting(&guard);
    assert_true(stats_of(f).relocated_bytes > 0);
    tandem_enter(f->m);
    return f->m;
}
