#include "mutator/objects/scratch.h"

#include "runtime/error.h"

#include <stdalign.h>

void *allocate_scratch(size_t count, size_t size) {
    void *const memory = system_allocate(alignof(word), larger(count, 1) * size);
    if (!memory)
        fail(TANDEM_NO_MEMORY, "the system refused %zu bytes of working memory outside the heap",
             count * size);
    return memory;
}
