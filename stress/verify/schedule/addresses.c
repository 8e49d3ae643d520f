/* Addresses choose munch registers, obarray shards and identity hashes, so under a schedule the
 * heap and the library's aligned tables lie at the same addresses in every run. */
#include "stress/verify/schedule/turns.h"
#include "stress/verify/schedule/wrap.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

#define FIRST_ADDRESS (UINT64_C(1) << 45)
#define ADDRESS_STRIDE (UINT64_C(1) << 36)
#define TABLES_SIZE ((size_t)1 << 30)

enum {
    PLACES = 64,
    SIZE_CLASSES = 31,
    GRAIN = 64
};

WRAP(void *, mmap, void *address, size_t bytes, int protection, int flags, int file, off_t offset) {
    if (!is_scheduled() || address != NULL)
        return __real_mmap(address, bytes, protection, flags, file, offset);
    for (uint64_t place = 0; place < PLACES; place++) {
        void *const wanted = (void *)(FIRST_ADDRESS + place * ADDRESS_STRIDE);
        void *const mapped = __real_mmap(wanted, bytes, protection, flags, file, offset);
        if (mapped == wanted || mapped == MAP_FAILED)
            return mapped;
        munmap(mapped, bytes);
    }
    give_up("the fixed addresses that a schedule needs cannot be mapped");
}

typedef struct free_block {
    struct free_block *next;
} free_block;

/* Blocks whose size and alignment are one power of two. It starts anew whenever it is empty, so
 * that one heap leaves no trace on the next. */
static struct tables {
    size_t used, blocks;
    free_block *free_blocks[SIZE_CLASSES];
} tables;
static char *tables_start;
static uint8_t size_class_at[TABLES_SIZE / GRAIN];

static char *take_block(uint8_t size_class) {
    free_block *const reused = tables.free_blocks[size_class];
    if (reused != NULL) {
        tables.free_blocks[size_class] = reused->next;
        return (char *)reused;
    }
    const size_t size = (size_t)1 << size_class;
    const size_t offset = (tables.used + size - 1) & -size;
    if (offset + size > TABLES_SIZE)
        return NULL;
    tables.used = offset + size;
    size_class_at[offset / GRAIN] = size_class;
    return tables_start + offset;
}

WRAP(int, posix_memalign, void **result, size_t alignment, size_t bytes) {
    if (!is_scheduled())
        return __real_posix_memalign(result, alignment, bytes);
    if (tables_start == NULL)
        tables_start = __wrap_mmap(NULL, TABLES_SIZE, PROT_READ | PROT_WRITE,
                                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (tables_start == MAP_FAILED)
        give_up("no address space for a schedule's tables");
    uint8_t size_class = 0;
    while (size_class < SIZE_CLASSES &&
           (size_t)1 << size_class <= ((bytes - 1) | (alignment - 1) | (GRAIN - 1)))
        size_class++;
    *result = size_class < SIZE_CLASSES ? take_block(size_class) : NULL;
    tables.blocks += *result != NULL;
    return *result != NULL ? 0 : ENOMEM;
}

WRAP(void, free, void *memory) {
    if (!is_scheduled() || tables_start == NULL ||
        (uintptr_t)memory - (uintptr_t)tables_start >= TABLES_SIZE) {
        __real_free(memory);
        return;
    }
    free_block *const block = memory;
    free_block **const first =
        &tables.free_blocks[size_class_at[((char *)memory - tables_start) / GRAIN]];
    block->next = *first;
    *first = block;
    if (--tables.blocks == 0)
        tables = (struct tables){0};
}
