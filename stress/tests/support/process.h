/* What the kernel says of this process, and files for a test to write. */
#ifndef STRESS_TESTS_SUPPORT_PROCESS_H
#define STRESS_TESTS_SUPPORT_PROCESS_H

#include "stress/tests/support/fixture.h"

#include <sys/types.h>

/* The whole file, to be freed. */
char *read_text(const char *path);
/* The value of "VmRSS:" or its like in /proc/self/status */
size_t status_bytes(const char *field);
/* Waits for a thread of that name to exist. */
pid_t thread_named(const char *name);
size_t count_threads_named(const char *name);
double cpu_seconds_of(pid_t thread);
void sleep_seconds(double duration);

/* An empty file, and the options that send a trace to it. */
typedef struct {
    char path[32];
    char options[160];
} scratch_trace;

scratch_trace create_scratch_trace(const char *other_options);
/* Returns its text, to be freed. */
char *remove_scratch_trace(const scratch_trace *self);
/* Closes the heap and removes its trace. Says whether allocation or a shortage started a cycle,
 * since the count of cycles includes those that time starts. */
bool close_and_find_busy_cycle(fixture *f, const scratch_trace *trace);

#endif
