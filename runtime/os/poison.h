/* Tells AddressSanitizer which cells are free. In any other build, all of this compiles to nothing.
 *
 * A cell is poisoned from its sweep, or its nursery's rewind, until it is handed out again: in a
 * supply to an allocator, or singly to a copy. Whoever takes a segment from the pool gets it
 * poisoned, and unpoisons what it is about to fill. */
#ifndef RUNTIME_OS_POISON_H
#define RUNTIME_OS_POISON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__SANITIZE_ADDRESS__)
#define UNDER_ADDRESS_SANITIZER 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define UNDER_ADDRESS_SANITIZER 1
#endif
#endif

#ifdef UNDER_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#include <sanitizer/lsan_interface.h>
#define TELL_SANITIZER(call, start, bytes) call((const void *)(start), bytes)
#else
#define UNDER_ADDRESS_SANITIZER 0
#define TELL_SANITIZER(call, start, bytes) ((void)(start), (void)(bytes))
#endif

static inline void poison_memory(uintptr_t start, size_t bytes) {
    TELL_SANITIZER(__asan_poison_memory_region, start, bytes);
}

static inline void unpoison_memory(uintptr_t start, size_t bytes) {
    TELL_SANITIZER(__asan_unpoison_memory_region, start, bytes);
}

static inline bool is_poisoned(uintptr_t address) {
#if UNDER_ADDRESS_SANITIZER
    return __asan_address_is_poisoned((const void *)address);
#else
    (void)address;
    return false;
#endif
}

/* The leak check looks for pointers in no mapping unless it is told to. It skips poisoned words. */
static inline void show_to_leak_check(uintptr_t start, size_t bytes) {
    if (bytes > 0)
        TELL_SANITIZER(__lsan_register_root_region, start, bytes);
}

/* The arguments must be the very ones that were shown. */
static inline void hide_from_leak_check(uintptr_t start, size_t bytes) {
    if (bytes > 0)
        TELL_SANITIZER(__lsan_unregister_root_region, start, bytes);
}

#endif
