/* This encodes the segment table as one event of the trace. */
#include "phases/observe/segment_map.h"

#include "runtime/os/system.h"

#include <stdio.h>

enum {
    MOST_MAP_ENTRIES = 1024,
    FULL = 9
};

typedef struct {
    char letter;
    size_t fullness;
    size_t remaining; /* segments, of a span */
} segment_look;

static segment_look look_at(const heap *mapped, const segment *entry) {
    static const char letters[TYPE_COUNT] = {
        [TANDEM_TYPE_FIXNUM] = 'n', [TANDEM_TYPE_PAIR] = 'p',   [TANDEM_TYPE_VECTOR] = 'v',
        [TANDEM_TYPE_BYTES] = 'b',  [TANDEM_TYPE_CELL] = 'c',   [TANDEM_TYPE_RECORD] = 'r',
        [TANDEM_TYPE_FLONUM] = 'n', [TANDEM_TYPE_BIGNUM] = 'n', [TANDEM_TYPE_SYMBOL] = 's',
        [TANDEM_TYPE_HUNK] = 'h',   [TANDEM_TYPE_ARRAY] = 'a',  [TANDEM_TYPE_WEAK] = 'w',
        [TANDEM_TYPE_TABLE] = 't',  [TANDEM_TYPE_STACK] = 'k'};
    const space *const home = segment_space(entry);
    if (!home)
        return (segment_look){'.', 0, 1};
    const mark_range marks = marks_in(&mapped->memory, entry);
    size_t marked = 0;
    for (size_t i = 0; i < marks.count; i += MARKS_PER_GROUP)
        for (uint64_t group = load_mark_group(&marks.first[i]); group; group >>= 8)
            marked += (uint8_t)group != 0 && (uint8_t)group != MARK_PRIVATE;
    const int shift = segment_is_pure(&mapped->memory, entry) ? 'A' - 'a' : 0;
    return (segment_look){(char)(letters[home->type] + shift),
                          (marked * FULL + entry->cell_count / 2) / entry->cell_count, entry->span};
}

void trace_segment_map(trace_file *trace, const heap *mapped, const char *name) {
    if (!trace)
        return;
    const size_t end = pool_frontier(&mapped->pool);
    const size_t per_entry = larger(divide_up(end, MOST_MAP_ENTRIES), 1);
    char arguments[2 * MOST_MAP_ENTRIES + 64];
    char *next = arguments + sprintf(arguments, "\"segments_per_entry\":%zu,\"map\":\"", per_entry);
    segment_look look = {0};
    for (size_t first = 0; first < end; first += per_entry) {
        char letter = '.';
        size_t fullness = 0;
        for (size_t i = first; i < smaller(first + per_entry, end); i++, look.remaining--) {
            if (look.remaining == 0)
                look = look_at(mapped, &mapped->memory.segments[i]);
            if (letter == '.')
                letter = look.letter;
            fullness += look.fullness;
        }
        *next++ = letter;
        *next++ = (char)('0' + fullness / per_entry);
    }
    (void)sprintf(next, "\"");
    trace_instant(trace, "segments", name, system_thread_id(), arguments);
}
