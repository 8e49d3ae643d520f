/* Opening and closing a heap, and attaching threads to it. */
#include "mutator/checks.h"
#include "mutator/fork.h"
#include "mutator/lifetimes/listpdl.h"
#include "mutator/lifetimes/stacks.h"
#include "mutator/objects/pairs.h"
#include "mutator/waiting/reserve.h"
#include "mutator/waiting/shortage.h"
#include "mutator/waiting/wait.h"
#include "runtime/options.h"
#include "runtime/os/system.h"
#include "sync/host.h"
#include "sync/process.h"

static _Thread_local tandem_mutator *thread_mutators;

/* The key is there for its destructor. It lasts only while some heap does, so that nothing points
 * into the library once it is unloaded. */
static pthread_mutex_t exit_key_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_key_t exit_key;
static size_t exit_key_users;

static void detach_at_thread_exit(void *unused) {
    (void)unused;
    while (thread_mutators)
        tandem_detach(thread_mutators);
}

static bool retain_exit_key(void) {
    pthread_mutex_lock(&exit_key_lock);
    const bool exists =
        exit_key_users > 0 || pthread_key_create(&exit_key, detach_at_thread_exit) == 0;
    exit_key_users += exists;
    pthread_mutex_unlock(&exit_key_lock);
    return exists;
}

static void release_exit_key(void) {
    pthread_mutex_lock(&exit_key_lock);
    if (--exit_key_users == 0)
        pthread_key_delete(exit_key);
    pthread_mutex_unlock(&exit_key_lock);
}

/* This list is for a debugger, which has a value and no mutator. It is under exit_key_lock. */
static tandem_heap *process_heaps;

static void list_heap(tandem_heap *added) {
    pthread_mutex_lock(&exit_key_lock);
    added->next_of_process = process_heaps;
    atomic_signal_fence(memory_order_release);
    process_heaps = added;
    pthread_mutex_unlock(&exit_key_lock);
}

static void unlist_heap(const tandem_heap *removed) {
    pthread_mutex_lock(&exit_key_lock);
    tandem_heap **link = &process_heaps;
    while (*link != removed)
        link = &(*link)->next_of_process;
    *link = removed->next_of_process;
    pthread_mutex_unlock(&exit_key_lock);
}

const heap *guess_heap_unlocked(word value) {
    for (const tandem_heap *each = process_heaps; each; each = each->next_of_process)
        if (is_pointer(value) && arena_contains(&each->data.memory, value))
            return &each->data;
    if (thread_mutators)
        return thread_mutators->heap;
    return process_heaps ? &process_heaps->data : NULL;
}

static void after_fork_in_child(void) {
    sync_after_fork();
    process_heaps = NULL;
    pthread_mutex_init(&exit_key_lock, NULL);
    for (; thread_mutators; thread_mutators = thread_mutators->next_of_thread)
        disown_mutator(thread_mutators);
}

static int fork_handler_error;

/* This runs at load time, so that no fork comes between a lock's first use and its handler, and so
 * that the host's own handlers run after this one. Unloading the library removes it. */
__attribute__((constructor)) static void register_fork_handler(void) {
    fork_handler_error = pthread_atfork(NULL, NULL, after_fork_in_child);
}

tandem_mutator *first_of_thread(void) {
    return thread_mutators;
}

static tandem_status start_heap(tandem_heap *self, const tandem_config *config) {
    tandem_status status = heap_init(&self->data, config, sizeof *self);
    if (status != TANDEM_OK)
        return status;
    status = collector_start(&self->collector, &self->data);
    if (status != TANDEM_OK)
        heap_finish(&self->data);
    return status;
}

tandem_status tandem_heap_create(const tandem_config *config, tandem_heap **heap) {
    if (!heap)
        return fail(TANDEM_BAD_ARGUMENT, "tandem_heap_create: the result pointer is NULL");
    *heap = NULL;
    tandem_config resolved;
    tandem_status status = config_resolve(config, &resolved);
    if (status != TANDEM_OK)
        return status;
    if (fork_handler_error)
        return fail(TANDEM_SYSTEM_ERROR, "tandem_heap_create: cannot register a fork handler: %s",
                    describe_errno(fork_handler_error).text);
    if (!retain_exit_key())
        return fail(TANDEM_SYSTEM_ERROR, "tandem_heap_create: the process has no thread key left");

    tandem_heap *const created = system_allocate(alignof(tandem_heap), sizeof *created);
    status = created
                 ? start_heap(created, &resolved)
                 : fail(TANDEM_NO_MEMORY, "tandem_heap_create: no memory for the heap's tables");
    if (created && status == TANDEM_OK) {
        list_heap(created);
        *heap = created;
    } else {
        if (created)
            collector_free(&created->collector);
        system_free(created);
        release_exit_key();
    }
    return status;
}

tandem_status tandem_heap_destroy(tandem_heap *heap) {
    if (!heap)
        return TANDEM_OK;
    if (sync_is_inherited(&heap->data.sync)) {
        disown_heap(heap);
        return TANDEM_OK;
    }
    /* The count is read under the lock, so that the last thread to detach is done with it. */
    pthread_mutex_lock(&heap->data.registry_lock);
    const uint32_t attached = atomic_load(&heap->data.attached);
    pthread_mutex_unlock(&heap->data.registry_lock);
    if (attached > 0)
        return fail(TANDEM_BAD_STATE, "tandem_heap_destroy: %u thread%s still attached", attached,
                    attached == 1 ? " is" : "s are");
    if (!may_wait(NULL))
        return fail(TANDEM_BAD_STATE,
                    "tandem_heap_destroy: cannot wait in a section of another heap, or of liburcu");
    unlist_heap(heap);
    collector_stop(&heap->collector);
    heap_finish(&heap->data);
    collector_free(&heap->collector);
    system_free(heap);
    release_exit_key();
    return TANDEM_OK;
}

