/* Threads that race each other and the collector of a heap with torture=on. */
#ifndef STRESS_TESTS_SUPPORT_RACE_H
#define STRESS_TESTS_SUPPORT_RACE_H

#include "stress/tests/support/fixture.h"

#define TORTURE "torture=on verify=on max-heap=256M"

enum {
    RACERS = 3
};

typedef struct {
    tandem_mutator *m;
    size_t index;
    size_t steps; /* that it has made */
} racer;

/* Called in a section. */
typedef void race_step(const racer *self);

/* Goes on until each racer has made steps in every phase of several compactions, and returns the
 * steps of all. Call it in the outermost section, which it ends and begins again. */
size_t race(const fixture *f, race_step *step);

#endif
