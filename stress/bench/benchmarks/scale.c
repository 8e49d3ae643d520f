/* Times one cycle over structures that make a careless marker recur deeply or rescan. If the time
 * is linear, the time per element is the same at every size; if quadratic, it grows fourfold. */
#include "stress/bench/benchmarks/benchmarks.h"
#include "stress/bench/subject.h"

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
static tandem_heap *create_heap_on_small_stack(const job *task) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) || pthread_attr_setstacksize(&attributes, STACK_BYTES) ||
        pthread_setattr_default_np(&attributes))
        fail("cannot set the default stack size");
    pthread_attr_destroy(&attributes);
    return create_heap(task->options);
}

static sample time_cycle(tandem_mutator *m, size_t elements) {
    const double seconds = seconds_to_collect(m, TANDEM_COLLECT);
    return (sample){.figures[FIGURE_ELEMENTS] = (double)elements,
                    .figures[FIGURE_CYCLE_MS] = seconds * 1e3,
                    .figures[FIGURE_NS_EACH] = seconds * 1e9 / (double)elements};
}

static sample run_chain(const job *task, bool through_car) {
    tandem_mutator *const m = attach_and_enter(create_heap_on_small_stack(task));
    push_chain(m, task->size, through_car);
    must(tandem_collect(m, TANDEM_COLLECT));
    sample result = time_cycle(m, task->size);
    result.checksum = sum_chain(m, tandem_peek(m, 0), through_car);
    return result;
}

static sample run_car_chain(const job *task) {
    return run_chain(task, true);
}

static sample run_cdr_chain(const job *task) {
    return run_chain(task, false);
}

/* Swaps random slots, which keeps moving unmarked pairs to where the marker has already been. */
static void *shuffle(void *argument) {
    shuffler *const shared = argument;
    tandem_mutator *const m = attach_and_enter(shared->heap);
    dice random = {1975};
    while (!atomic_load(&shared->stop)) {
        const tandem_value vector = tandem_root_get(m, shared->vector);
        const size_t length = tandem_vector_length(m, vector);
        for (size_t step = 0; step < STEPS_PER_YIELD; step++) {
            const size_t i = dice_below(&random, length);
            const size_t j = dice_below(&random, length);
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
    tandem_root *const root = root_of(m, vector);
    for (size_t i = 0; i < length; i++) {
        const tandem_value pair = tandem_cons(m, tandem_fixnum((int64_t)i), TANDEM_NIL);
        must(tandem_vector_set(m, vector, i, pair));
        vector = hold_over_yield(m, i, vector);
    }
    return root;
}

static sample run_vector(const job *task) {
    const size_t length = task->size;
    shuffler shared = {.heap = create_heap_on_small_stack(task)};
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

static const struct {
    const char *name;
    sample (*run)(const job *task);
} shapes[] = {{"car_chain", run_car_chain}, {"cdr_chain", run_cdr_chain}, {"vector", run_vector}};

static row_name name_of(size_t shape, size_t doublings) {
    row_name name;
    FORMAT(name.text, "%s, %g million", shapes[shape].name, (SMALLEST << doublings) / 1e6);
    return name;
}

static void plan(roster *all, const char *name) {
    for (size_t i = 0; i < COUNT_OF(shapes) * SIZES; i++) {
        job *const task = add_job(all, name, name_of(i / SIZES, i % SIZES).text, "");
        task->run = shapes[i / SIZES].run;
        task->size = sized(all->settings, SMALLEST) << i % SIZES;
        task->checksum = task->size * (task->size + 1) / 2;
    }
}

static void judge(verdicts *out) {
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        conclude(out,
                 reading(out, "scale", name_of(i, SIZES - 1).text, 0, FIGURE_NS_EACH) /
                     reading(out, "scale", name_of(i, 0).text, 0, FIGURE_NS_EACH),
                 AT_MOST, 2, "%s: time per element, largest over smallest", shapes[i].name);
}

static const column columns[] = {
    {"elements", "Elements", FIGURE_ELEMENTS, 0},
    {"cycle_ms", "Cycle ms", FIGURE_CYCLE_MS, 1},
    {"ns_per_element", "Per element, ns", FIGURE_NS_EACH, 1},
    {"swaps_in_cycle", "Swaps during it", FIGURE_SWAPS, 0},
    {NULL, NULL, 0, 0},
};

const benchmark scale_benchmark = {
    .name = "scale",
    .description = "a cycle's time per element, for long chains and a mutated vector",
    .columns = columns,
    .plan = plan,
    .judge = judge};
