/* Times one cycle over structures that make a careless marker recur deeply or rescan. If the time
 * is linear, the time per element is the same at every size; if quadratic, it grows fourfold. */
#include "stress/bench/report.h"
#include "stress/bench/subject.h"
#include "stress/bench/workloads/workloads.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum {
    SMALLEST = 2500000,
    SIZES = 3, /* each twice the last */
    STACK_BYTES = 128 * 1024
};

enum {
    FIGURE_ELEMENTS = FIRST_OWN_FIGURE,
    FIGURE_CYCLE_MS,
    FIGURE_NS_EACH,
    FIGURE_SWAPS
};

typedef struct {
    tandem_heap *heap;
    tandem_root *vector;
    atomic_bool stop;
    _Atomic uint64_t swaps;
} shuffler;

/* The collector's thread gets the default stack, so that is made small first. */
static tandem_heap *create_heap_on_small_stack(const bench_settings *settings) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) || pthread_attr_setstacksize(&attributes, STACK_BYTES) ||
        pthread_setattr_default_np(&attributes))
        fail("cannot set the default stack size");
    pthread_attr_destroy(&attributes);
    return create_heap(settings);
}

/* The caller has just collected, so that no cycle is under way to be waited for as well. */
static sample time_cycle(tandem_mutator *m, size_t elements) {
    const double began = now_seconds();
    must(tandem_collect(m, TANDEM_COLLECT));
    const double seconds = now_seconds() - began;
    return (sample){.figures[FIGURE_ELEMENTS] = (double)elements,
                    .figures[FIGURE_CYCLE_MS] = seconds * 1e3,
                    .figures[FIGURE_NS_EACH] = seconds * 1e9 / (double)elements};
}

static sample run_chain(const bench_settings *settings, size_t length, bool through_car) {
    tandem_mutator *const m = attach_and_enter(create_heap_on_small_stack(settings));
    push_chain(m, length, through_car);
    must(tandem_collect(m, TANDEM_COLLECT));
    sample result = time_cycle(m, length);
    result.checksum = sum_chain(m, tandem_peek(m, 0), through_car);
    return result;
}

static sample run_car_chain(const bench_settings *settings, size_t length) {
    return run_chain(settings, length, true);
}

static sample run_cdr_chain(const bench_settings *settings, size_t length) {
    return run_chain(settings, length, false);
}

/* Swaps random slots, which keeps moving unmarked pairs to where the marker has already been. */
static void *shuffle(void *argument) {
    shuffler *const shared = argument;
    tandem_mutator *const m = attach_and_enter(shared->heap);
    uint64_t random = 1975;
    while (!atomic_load(&shared->stop)) {
        const tandem_value vector = tandem_root_get(m, shared->vector);
        const size_t length = tandem_vector_length(m, vector);
        for (size_t step = 0; step < STEPS_PER_YIELD; step++) {
            const size_t i = next_random(&random) % length;
            const size_t j = next_random(&random) % length;
            const tandem_value held = tandem_vector_ref(m, vector, i);
            must(tandem_vector_set(m, vector, i, tandem_vector_ref(m, vector, j)));
            must(tandem_vector_set(m, vector, j, held));
        }
        atomic_fetch_add(&shared->swaps, STEPS_PER_YIELD);
        tandem_yield(m);
    }
    tandem_detach(m);
    return NULL;
}

static tandem_root *root_numbered_pairs(tandem_mutator *m, size_t length) {
    tandem_value vector = tandem_vector(m, length, TANDEM_NIL);
    tandem_root *const root = tandem_root_create(m, vector);
    if (!root)
        fail("%s", tandem_last_error());
    for (size_t i = 0; i < length; i++) {
        const tandem_value pair = tandem_cons(m, tandem_fixnum((int64_t)i), TANDEM_NIL);
        must(tandem_vector_set(m, vector, i, pair));
        vector = hold_over_yield(m, i, vector);
    }
    return root;
}

static sample run_vector(const bench_settings *settings, size_t length) {
    shuffler shared = {.heap = create_heap_on_small_stack(settings)};
    tandem_mutator *const m = attach_and_enter(shared.heap);
    shared.vector = root_numbered_pairs(m, length);
    tandem_leave(m);

    pthread_t thread;
    if (pthread_create(&thread, NULL, shuffle, &shared) != 0)
        fail("cannot start a thread");
    while (atomic_load(&shared.swaps) == 0)
        sched_yield();
    must(tandem_collect(m, TANDEM_COLLECT));
    const uint64_t swaps_before = atomic_load(&shared.swaps);
    sample result = time_cycle(m, length);
    result.figures[FIGURE_SWAPS] = (double)(atomic_load(&shared.swaps) - swaps_before);
    atomic_store(&shared.stop, true);
    pthread_join(thread, NULL);

    tandem_enter(m);
    const tandem_value vector = tandem_root_get(m, shared.vector);
    for (size_t i = 0; i < length; i++)
        result.checksum += sum_chain(m, tandem_vector_ref(m, vector, i), false);
    return result;
}

void bench_scale(const bench_settings *settings) {
    static const job shapes[] = {
        {.name = "car_chain", .run = run_car_chain},
        {.name = "cdr_chain", .run = run_cdr_chain},
        {.name = "vector", .run = run_vector},
    };
    const size_t smallest = settings->quick ? SMALLEST >> QUICK_SHIFT : SMALLEST;
    job jobs[COUNT_OF(shapes) * SIZES];
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        jobs[i] = shapes[i / SIZES];
        jobs[i].size = smallest << i % SIZES;
        jobs[i].checksum = jobs[i].size * (jobs[i].size + 1) / 2;
    }
    measure(settings, jobs, COUNT_OF(jobs));

    static const column columns[] = {
        {"elements", FIGURE_ELEMENTS, 0},
        {"cycle_ms", FIGURE_CYCLE_MS, 1},
        {"ns_per_element", FIGURE_NS_EACH, 2},
        {"swaps_in_cycle", FIGURE_SWAPS, 0},
    };
    static const char *const growths[COUNT_OF(shapes)] = {
        "car_chain_ns_growth", "cdr_chain_ns_growth", "vector_ns_growth"};
    target targets[COUNT_OF(shapes)];
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        const double first = jobs[i * SIZES].median.figures[FIGURE_NS_EACH];
        const double last = jobs[(i + 1) * SIZES - 1].median.figures[FIGURE_NS_EACH];
        targets[i] = (target){growths[i], last / first, 2};
    }
    print_report(settings, REPORT("scale", jobs, columns, targets));
}
