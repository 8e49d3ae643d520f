/* The watchdog and the live status line. */
#ifndef STRESS_HARNESS_MONITOR_H
#define STRESS_HARNESS_MONITOR_H

#include "stress/harness/run.h"

/* Returns when the trials are done or there is a fault. A hang is one. */
void monitor_watch(run *whole);

#endif
