#include "mutator/checks.h"

enum {
    /* A prime, so that no round number of sections brings a serial back. */
    SERIAL_PERIOD = 65521
};

word next_serial(void) {
    static _Atomic uint64_t sections;
    return (atomic_fetch_add_explicit(&sections, 1, memory_order_relaxed) % SERIAL_PERIOD + 1)
           << SERIAL_SHIFT;
}

bool check_loose_pointer(const tandem_mutator *m, const char *function, word pointer) {
    const word stored = stored_form((tandem_value){pointer});
    if (!arena_contains(&m->heap->memory, stored))
        MISUSE(m, function, "the value is from another heap");
    else if ((stored | m->serial) != pointer)
        MISUSE(m, function, "a loose value was used after its section ended, or by another thread");
    else
        return true;
    return false;
}

const char *describe_value(word value) {
    switch (tag_of(value)) {
    case TAG_FIXNUM:
        return "a fixnum";
    case TAG_PAIR:
        return "a pair";
    case TAG_VECTOR:
        return "a vector";
    case TAG_BYTES:
        return "a byte string";
    case TAG_CELL:
        return "a cell";
    default:
        break;
    }
    if (value == NIL)
        return "nil";
    if (value == NONE)
        return "TANDEM_NONE";
    return value == POISON ? "the poison of a freed object" : "no valid value";
}
