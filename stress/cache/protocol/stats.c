#include "stress/cache/protocol/stats.h"

#include "stress/cache/protocol/request.h"

#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

static const char *const counter_names[COUNTER_KINDS] = {
    [TOTAL_CONNECTIONS] = "total_connections",
    [REJECTED_CONNECTIONS] = "rejected_connections",
    [CMD_GET] = "cmd_get",
    [CMD_SET] = "cmd_set",
    [CMD_FLUSH] = "cmd_flush",
    [CMD_TOUCH] = "cmd_touch",
    [GET_HITS] = "get_hits",
    [GET_MISSES] = "get_misses",
    [DELETE_HITS] = "delete_hits",
    [DELETE_MISSES] = "delete_misses",
    [INCR_HITS] = "incr_hits",
    [INCR_MISSES] = "incr_misses",
    [DECR_HITS] = "decr_hits",
    [DECR_MISSES] = "decr_misses",
    [CAS_HITS] = "cas_hits",
    [CAS_MISSES] = "cas_misses",
    [CAS_BADVAL] = "cas_badval",
    [TOUCH_HITS] = "touch_hits",
    [TOUCH_MISSES] = "touch_misses",
    [STORE_TOO_LARGE] = "store_too_large",
    [STORE_NO_MEMORY] = "store_no_memory",
    [BYTES_READ] = "bytes_read",
    [BYTES_WRITTEN] = "bytes_written",
    [TOTAL_ITEMS] = "total_items",
    [EVICTIONS] = "evictions",
    [RECLAIMED] = "reclaimed",
    [HEAP_SHORTAGES] = "heap_shortages",
};

static void add_text(buffer *output, const char *name, text value) {
    buffer_add_string(output, "STAT ");
    buffer_add_string(output, name);
    buffer_add_string(output, " ");
    buffer_add(output, value);
    buffer_add_string(output, "\r\n");
}

static void add(buffer *output, const char *name, uint64_t value) {
    char digits[MOST_DIGITS];
    add_text(output, name, text_from_unsigned(value, digits));
}

static void add_seconds(buffer *output, const char *name, struct timeval span) {
    char seconds[2 * MOST_DIGITS + 2];
    snprintf(seconds, sizeof seconds, "%ld.%06ld", (long)span.tv_sec, (long)span.tv_usec);
    add_text(output, name, text_of(seconds));
}

static void add_process(const server_stats *self, int64_t now_ms, buffer *output) {
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    add(output, "pid", (uint64_t)getpid());
    add(output, "uptime", (uint64_t)(now_ms - self->started_ms) / 1000);
    add(output, "time", (uint64_t)now_ms / 1000);
    add_text(output, "version", text_of(PROTOCOL_VERSION));
    add(output, "pointer_size", 8 * sizeof(void *));
    add_seconds(output, "rusage_user", usage.ru_utime);
    add_seconds(output, "rusage_system", usage.ru_stime);
    add(output, "threads", self->threads);
    add(output, "max_connections", self->most_connections);
    add(output, "curr_connections", self->connections);
}

static void add_counters(const server_stats *self, buffer *output) {
    for (size_t kind = 0; kind < COUNTER_KINDS; kind++) {
        uint64_t sum = 0;
        for (size_t thread = 0; thread < self->threads; thread++)
            sum += self->of_thread[thread].of[kind];
        add(output, counter_names[kind], sum);
    }
}

static void add_memory(const store *items, buffer *output) {
    const tandem_stats heap = tandem_heap_stats(items->heap);
    add(output, "curr_items", items->table.items);
    add(output, "bytes", items->table.bytes);
    add(output, "limit_maxbytes", heap.max_heap_bytes);
    add(output, "gc_cycles", heap.cycles);
    add(output, "gc_compactions", heap.compactions);
    add(output, "gc_allocated_bytes", heap.allocated_bytes);
    add(output, "gc_live_bytes", heap.live_bytes);
    add(output, "gc_committed_bytes", heap.committed_bytes);
    add(output, "gc_relocated_bytes", heap.relocated_bytes);
    add(output, "gc_stalls", heap.stalls);
    add(output, "gc_stall_ns_total", heap.stall_ns_total);
    add(output, "gc_stall_ns_max", heap.stall_ns_max);
}

static void add_settings(const server_stats *self, const store *items, buffer *output) {
    add(output, "maxbytes", tandem_heap_stats(items->heap).max_heap_bytes);
    add(output, "maxconns", self->most_connections);
    add(output, "num_threads", self->threads);
    add(output, "item_size_max", items->largest_item);
}

static void reset(server_stats *self) {
    for (size_t thread = 0; thread < self->threads; thread++)
        for (size_t kind = 0; kind < COUNTER_KINDS; kind++)
            self->of_thread[thread].of[kind] = 0;
}

void stats_answer(server_stats *self, const store_handle *h, text topic, buffer *output) {
    const char *last_line = "END\r\n";
    if (topic.length == 0) {
        add_process(self, h->now_ms, output);
        add_counters(self, output);
        add_memory(h->store, output);
    } else if (text_is(topic, "settings")) {
        add_settings(self, h->store, output);
    } else if (text_is(topic, "reset")) {
        reset(self);
        last_line = "RESET\r\n";
    } else if (!text_is(topic, "items") && !text_is(topic, "slabs")) { /* there are no slabs */
        last_line = UNKNOWN_COMMAND "\r\n";
    }
    buffer_add_string(output, last_line);
}
