/* Telling why there is no memory, from what the last cycle found and what has happened since. */
#include "mutator/waiting/shortage.h"

#include "mutator/waiting/wait.h"
#include "runtime/observe/log.h"
#include "runtime/os/system.h"
#include "sync/process.h"

#include <inttypes.h>
#include <stdio.h>

/* A grace period that has lasted this long is blamed on the thread that it waits for. */
#define BLAMEWORTHY_HOLDUP (100 * MILLISECOND)

enum {
    /* A heap is full if a cycle leaves under one segment in so many. */
    SEGMENTS_PER_FREE_IN_FULL_HEAP = 8,
    /* Each cause is blamed if it holds one byte in so many of what it could. */
    BYTES_PER_BLAMED_BYTE = 4
};

static size_t room_beside_live(const collector *of) {
    return pacer_read(&of->room_beside_live) * SEGMENT_SIZE;
}

static size_t pinned_bytes(const collector *of) {
    return RELAXED(&of->heap->pinned_bytes);
}

/* Returns what is promised to the types that have less than their minimums. */
static size_t minimums_bytes(const collector *of) {
    return excess(atomic_load(&of->heap->pool.promised), atomic_load(&of->reserved_bytes));
}

shortage_cause cause_of_fullness(const collector *of, size_t wanted_bytes) {
    const size_t blamed = larger(pinned_bytes(of), minimums_bytes(of));
    if (blamed * BYTES_PER_BLAMED_BYTE < of->heap->pool.limit_bytes ||
        blamed + room_beside_live(of) < wanted_bytes)
        return SHORT_FOR_LIVE_DATA;
    return blamed == pinned_bytes(of) ? SHORT_FOR_PINS : SHORT_FOR_MINIMUMS;
}

/* Returns a thread other than m's that the grace period waits for, or 0. */
static int32_t find_holder(const collector *of, const tandem_mutator *m) {
    const sync_domain *const domain = &of->heap->sync;
    const suspects found = find_suspects(domain, RELAXED(&domain->grace_tick));
    for (size_t i = 0; i < found.holder_count; i++)
        if (!m || found.holders[i] != RELAXED(&m->processor->sync.thread_id))
            return found.holders[i];
    return 0;
}

static bool is_holder(const collector *of, const tandem_mutator *m) {
    return m && m->depth > 0 &&
           RELAXED(&m->processor->sync.section_began) <= RELAXED(&of->heap->sync.grace_tick);
}

shortage_cause cause_of_shortage(const collector *of, const tandem_mutator *m,
                                 size_t wanted_bytes) {
    const pool *const budget = &of->heap->pool;
    if (RELAXED(&budget->was_refused))
        return SHORT_FOR_SYSTEM;
    /* Roots and listpdls that have been made since the cycle are alive too. */
    const size_t capacity = pool_capacity(budget) * SEGMENT_SIZE;
    const size_t room =
        excess(capacity, pacer_read(&of->live_segments) * SEGMENT_SIZE + minimums_bytes(of));
    if (room < larger(wanted_bytes, budget->limit_bytes / SEGMENTS_PER_FREE_IN_FULL_HEAP))
        return cause_of_fullness(of, wanted_bytes);
    if (m && m->section_bytes * BYTES_PER_BLAMED_BYTE >= room)
        return SHORT_FOR_OWN_SECTION;
    if (holdup_ns(of) >= BLAMEWORTHY_HOLDUP && (find_holder(of, m) || !is_holder(of, m)))
        return SHORT_FOR_HOLDUP;
    const size_t own = m && m->reservation.is_open ? m->reservation.granted_bytes : 0;
    return excess(atomic_load(&of->reserved_bytes), own) * BYTES_PER_BLAMED_BYTE >= room
               ? SHORT_FOR_RESERVATIONS
               : SHORT_FOR_GARBAGE;
}

static void describe_holdup(const collector *of, const tandem_mutator *m, shortage_text *result) {
    const int32_t holder = find_holder(of, m);
    const double seconds = (double)holdup_ns(of) / (double)SECOND;
    if (holder)
        (void)snprintf(result->text, sizeof result->text,
                       "thread %" PRId32 " (%s) has stayed in one section for %.1f s and never "
                       "yields, so no garbage can be freed",
                       holder, name_of_thread(holder).text, seconds);
    else
        (void)snprintf(result->text, sizeof result->text,
                       "a liburcu read-side section has held up the collector for %.1f s", seconds);
}

/* Returns what the last cycle found alive, with its marks and today's metadata. */
static size_t live_bytes(const collector *of) {
    const pool *const budget = &of->heap->pool;
    return budget->limit_bytes -
           excess(pool_capacity(budget), pacer_read(&of->live_segments)) * SEGMENT_COST;
}

static shortage_text describe_cause(const collector *of, const tandem_mutator *m,
                                    shortage_cause cause) {
    shortage_text result = {"open sections took the room before a cycle could free more"};
    if (cause == SHORT_FOR_SYSTEM)
        result = (shortage_text){
            "the system refused to commit more, under a ulimit or vm.overcommit_memory=2"};
    else if (cause == SHORT_FOR_LIVE_DATA)
        (void)snprintf(result.text, sizeof result.text,
                       "live data%s leaves no room, as it takes %.1f MiB",
                       of->heap->config.compact == TANDEM_COMPACTION_NEVER
                           ? ", with the holes that compact=never keeps,"
                           : "",
                       mebibytes(live_bytes(of)));
    else if (cause == SHORT_FOR_PINS)
        (void)snprintf(result.text, sizeof result.text,
                       "pins keep %.1f MiB of sparse segments from being compacted",
                       mebibytes(pinned_bytes(of)));
    else if (cause == SHORT_FOR_MINIMUMS)
        (void)snprintf(result.text, sizeof result.text,
                       "the min_bytes of other types' space limits hold %.1f MiB",
                       mebibytes(minimums_bytes(of)));
    else if (cause == SHORT_FOR_RESERVATIONS)
        (void)snprintf(result.text, sizeof result.text, "open reservations hold %.1f MiB",
                       mebibytes(atomic_load(&of->reserved_bytes)));
    else if (cause == SHORT_FOR_HOLDUP)
        describe_holdup(of, m, &result);
    else if (cause == SHORT_FOR_OWN_SECTION && m)
        (void)snprintf(result.text, sizeof result.text,
                       "this thread has taken %.1f MiB in one section%s",
                       mebibytes(m->section_bytes),
                       m->depth > 1 ? ", which is nested, so that its yields do nothing"
                                    : " with no yield, and all of that stays until it ends");
    return result;
}

shortage_text describe_shortage(const collector *of, const tandem_mutator *m,
                                shortage_cause cause) {
    const shortage_text last_straw = describe_cause(of, m, cause);
    const size_t limit = of->heap->pool.limit_bytes;
    const size_t live = live_bytes(of);
    /* The segments that pins hold count as alive, and so would be blamed twice. */
    if (cause == SHORT_FOR_SYSTEM || cause == SHORT_FOR_LIVE_DATA || cause == SHORT_FOR_PINS ||
        live * BYTES_PER_BLAMED_BYTE < limit)
        return last_straw;
    shortage_text both;
    (void)snprintf(both.text, sizeof both.text,
                   "live data takes %.1f MiB and leaves %.1f MiB, and %.180s", mebibytes(live),
                   mebibytes(limit - live), last_straw.text);
    return both;
}
