/* The first fault ends the run. Whichever thread finds it leaves it here for the monitor. */
#ifndef STRESS_HARNESS_FAULT_H
#define STRESS_HARNESS_FAULT_H

#include <stddef.h>

enum {
    FAULT_CAPACITY = 2048
};

/* Keeps the fault if it is the first. */
void fault_record(const char *message);
/* Records it and parks the thread, so that the heap stays as it was found. */
__attribute__((format(printf, 1, 2))) _Noreturn void fault(const char *format, ...);
/* NULL while there is none. */
const char *fault_message(void);

/* Makes a crash a fault. */
void fault_catch_crashes(void);
/* What a crash prints when it has taken the monitor with it. The text must last. */
void fault_set_repeat_command(const char *command);

/* For memory from malloc: running out of it is a fault. */
__attribute__((returns_nonnull)) void *must_have(void *memory);

#endif
