/* Scratch memory comes from the C allocator, so max-heap does not count it. system_free ends it. */
#ifndef MUTATOR_OBJECTS_SCRATCH_H
#define MUTATOR_OBJECTS_SCRATCH_H

#include "runtime/error.h"
#include "runtime/os/system.h"
#include "runtime/value.h"

#include <stdalign.h>

/* Returns zeros, or NULL with the error set. The count must be bounded by memory already held. */
static inline void *allocate_scratch(size_t count, size_t size) {
    void *const memory = system_allocate(alignof(word), larger(count, 1) * size);
    if (!memory)
        fail(TANDEM_NO_MEMORY, "the system refused %zu bytes of working memory outside the heap",
             count * size);
    return memory;
}

#endif
