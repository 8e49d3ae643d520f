#include "stress/tests/support/process.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

char *read_text(const char *path) {
    FILE *const file = fopen(path, "r");
    assert_non_null(file);
    char *text = NULL;
    size_t length = 0;
    /* Files under /proc do not know their size. */
    for (size_t capacity = 4 * KIB; !feof(file); capacity *= 2) {
        char *const grown = realloc(text, capacity);
        if (!grown || ferror(file))
            abort();
        text = grown;
        length += fread(text + length, 1, capacity - length - 1, file);
        text[length] = '\0';
    }
    assert_int_equal(fclose(file), 0);
    return text;
}

size_t status_bytes(const char *field) {
    char *const status = read_text("/proc/self/status");
    assert_contains(status, field);
    const size_t bytes = strtoull(strstr(status, field) + strlen(field), NULL, 10) * KIB;
    free(status);
    return bytes;
}

static bool is_named(pid_t thread, const char *name) {
    char text[64];
    (void)snprintf(text, sizeof text, "/proc/self/task/%d/comm", thread);
    FILE *const comm = fopen(text, "r");
    if (!comm)
        return false;
    const bool matches = fgets(text, sizeof text, comm) && strncmp(text, name, strlen(name)) == 0;
    assert_int_equal(fclose(comm), 0);
    return matches;
}

static size_t find_threads(const char *name, pid_t *last) {
    DIR *const tasks = opendir("/proc/self/task");
    assert_non_null(tasks);
    size_t count = 0;
    for (const struct dirent *entry; tasks && (entry = readdir(tasks));) {
        const pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);
        if (is_named(thread, name)) {
            *last = thread;
            count++;
        }
    }
    assert_true(tasks && closedir(tasks) == 0);
    return count;
}

pid_t thread_named(const char *name) {
    pid_t thread = 0;
    for (const patience guard = patience_for(name); find_threads(name, &thread) == 0;)
        keep_waiting(&guard);
    return thread;
}

size_t count_threads_named(const char *name) {
    pid_t thread = 0;
    return find_threads(name, &thread);
}

double cpu_seconds_of(pid_t thread) {
    /* Linux's id for a thread's CPU clock, which pthread_getcpuclockid gives for a pthread_t. */
    const clockid_t clock = (clockid_t)(~(uint32_t)thread << 3 | 6);
    struct timespec used;
    assert_int_equal(clock_gettime(clock, &used), 0);
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

void sleep_seconds(double duration) {
    for (const double end = seconds_now() + duration; seconds_now() < end;)
        nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
}

scratch_trace create_scratch_trace(const char *other_options) {
    scratch_trace created = {.path = "/tmp/tandem-trace-XXXXXX"};
    const int descriptor = mkstemp(created.path);
    assert_true(descriptor >= 0);
    assert_int_equal(close(descriptor), 0);
    assert_in_range(snprintf(created.options, sizeof created.options, "trace=%s %s", created.path,
                             other_options),
                    1, sizeof created.options - 1);
    return created;
}

char *remove_scratch_trace(const scratch_trace *self) {
    char *const text = read_text(self->path);
    assert_int_equal(unlink(self->path), 0);
    return text;
}

bool close_and_find_busy_cycle(fixture *f, const scratch_trace *trace) {
    close_heap(f);
    char *const events = remove_scratch_trace(trace);
    const bool is_found =
        strstr(events, "\"cause\":\"allocation\"") || strstr(events, "\"cause\":\"shortage\"");
    free(events);
    return is_found;
}
