#include "stress/bench/process.h"

#include "stress/harness/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

void fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("tandem-bench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _exit(1);
}

void format_into(char *text, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= size)
        fail("longer than %zu bytes: %s...", size - 1, text);
}

pid_t fork_with_pipe(int *end) {
    int channel[2];
    if (pipe2(channel, O_CLOEXEC) != 0)
        fail("cannot make a pipe: %s", strerror(errno));
    const pid_t child = fork();
    if (child < 0)
        fail("cannot fork: %s", strerror(errno));
    if (child == 0)
        prctl(PR_SET_PDEATHSIG, SIGKILL);
    *end = channel[child == 0];
    close(channel[child != 0]);
    return child;
}

char *map_huge(size_t bytes) {
    char *const start =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        fail("cannot map %zu bytes: %s", bytes, strerror(errno));
    madvise(start, bytes, MADV_HUGEPAGE);
    return start;
}

double now_seconds(void) {
    return seconds_of(now_ns());
}

double cpu_seconds(void) {
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

double resident_mib(pid_t process) {
    char path[32];
    char line[128];
    FORMAT(path, "/proc/%d/statm", process);
    FILE *const statm = fopen(path, "r");
    if (!statm || !fgets(line, sizeof line, statm))
        fail("cannot read %s: %s", path, strerror(errno));
    fclose(statm);
    const char *const second_field = line + strcspn(line, " ");
    return strtod(second_field, NULL) * (double)sysconf(_SC_PAGESIZE) / MIB;
}
