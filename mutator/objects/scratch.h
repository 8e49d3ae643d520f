/* Scratch memory comes from the C allocator, so max-heap does not count it. system_free ends it. */
#ifndef MUTATOR_OBJECTS_SCRATCH_H
#define MUTATOR_OBJECTS_SCRATCH_H

#include "runtime/error.h"
#include "runtime/os/system.h"
#include "runtime/value.h"

/* Returns zeros, or NULL with the error set. The count must be bounded by memory already held. */
void *allocate_scratch(size_t count, size_t size);

#endif
