#include "stress/harness/oracle/guise.h"

#include <tandem/bibop.h>

#include <inttypes.h>

#define WIDE (INT64_C(1) << 50)

tandem_value guise_of(const worker *w, uint64_t number, uint64_t turn) {
    switch (turn % 4) {
    case 0:
        return tandem_fixnum((int64_t)number);
    case 1:
        return tandem_vector(w->m, 1, tandem_fixnum((int64_t)number));
    case 2:
        return tandem_fixnum((int64_t)number - WIDE);
    default:
        return tandem_flonum(w->m, (double)number);
    }
}

uint64_t guise_number(const worker *w, tandem_value guise, const char *what) {
    const tandem_type type = tandem_type_of(w->m, guise);
    if (type == TANDEM_TYPE_FLONUM) {
        const double number = tandem_flonum_value(w->m, guise);
        if (!(number >= 0 && number < (double)WIDE))
            worker_fault(w, "%s has become %g", what, number);
        return (uint64_t)number;
    }
    if (type == TANDEM_TYPE_VECTOR) {
        expect_length(w, guise, type, 1, what);
        guise = tandem_vector_ref(w->m, guise, 0);
    }
    expect_type(w, guise, TANDEM_TYPE_FIXNUM, what);
    const int64_t number = tandem_fixnum_value(guise);
    return (uint64_t)(number < 0 ? number + WIDE : number);
}

void expect_count(const worker *w, uint64_t found, uint64_t *known, bool is_writer,
                  const char *what) {
    if (found < *known || (is_writer && found != *known))
        worker_fault(w, "%s was %" PRIu64 " and is now %" PRIu64 ": a write was lost", what, *known,
                     found);
    *known = found;
}
