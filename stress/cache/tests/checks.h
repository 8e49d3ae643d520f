#ifndef STRESS_CACHE_TESTS_CHECKS_H
#define STRESS_CACHE_TESTS_CHECKS_H

#include "stress/cache/store/text.h"
#include "stress/harness/dice.h"
#include "stress/tests/support/fixture.h"

/* The request is for the report of a failure. */
void assert_answer(text request, text answer, text expected);
void assert_text(text actual, const char *expected);
/* Prints the seed, which TANDEM_TEST_SEED in the environment sets. */
dice seeded_dice(void);

#endif
