/* Steps one TANDEM_COMPACT cycle, by the public API alone. The collector is never more than one
 * change ahead of an open section, so two threads whose sections overlap see every phase. The
 * test's own thread stays outside a section, except where stated. */
#ifndef STRESS_TESTS_SUPPORT_STEPPER_H
#define STRESS_TESTS_SUPPORT_STEPPER_H

#include "stress/tests/support/remote.h"

typedef struct {
    remote requester;
    remote hands[2];
    remote *holder; /* the hand that is in a section, if any */
} stepper;

/* In the order in which a cycle first shows them. */
extern const tandem_phase busy_phases[4];

/* The heap needs compact=never, and data that a compaction would move. */
void stepper_start(stepper *self, const fixture *f);
/* Returns with the phase announced and its work not begun: every new section is in that phase. */
void stepper_hold_at(stepper *self, tandem_phase phase);
void stepper_release(stepper *self);
/* Lets the cycle run to its end. */
void stepper_finish(stepper *self);

typedef struct {
    void (*build)(tandem_mutator *m);  /* in an earlier section */
    void (*before)(tandem_mutator *m); /* in the relocate phase, before any move; or NULL */
    void (*after)(tandem_mutator *m);  /* in that same section, after all has moved */
} relocation_scene;

/* Plays the scene on a new heap, and returns in a fresh section once the cycle has ended. */
tandem_mutator *play_across_relocation(fixture *f, const relocation_scene *scene);

#endif
