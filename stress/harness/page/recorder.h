/* Digests a heap's trace as it comes, through a pipe, so that a long run fills no disk. */
#ifndef STRESS_HARNESS_PAGE_RECORDER_H
#define STRESS_HARNESS_PAGE_RECORDER_H

#include "stress/harness/page/digest.h"

#include <tandem/tandem.h>

typedef struct recorder recorder;

/* NULL if there is no memory. To be freed. */
recorder *recorder_create(void);
/* Before the heap is created with this config. */
void recorder_start(recorder *self, tandem_config *config);
/* After the heap has been destroyed. */
void recorder_stop(recorder *self);
/* From any thread, at any time. */
void recorder_copy(recorder *self, digest *copy);

#endif
