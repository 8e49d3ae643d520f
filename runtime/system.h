/* The one place that asks the operating system for memory, time and threads. errno is kept. */
#ifndef RUNTIME_SYSTEM_H
#define RUNTIME_SYSTEM_H

#include <pthread.h>
#include <semaphore.h>
#include <stddef.h>
#include <stdint.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define HUGE_PAGE_SIZE (2 * MIB)
#define MICROSECOND UINT64_C(1000)
#define MILLISECOND UINT64_C(1000000)
#define SECOND UINT64_C(1000000000)
#define NO_DEADLINE UINT64_MAX

/* Zeroed address space, aligned to a huge page, that takes memory only where touched. Or NULL. */
void *system_reserve(size_t bytes);
void system_unreserve(void *start, size_t bytes);
/* Gives back the whole pages within the range. They read as zeros afterwards. */
void system_release(void *start, size_t bytes);
/* Faults in a range whose contents are zeros or do not matter. */
void system_touch(void *start, size_t bytes);
/* The same, asking for huge pages. */
void system_touch_huge(void *start, size_t bytes);

/* Zeroed memory from the C allocator, or NULL. The alignment is a power of two. */
void *system_allocate(size_t alignment, size_t bytes);
void system_free(void *memory);
size_t system_memory_size(void);

uint64_t system_now_ns(void);
uint64_t system_thread_cpu_ns(void);
void system_sleep_ns(uint64_t duration);
/* P, given up at the deadline or on a signal. */
void system_wait_until(sem_t *semaphore, uint64_t deadline_ns);

/* Starts a thread that receives none of the host's signals. Returns 0 or an errno value. */
int system_start_thread(pthread_t *thread, void *(*run)(void *), void *argument);

#endif
