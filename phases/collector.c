/* The lead's thread sleeps until a cycle is wanted, runs it, and wakes those who wait for it. */
#include "phases/collector.h"

#include "phases/cycle.h"
#include "runtime/error.h"
#include "runtime/os/system.h"

/* A program that allocates little gets a cycle so often. Raising it keeps garbage longer. */
#define TIMED_CYCLE_DELAY (3 * SECOND)
/* One that allocates much is looked at again so often. Raising it notices a lull later. */
#define TIMED_CYCLE_DEFERRAL SECOND
/* A long section is served until it claims nothing for so long. Raising it delays marking. */
#define LONG_SECTION_SILENCE (10 * MILLISECOND)
/* A thread waits this long for another's section or reservation to end, and is then refused.
 * Raising this rides out slower threads, and reports a stuck one later. */
#define PATIENCE (10 * SECOND)

enum {
    /* A timed cycle rests for so many times its CPU time, which keeps it to 2% of one CPU. */
    TIMED_CYCLE_REST = 50,
    /* Raising this leaves the program more CPUs by default, and makes cycles longer. */
    CPUS_PER_GC_THREAD = 4,
    MOST_MARKERS_BY_DEFAULT = 8,
    /* So much of max-heap pays for a tracer that was not asked for. Raising it gives fewer. */
    SEGMENTS_PER_TRACER = 256
};

void collector_rouse(collector *self) {
    if (!atomic_exchange(&self->roused, true))
        sem_post(&self->wake);
}

void collector_note_section(collector *self) {
    if (!atomic_load_explicit(&self->section_ran, memory_order_relaxed) &&
        !atomic_exchange(&self->section_ran, true))
        sem_post(&self->wake);
}

void collector_back_ahead(collector *self) {
    atomic_store_explicit(&self->roused, false, memory_order_relaxed);
    const uint64_t began_ns = system_now_ns();
    /* A fast allocator could otherwise keep the lead from a cycle that would free it pages. */
    if (began_ns < self->next_backing_ns && self->cycles_begun != self->cycles_ended)
        return;
    pool_back_ahead(&self->heap->pool);
    const uint64_t spent_ns = system_now_ns() - began_ns;
    self->backing_ns += spent_ns;
    self->next_backing_ns = began_ns + 2 * spent_ns;
}

void collector_serve_long_section(collector *self) {
    pool *const budget = &self->heap->pool;
    for (;;) {
        atomic_exchange(&self->roused, false);
        const uint64_t latest_ns = atomic_load(&self->long_section_ns);
        if (latest_ns == 0 || system_now_ns() >= latest_ns + LONG_SECTION_SILENCE)
            return;
        if (!pool_is_running_dry(budget) || !pool_back_ahead(budget))
            system_wait_until(&self->wake, latest_ns + LONG_SECTION_SILENCE);
    }
}

uint64_t collector_request_cycle(collector *self, cycle_cause cause) {
    pthread_mutex_lock(&self->lock);
    self->is_requested = true;
    if (cause > self->requested_cause)
        self->requested_cause = cause;
    const uint64_t number = self->cycles_begun + 1;
    sem_post(&self->wake);
    pthread_mutex_unlock(&self->lock);
    return number;
}

void collector_await_new_cycle(collector *self, cycle_cause cause) {
    const uint64_t number = collector_request_cycle(self, cause);
    pthread_mutex_lock(&self->lock);
    while (self->cycles_ended < number)
        system_await_condition(&self->cycle_ended, &self->lock);
    pthread_mutex_unlock(&self->lock);
}

static bool begin_cycle(collector *self, cycle *next, bool is_overdue) {
    pthread_mutex_lock(&self->lock);
    const bool is_needed = self->is_requested ||
                           pacer_wants_cycle(&self->pacer, &self->heap->pool) ||
                           (self->heap->config.torture && atomic_load(&self->heap->attached) > 0);
    const bool begins = is_needed || is_overdue;
    if (begins) {
        *next = (cycle){.collector = self,
                        .heap = self->heap,
                        .cause = self->requested_cause,
                        .is_timed = !is_needed};
        self->is_requested = false;
        self->requested_cause = CAUSE_ALLOCATION;
        INVARIANT(one_cycle_at_a_time, self->cycles_begun == self->cycles_ended);
        self->cycles_begun++;
        atomic_store(&self->section_ran, false);
    }
    pthread_mutex_unlock(&self->lock);
    return begins;
}

static void end_cycle(collector *self) {
    pthread_mutex_lock(&self->lock);
    self->cycles_ended++;
    pthread_cond_broadcast(&self->cycle_ended);
    pthread_mutex_unlock(&self->lock);
}

