#include "runtime/heap.h"

#include "runtime/error.h"
#include "runtime/system.h"

enum {
    /* With more addresses than memory, a large object finds a gap among scattered survivors. */
    ADDRESSES_PER_BYTE = 4,
    FEWEST_DEFAULT_SEGMENTS = 64
};

static space *add_space(heap *self, const layout *kind, const char *name, tag pointer_tag,
                        uint32_t cell_size, uint32_t pointers) {
    const uint32_t id = atomic_load(&self->space_count);
    if (id == MAX_SPACES)
        return NULL;
    self->spaces[id] = (space){.layout = kind,
                               .name = name,
                               .tag = pointer_tag,
                               .id = id,
                               .cell_size = cell_size,
                               .cells_per_segment = SEGMENT_SIZE / cell_size,
                               .pointers = pointers};
    atomic_store(&self->space_count, id + 1);
    return &self->spaces[id];
}

static void add_size_classes(heap *self, const layout *small, const layout *large, const char *name,
                             tag pointer_tag) {
    for (uint32_t size_class = 0; size_class < SIZE_CLASSES; size_class++)
        add_space(self, size_class == LARGE_CLASS ? large : small, name, pointer_tag,
                  size_of_class(size_class), 0);
}

tandem_status heap_init(heap *self, const tandem_config *config, size_t own_bytes) {
    size_t limit = config->max_heap ? config->max_heap : system_memory_size() / 4 * 3;
    const size_t segments = limit / SEGMENT_COST;
    if (!arena_reserve(&self->memory, segments * ADDRESSES_PER_BYTE,
                       config->max_heap ? segments : smaller(segments, FEWEST_DEFAULT_SEGMENTS)))
        return fail(TANDEM_NO_MEMORY, "the system refused address space for max-heap=%zu", limit);
    if (self->memory.segment_count < segments)
        limit = self->memory.segment_count * SEGMENT_COST;

    self->config = *config;
    self->spills.memory = &self->memory;
    sync_domain_init(&self->sync, config->sync == TANDEM_SYNC_RCU ? &sync_rcu : &sync_semaphore,
                     config->host_registers_rcu);
    pool_init(&self->pool, &self->memory, limit);
    rootspace_init(&self->roots);
    pthread_mutex_init(&self->registry_lock, NULL);
    add_space(self, &cells_layout, "pair", TAG_PAIR, 2 * sizeof(word), 2);
    add_size_classes(self, &vector_layout, &large_vector_layout, "vector", TAG_VECTOR);
    add_size_classes(self, &bytes_layout, &large_bytes_layout, "byte string", TAG_BYTES);

    if (pool_charge(&self->pool, own_bytes))
        return TANDEM_OK;
    heap_finish(self);
    return fail(TANDEM_NO_MEMORY, "max-heap=%zu cannot hold the heap's own tables", limit);
}

void heap_finish(heap *self) {
    sync_domain_destroy(&self->sync);
    for (list_processor *processor = first_processor(self); processor;) {
        list_processor *const next = processor->next;
        pthread_mutex_destroy(&processor->listpdl.pdlsem);
        pool_free_metadata(&self->pool, processor, sizeof *processor);
        processor = next;
    }
    rootspace_destroy(&self->roots, &self->pool);
    pthread_mutex_destroy(&self->registry_lock);
    pool_destroy(&self->pool);
    arena_unreserve(&self->memory);
}

space *heap_add_cell_space(heap *self, uint32_t pointers) {
    const size_t cell_size = divide_up(pointers * sizeof(word), GRANULE_SIZE) * GRANULE_SIZE;
    pthread_mutex_lock(&self->registry_lock);
    space *const added =
        add_space(self, &cells_layout, "cell", TAG_CELL, (uint32_t)cell_size, pointers);
    pthread_mutex_unlock(&self->registry_lock);
    return added;
}

static list_processor *add_processor(heap *self) {
    list_processor *const added =
        pool_allocate_metadata(&self->pool, alignof(list_processor), sizeof *added);
    if (!added)
        return NULL;
    added->next = first_processor(self);
    added->number = added->next ? added->next->number + 1 : 1;
    pthread_mutex_init(&added->listpdl.pdlsem, NULL);
    sync_processor_init(&added->sync, &self->sync);
    atomic_store(&self->processors, added);
    return added;
}

list_processor *heap_attach_processor(heap *self) {
    pthread_mutex_lock(&self->registry_lock);
    list_processor *processor = first_processor(self);
    while (processor && processor->is_attached)
        processor = processor->next;
    if (!processor)
        processor = add_processor(self);
    if (processor) {
        processor->is_attached = true;
        atomic_fetch_add(&self->attached, 1);
    }
    pthread_mutex_unlock(&self->registry_lock);
    return processor;
}

void heap_detach_processor(heap *self, list_processor *processor) {
    listpdl_clear(&processor->listpdl, &self->pool);
    pthread_mutex_lock(&self->registry_lock);
    processor->is_attached = false;
    atomic_fetch_sub(&self->attached, 1);
    pthread_mutex_unlock(&self->registry_lock);
}

tandem_stats heap_stats(const heap *self) {
    tandem_stats stats = statistics_read(&self->statistics);
    stats.committed_bytes = atomic_load_explicit(&self->pool.committed_bytes, memory_order_relaxed);
    stats.max_heap_bytes = self->pool.limit_bytes;
    for (const list_processor *p = first_processor(self); p; p = p->next)
        stats.allocated_bytes += atomic_load_explicit(&p->allocated_bytes, memory_order_relaxed);
    return stats;
}
