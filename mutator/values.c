/* What can be asked of any value. */
#include "mutator/barrier.h"
#include "mutator/checks.h"

#include <inttypes.h>

tandem_value tandem_detail_fixnum_overflow(int64_t n) {
    fail(TANDEM_BAD_ARGUMENT, "tandem_fixnum: %" PRId64 " is out of the range of 56 bits", n);
    return TANDEM_NONE;
}

int64_t tandem_detail_not_a_fixnum(tandem_value v) {
    const tandem_mutator *const m = first_of_thread();
    report_misuse(m ? &m->heap->config : NULL, "tandem_fixnum_value", "expected a fixnum, got %s",
                  describe_value(v.bits));
    return 0;
}

bool tandem_detail_eq(tandem_mutator *m, tandem_value a, tandem_value b) {
    return admit(m, "tandem_eq", a) && admit(m, "tandem_eq", b) &&
           identical(m, stored_form(a), stored_form(b));
}

bool tandem_detail_is_pair(tandem_mutator *m, tandem_value v) {
    return admit(m, "tandem_is_pair", v) && tag_of(v.bits) == TAG_PAIR;
}

tandem_type tandem_type_of(tandem_mutator *m, tandem_value v) {
    static const tandem_type types[NO_TAG] = {[TAG_FIXNUM] = TANDEM_TYPE_FIXNUM,
                                              [TAG_PAIR] = TANDEM_TYPE_PAIR,
                                              [TAG_VECTOR] = TANDEM_TYPE_VECTOR,
                                              [TAG_BYTES] = TANDEM_TYPE_BYTES,
                                              [TAG_CELL] = TANDEM_TYPE_CELL};
    if (!admit(m, __func__, v))
        return TANDEM_TYPE_NONE;
    return tandem_is_nil(v) ? TANDEM_TYPE_NIL : types[tag_of(v.bits)];
}
