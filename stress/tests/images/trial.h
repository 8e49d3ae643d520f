/* What must hold of any bytes at all, for the fuzzer and the mutation test. A breach aborts. */
#ifndef STRESS_TESTS_IMAGES_TRIAL_H
#define STRESS_TESTS_IMAGES_TRIAL_H

#include <tandem/image.h>

/* A refusal has a message and allocates nothing. What is accepted can be written, reads back as the
 * same, and is still the same after a verified compaction. Returns whether it was accepted. */
bool try_image(tandem_layout layout, tandem_image image);
/* Makes the checks that are outstanding, and closes the heaps. */
void end_trials(void);

#endif
