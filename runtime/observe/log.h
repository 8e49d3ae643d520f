/* The library prints its reports to stderr through these calls. */
#ifndef RUNTIME_OBSERVE_LOG_H
#define RUNTIME_OBSERVE_LOG_H

#include <stdint.h>

/* Writes "tandem: ", the text and a newline to stderr in one piece. It takes no lock of stdio's,
 * which a thread could be holding while it waits for the collector. */
__attribute__((cold, format(printf, 1, 2))) void log_line(const char *format, ...);

static inline double mebibytes(uint64_t bytes) {
    return (double)bytes / (1 << 20);
}

typedef struct {
    char text[16];
} thread_name;

/* The name is valid UTF-8 with no control character, and is empty if the thread has gone. */
thread_name name_of_thread(int32_t thread_id);

#endif