tandem_stats tandem_heap_stats(tandem_heap *heap) {
    return heap && !refuse_inherited(&heap->data, __func__) ? heap_stats(&heap->data)
                                                            : (tandem_stats){0};
}

static bool arrange_detach_at_exit(void) {
    const host_state host = save_host_state();
    const bool is_arranged = pthread_setspecific(exit_key, &thread_mutators) == 0;
    restore_host_state(host);
    return is_arranged;
}

static size_t mutator_bytes(const heap *owner) {
    return pool_padded(&owner->pool, sizeof(tandem_mutator) +
                                         nursery_table_length(owner) * sizeof(listed_stretch));
}

/* Returns a zeroed mutator that has its processor, or NULL if there is no memory. */
static tandem_mutator *new_mutator(heap *owner) {
    tandem_mutator *const m =
        pool_allocate_metadata(&owner->pool, alignof(tandem_mutator), mutator_bytes(owner));
    if (!m || (m->processor = heap_attach_processor(owner)))
        return m;
    pool_free_metadata(&owner->pool, m, mutator_bytes(owner));
    return NULL;
}

/* Garbage may be what fills the heap, so this waits for it to go. */
static tandem_mutator *await_new_mutator(tandem_heap *heap) {
    collector *const awaited = &heap->collector;
    tandem_mutator *m = new_mutator(&heap->data);
    for (int cycles = 0; !m && cycles < CYCLES_BEFORE_REFUSAL && may_wait(NULL); cycles++) {
        wait_for_room(awaited, NULL, "tandem_attach", true);
        m = new_mutator(&heap->data);
    }
    if (!m) {
        const shortage_cause cause = cause_of_shortage(awaited, NULL, mutator_bytes(&heap->data));
        fail(TANDEM_NO_MEMORY, "tandem_attach: no memory for a thread within max-heap=%zu: %s",
             heap->data.pool.limit_bytes, describe_shortage(awaited, NULL, cause).text);
    }
    return m;
}

tandem_status tandem_attach(tandem_heap *heap, tandem_mutator **mutator) {
    if (!heap || !mutator)
        return fail(TANDEM_BAD_ARGUMENT, "tandem_attach: the %s is NULL",
                    heap ? "result pointer" : "heap");
    if (refuse_inherited(&heap->data, __func__))
        return TANDEM_BAD_STATE;
    for (const tandem_mutator *other = thread_mutators; other; other = other->next_of_thread)
        if (other->heap == &heap->data)
            return fail(TANDEM_BAD_STATE,
                        "tandem_attach: this thread is already attached to the heap");

    *mutator = NULL;
    if (!arrange_detach_at_exit())
        return fail(TANDEM_NO_MEMORY, "tandem_attach: the system refused memory for a thread key");
    tandem_mutator *const m = await_new_mutator(heap);
    if (!m)
        return TANDEM_NO_MEMORY;
    m->heap = &heap->data;
    m->collector = &heap->collector;
    m->gates = (tandem_detail_gates){.traits_origin = m->heap->memory.traits_origin,
                                     .marks_origin = m->heap->memory.marks_origin,
                                     .first_vector_space = FIRST_VECTOR_SPACE,
                                     .first_bytes_space = FIRST_BYTES_SPACE,
                                     .nesting = &m->depth,
                                     .pairs = pairs_of_layout(m->heap),
                                     .allocated_bytes = m->processor->allocated_bytes};
    m->reused_bytes = m->processor->reused_bytes;
    m->published_bytes = m->processor->published_bytes;
    nursery_init(m);
    use_listpdl(m, &m->processor->listpdl);
    m->thread = pthread_self();
    atomic_store_explicit(&m->processor->sync.thread_id, system_thread_id(), memory_order_relaxed);
    m->follows_paper = m->heap->sync.mode->follows_paper;
    m->next_of_thread = thread_mutators;
    thread_mutators = m;
    shut_gates(m);
    m->heap->sync.mode->attach(&m->heap->sync);
    if (m->heap->config.torture)
        collector_rouse(m->collector);
    *mutator = m;
    return TANDEM_OK;
}

void tandem_detach(tandem_mutator *m) {
    if (!m || sync_is_inherited(&m->heap->sync))
        return;
    tandem_mutator **link = &thread_mutators;
    while (*link && *link != m)
        link = &(*link)->next_of_thread;
    if (!*link) {
        MISUSE(m, __func__, "the mutator belongs to another thread");
        return;
    }
    *link = m->next_of_thread;
    give_up_stack(m);
    if (m->depth > 0) {
        pop_items(m, pdl_length(m));
        close_section(m);
    }
    nursery_finish(m);
    drop_reservation(m);
    heap *const left = m->heap;
    list_processor *const processor = m->processor;
    left->sync.mode->detach(&left->sync);
    /* What its listpdl held is garbage now. */
    collector_note_section(m->collector);
    pool_free_metadata(&left->pool, m, mutator_bytes(left));
    heap_detach_processor(left, processor);
}
