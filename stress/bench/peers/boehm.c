/* The Boehm-Demers-Weiser collector at its best: it marks on every core, a pair takes 16 bytes
 * because interior pointers are off, and allocation pops a private free list inline. */
#include "stress/bench/peers/plain.h"

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include <gc/gc.h>
#include <gc/gc_mark.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum {
    MOST_INLINE_WORDS = 8,
    PAUSE_GOAL_MS = 1
};

struct peer_thread {
    peer_value *free_lists[MOST_INLINE_WORDS + 1]; /* by words, linked through the first */
    peer_value kept[KEPT_SLOTS];
    bool is_ours_to_unregister;
};

/* Boehm's objects come cleared, but for the link. */
static inline peer_value *allocate_words(peer_thread *t, size_t count) {
    peer_value *object = t->free_lists[count];
    if (__builtin_expect(object == NULL, 0))
        object = allocated(GC_malloc_many(count * sizeof *object));
    t->free_lists[count] = object->words;
    return object;
}

static inline peer_value *allocate_nils(peer_thread *t, size_t count) {
    if (count > MOST_INLINE_WORDS)
        return allocated(GC_malloc_ignore_off_page(count * sizeof(peer_value)));
    peer_value *const object = allocate_words(t, count);
    object->words = NULL;
    return object;
}

static inline peer_value *allocate_bytes(size_t bytes) {
    return allocated(GC_malloc_atomic(bytes));
}

static peer_thread *peer_attach(void) {
    struct GC_stack_base stack;
    const bool is_new = !GC_thread_is_registered();
    if (is_new && (GC_get_stack_base(&stack) || GC_register_my_thread(&stack)))
        fail("cannot register a thread with Boehm's collector");
    peer_thread *const t = GC_malloc_uncollectable(sizeof *t);
    if (!t)
        fail("Boehm's collector ran out of memory");
    t->is_ours_to_unregister = is_new;
    return t;
}

static void peer_finish(const peer_thread *t) {
    if (t->is_ours_to_unregister)
        GC_unregister_my_thread();
}

#define PEER_FREES false

#include "stress/bench/workloads/all.h"

/* libgc does not ask for them itself. The range has holes, which madvise reports and passes. */
static void advise_huge_pages(GC_word heap_bytes) {
    (void)heap_bytes;
    const uintptr_t low = (uintptr_t)GC_least_plausible_heap_addr & -(uintptr_t)HUGE_PAGE_BYTES;
    madvise((void *)low, (uintptr_t)GC_greatest_plausible_heap_addr - low, MADV_HUGEPAGE);
}

static void start(const char *setting) {
    const char *const huge_pages = getenv(BOEHM_HUGE_PAGES);
    GC_set_all_interior_pointers(0);
    GC_INIT();
    GC_allow_register_threads(); /* which also starts the markers */
    if (strcmp(setting, "incremental") == 0) {
        /* It tracks writes by the page, so small pages suit it. */
        GC_set_time_limit(PAUSE_GOAL_MS);
        GC_enable_incremental();
        if (!GC_is_incremental_mode())
            fail("this libgc has no incremental mode");
    } else if (huge_pages && *huge_pages == '1') {
        advise_huge_pages(0);
        GC_set_on_heap_resize(advise_huge_pages);
    }
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) > 1 &&
        GC_get_parallel() == 0 && !getenv("GC_MARKERS"))
        fail("this libgc does not mark in parallel; GC_MARKERS=1 measures it all the same");
}

static void print_counts(void) {
    printf("cycles %lu\n", GC_get_gc_no());
}

/* A block is unmapped only when it has stayed free since the collection before. */
static void give_back(void) {
    GC_gcollect_and_unmap();
    GC_gcollect_and_unmap();
}

const engine boehm_engine = {start, run_workload, give_back, print_counts};
