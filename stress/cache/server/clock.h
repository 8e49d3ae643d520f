#ifndef STRESS_CACHE_SERVER_CLOCK_H
#define STRESS_CACHE_SERVER_CLOCK_H

#include <stdint.h>
#include <time.h>

/* Unix time that never jumps: setting the system's clock expires nothing. */
typedef struct {
    int64_t offset_ms;
} steady_clock;

static inline int64_t read_ms(clockid_t source) {
    struct timespec now;
    clock_gettime(source, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static inline steady_clock steady_clock_start(void) {
    return (steady_clock){read_ms(CLOCK_REALTIME) - read_ms(CLOCK_MONOTONIC_COARSE)};
}

static inline int64_t steady_clock_ms(steady_clock self) {
    return self.offset_ms + read_ms(CLOCK_MONOTONIC_COARSE);
}

#endif
