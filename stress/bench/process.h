/* What the driver and the processes that it measures both ask of the system. */
#ifndef STRESS_BENCH_PROCESS_H
#define STRESS_BENCH_PROCESS_H

#include <stddef.h>
#include <sys/types.h>

#define MIB (1024.0 * 1024.0)
#define HUGE_PAGE_BYTES ((size_t)2 << 20)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Prints the cause and ends this process, a job's or the main one, with status 1. */
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* snprintf that fails rather than truncates. */
void format_into(char *text, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
#define FORMAT(array, ...) format_into(array, sizeof(array), __VA_ARGS__)

/* Forks a child that does not outlive this process, with a pipe from it. Gives each its own end. */
pid_t fork_with_pipe(int *end);

/* Returns untouched memory that is advised to take huge pages. */
char *map_huge(size_t bytes);

double now_seconds(void);
double cpu_seconds(void);
double resident_mib(pid_t process);

#endif