static void *run_collector(void *argument) {
    collector *const self = argument;
    system_name_thread("tandem-gc");
    uint64_t timed_cycle_due = system_now_ns() + TIMED_CYCLE_DELAY;
    while (collector_breathe(self)) {
        /* The flag is cleared before looking, so that a reason that comes later posts again. */
        atomic_exchange(&self->roused, false);
        /* A timed cycle moves all that pays and keeps no spare page, which a busy program in a
         * large heap would only undo. */
        const uint64_t now_ns = system_now_ns();
        if (now_ns >= timed_cycle_due && pacer_foresees_cycle(&self->pacer, now_ns))
            timed_cycle_due = now_ns + TIMED_CYCLE_DEFERRAL;
        const uint64_t deadline = atomic_load(&self->section_ran) ? timed_cycle_due : NO_DEADLINE;
        cycle current;
        if (!begin_cycle(self, &current, now_ns >= deadline)) {
            system_wait_until(&self->wake, deadline);
            continue;
        }
        const uint64_t cpu_before = system_thread_cpu_ns();
        gc(&current);
        end_cycle(self);
        at_point(POINT_CYCLE_ENDED);
        if (atomic_load(&self->stopping))
            break;
        await_grace_period(&self->heap->sync);

        /* A helper works no longer than the lead. */
        const uint64_t cpu_ns =
            (system_thread_cpu_ns() - cpu_before) * (1 + self->crew.helper_count);
        const uint64_t rest = current.is_timed ? cpu_ns * TIMED_CYCLE_REST : 0;
        timed_cycle_due = system_now_ns() + larger(rest, TIMED_CYCLE_DELAY);
    }
    return NULL;
}

static void stop_all_but_lead(collector *self) {
    crew_stop(&self->crew);
    observer_stop(&self->observer);
    turnstile_destroy(&self->shortages);
    turnstile_destroy(&self->reservations);
    sem_destroy(&self->wake);
    pthread_cond_destroy(&self->cycle_ended);
    pthread_mutex_destroy(&self->lock);
    pthread_mutex_destroy(&self->shared.lock);
}

/* A count of 0 gives NULL too. The tracers' stacks take memory only as far as they are used. */
static void *allocate_tracers(pool *budget, size_t count, size_t size) {
    return count > 0 && pool_charge(budget, count * size)
               ? system_allocate(alignof(tracer), count * size)
               : NULL;
}

static tandem_status start_markers(collector *self) {
    heap *const collected = self->heap;
    const size_t affordable =
        smaller(pool_capacity(&collected->pool) / SEGMENTS_PER_TRACER, MOST_MARKERS_BY_DEFAULT);
    const size_t cpus = self->cpu_count;
    const size_t helpers = collected->config.gc_threads
                               ? collected->config.gc_threads - 1
                               : excess(smaller(cpus / CPUS_PER_GC_THREAD, affordable), 1);
    const size_t spares = smaller(cpus, affordable);
    self->crew.helpers = allocate_tracers(&collected->pool, helpers, sizeof(crew_member));
    self->shared.spares = allocate_tracers(&collected->pool, spares, sizeof(spare_tracer));
    const bool has_memory = (self->crew.helpers || !helpers) && (self->shared.spares || !spares);

    self->shared.crew = &self->crew;
    self->shared.pacer = &self->pacer;
    self->shared.stopping = &self->stopping;
    self->shared.spare_count = has_memory ? (uint32_t)spares : 0;
    for (uint32_t i = 0; i < self->shared.spare_count; i++) {
        tracer_init(&self->shared.spares[i].gcpdl, &collected->spills, &collected->sync, NULL);
        self->shared.spares[i].gcpdl.is_brief = true;
    }
    const tandem_status status =
        crew_start(&self->crew, collected, has_memory ? (uint32_t)helpers : 0);
    return has_memory ? status
                      : fail(TANDEM_NO_MEMORY, "no memory for gc-threads=%zu within max-heap=%zu",
                             helpers + 1, collected->pool.limit_bytes);
}

tandem_status collector_start(collector *self, heap *collected) {
    tandem_status status = observer_start(&self->observer, collected);
    if (status != TANDEM_OK)
        return status;
    self->heap = collected;
    self->patience_ns = PATIENCE;
    self->cpu_count = system_cpu_count();
    turnstile_init(&self->shortages);
    turnstile_init(&self->reservations);
    sem_init(&self->wake, 0, 0);
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->cycle_ended, NULL);
    sync_processor_init(&self->sync, &collected->sync);
    pthread_mutex_init(&self->shared.lock, NULL);
    tracer_init(&self->gcpdl, &collected->spills, &collected->sync, &self->sync);
    status = start_markers(self);
    if (status != TANDEM_OK) {
        stop_all_but_lead(self);
        return status;
    }

    const size_t capacity = pool_capacity(&collected->pool);
    self->room_beside_live = capacity;
    pacer_plan(&self->pacer, collected->config.growth,
               &(cycle_outcome){
                   .capacity = capacity, .free_segments = capacity, .now_ns = system_now_ns()});
    const int error = system_start_thread(&self->thread, run_collector, self);
    if (!error)
        return TANDEM_OK;
    stop_all_but_lead(self);
    return fail(TANDEM_SYSTEM_ERROR, "cannot start the collector's thread: %s",
                describe_errno(error).text);
}

void collector_stop(collector *self) {
    INVARIANT(a_closing_heap_has_no_threads, RELAXED(&self->heap->attached) == 0);
    atomic_store(&self->heap->sync.is_closing, true);
    atomic_store(&self->stopping, true);
    sem_post(&self->wake);
    system_join_thread(self->thread);
    stop_all_but_lead(self);
}

void collector_free(collector *self) {
    system_free(self->crew.helpers);
    system_free(self->shared.spares);
}
