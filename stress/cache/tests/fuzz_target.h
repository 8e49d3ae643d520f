#ifndef STRESS_CACHE_TESTS_FUZZ_TARGET_H
#define STRESS_CACHE_TESTS_FUZZ_TARGET_H

#include <stddef.h>
#include <stdint.h>

/* Aborts if the answer to these bytes depends on how they are split into packets. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
