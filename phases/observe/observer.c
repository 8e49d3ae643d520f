/* The observer times states and grace periods, and writes them to the log and the trace. */
#include "phases/observe/observer.h"

#include "runtime/observe/log.h"
#include "runtime/os/system.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static void trace_heap_size(const observer *self) {
    if (!self->trace)
        return;
    const tandem_stats stats = heap_stats(self->heap);
    char arguments[96];
    (void)snprintf(arguments, sizeof arguments,
                   "\"reused_bytes\":%" PRIu64 ",\"published_bytes\":%" PRIu64, stats.reused_bytes,
                   stats.published_bytes);
    trace_counter(self->trace, "nursery", arguments);
    (void)snprintf(arguments, sizeof arguments,
                   "\"committed_bytes\":%" PRIu64 ",\"live_bytes\":%" PRIu64, stats.committed_bytes,
                   stats.live_bytes);
    trace_counter(self->trace, "heap", arguments);
}

static void change_state(observer *self, gcstate next) {
    static const char *const names[] = {
        [GCSTATE_MARK] = "mark",       [GCSTATE_SEAL] = "seal",
        [GCSTATE_RECLAIM] = "reclaim", [GCSTATE_RELOCATE] = "relocate",
        [GCSTATE_UPDATE] = "update",   [GCSTATE_RELEASE] = "release"};
    if (next == self->state)
        return;
    const uint64_t now_ns = system_now_ns();
    if (self->state == GCSTATE_IDLE) {
        self->cycle_began_ns = now_ns;
        self->grace_ns = 0;
        memset(self->state_ns, 0, sizeof self->state_ns);
    } else {
        self->state_ns[self->state] += now_ns - self->state_began_ns;
        trace_span(self->trace, "phase", names[self->state], self->state_began_ns, now_ns, "");
    }
    self->state = next;
    /* The clock is read again, so that viewers nest the first phase in its cycle. */
    self->state_began_ns = system_now_ns();
    trace_heap_size(self);
}

static void hear(sync_listener *listener, sync_event event) {
    observer *const self = (observer *)listener;
    const uint64_t now_ns = system_now_ns();
    switch (event) {
    case SYNC_STATE_CHANGED:
        change_state(self, gcstamp_state(current_gcstamp(&self->heap->sync)));
        break;
    case SYNC_GRACE_PERIOD_BEGINS:
        self->grace_began_ns = now_ns;
        watchdog_arm(&self->watchdog, now_ns);
        break;
    case SYNC_GRACE_PERIOD_ENDED:
        watchdog_disarm(&self->watchdog);
        self->grace_ns += now_ns - self->grace_began_ns;
        trace_span(self->trace, "grace", "grace period", self->grace_began_ns, now_ns, "");
        break;
    }
}

static double milliseconds(uint64_t ns) {
    return (double)ns / (double)MILLISECOND;
}

static void log_cycle(observer *self, const char *cause, size_t moved_bytes, uint64_t duration_ns,
                      const tandem_stats *stats) {
    const uint64_t *const spent = self->state_ns;
    log_line("cycle %" PRIu64 " (%s): %.2f ms, live %.1f MiB, moved %.1f MiB, committed %.1f MiB; "
             "mark %.2f, reclaim %.2f, relocate %.2f, update %.2f, grace %.2f ms; "
             "stalls %" PRIu64 ", %.2f ms; reused %.1f MiB, published %.1f MiB",
             stats->cycles, cause, milliseconds(duration_ns), mebibytes(stats->live_bytes),
             mebibytes(moved_bytes), mebibytes(stats->committed_bytes),
             milliseconds(spent[GCSTATE_MARK] + spent[GCSTATE_SEAL]),
             milliseconds(spent[GCSTATE_RECLAIM] + spent[GCSTATE_RELEASE]),
             milliseconds(spent[GCSTATE_RELOCATE]), milliseconds(spent[GCSTATE_UPDATE]),
             milliseconds(self->grace_ns), stats->stalls - self->at_last_line.stalls,
             milliseconds(stats->stall_ns_total - self->at_last_line.stall_ns_total),
             mebibytes(stats->reused_bytes - self->at_last_line.reused_bytes),
             mebibytes(stats->published_bytes - self->at_last_line.published_bytes));
    self->at_last_line = *stats;
}

void observe_cycle(observer *self, const char *cause, size_t moved_bytes, bool was_abandoned) {
    if (!self->heap)
        return;
    change_state(self, GCSTATE_IDLE);
    const uint64_t now_ns = system_now_ns();
    const tandem_stats stats = heap_stats(self->heap);
    if (self->heap->config.log && !was_abandoned)
        log_cycle(self, cause, moved_bytes, now_ns - self->cycle_began_ns, &stats);

    /* Between its last phase and its end, a cycle returns spare memory to the system. */
    if (!was_abandoned)
        trace_span(self->trace, "trim", "trim", self->state_began_ns, now_ns, "");
    char arguments[192];
    (void)snprintf(arguments, sizeof arguments,
                   "\"number\":%" PRIu64 ",\"cause\":\"%s\",\"live_bytes\":%" PRIu64
                   ",\"relocated_bytes\":%zu",
                   stats.cycles + was_abandoned, cause, stats.live_bytes, moved_bytes);
    trace_span(self->trace, "cycle", was_abandoned ? "abandoned cycle" : "cycle",
               self->cycle_began_ns, now_ns, arguments);
    trace_heap_size(self);
    trace_flush(self->trace);
}

tandem_status observer_start(observer *self, heap *observed) {
    const tandem_config *const config = &observed->config;
    if (!config->log && !config->trace[0] && !config->on_holdup)
        return TANDEM_OK;
    tandem_status status = config->trace[0] ? trace_open(config->trace, &self->trace) : TANDEM_OK;
    if (status == TANDEM_OK)
        status = watchdog_start(&self->watchdog, observed, self->trace);
    if (status != TANDEM_OK) {
        if (self->trace)
            trace_close(self->trace);
        return status;
    }
    self->heap = observed;
    self->state = GCSTATE_IDLE;
    self->listener.hear = hear;
    observed->sync.listener = &self->listener;
    observed->statistics.traced_stalls = self->trace ? trace_stalls(self->trace) : NULL;
    return TANDEM_OK;
}

void observer_stop(observer *self) {
    if (self->heap)
        watchdog_stop(&self->watchdog);
    if (self->trace)
        trace_close(self->trace);
}

void observer_disown(const observer *self) {
    if (self->trace)
        trace_disown(self->trace);
}
