/* What a primitive checks before it trusts its arguments. Each reports misuse and returns false.
 * In the checked build a loose pointer carries its section's serial in its top 16 bits. */
#ifndef MUTATOR_CHECKS_H
#define MUTATOR_CHECKS_H

#include "mutator/mutator.h"

enum {
    SERIAL_SHIFT = 48
};

bool check_loose_pointer(const tandem_mutator *m, const char *function, word pointer);
word next_serial(void);
/* "a pair", "nil" and so on */
const char *describe_value(word value);

static inline bool on_own_thread(const tandem_mutator *m, const char *function) {
    if (!TANDEM_CHECKED || pthread_equal(m->thread, pthread_self()))
        return true;
    MISUSE(m, function, "the mutator belongs to another thread");
    return false;
}

static inline bool in_section(const tandem_mutator *m, const char *function) {
    if (!on_own_thread(m, function))
        return false;
    if (m->depth == 0)
        MISUSE(m, function, "called outside a section");
    return m->depth > 0;
}

static inline word stored_form(tandem_value v) {
    return TANDEM_CHECKED && is_pointer(v.bits) ? v.bits & ((UINT64_C(1) << SERIAL_SHIFT) - 1)
                                                : v.bits;
}

static inline tandem_value loose(const tandem_mutator *m, word value) {
    return (tandem_value){TANDEM_CHECKED && is_pointer(value) ? value | m->serial : value};
}

static inline bool admit(const tandem_mutator *m, const char *function, tandem_value v) {
    return in_section(m, function) &&
           (!TANDEM_CHECKED || !is_pointer(v.bits) || check_loose_pointer(m, function, v.bits));
}

static inline bool admit_as(const tandem_mutator *m, const char *function, tandem_value v,
                            tag wanted) {
    if (!admit(m, function, v))
        return false;
    if (tag_of(v.bits) != wanted)
        MISUSE(m, function, "expected %s, got %s", describe_value(wanted), describe_value(v.bits));
    return tag_of(v.bits) == wanted;
}

/* For a setter or a push, which passes TANDEM_NONE on as a status. */
static inline tandem_status admit_to_store(const tandem_mutator *m, const char *function,
                                           tandem_value v) {
    if (!admit(m, function, v))
        return TANDEM_BAD_ARGUMENT;
    if (tandem_is_none(v))
        return fail(TANDEM_NO_MEMORY,
                    "%s: given TANDEM_NONE: a constructor found no memory within max-heap=%zu, or "
                    "a fixnum was out of range",
                    function, m->heap->pool.limit_bytes);
    return TANDEM_OK;
}

static inline tandem_status admit_to_set(const tandem_mutator *m, const char *function,
                                         tandem_value holder, tag wanted, tandem_value v) {
    if (tandem_is_none(holder))
        return admit_to_store(m, function, holder);
    return admit_as(m, function, holder, wanted) ? admit_to_store(m, function, v)
                                                 : TANDEM_BAD_ARGUMENT;
}

static inline bool admit_to_cas(const tandem_mutator *m, const char *function,
                                tandem_value expected, tandem_value desired) {
    if (!admit(m, function, expected) || !admit(m, function, desired))
        return false;
    if (!tandem_is_none(expected) && !tandem_is_none(desired))
        return true;
    MISUSE(m, function, "given TANDEM_NONE, which a failed comparison could not be told from");
    return false;
}

#endif
