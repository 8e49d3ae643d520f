#include "stress/harness/oracle/atom.h"

#include <tandem/bibop.h>

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    char text[96];
    size_t length;
} spelling;

/* A bignum's digits or a symbol's name, of many lengths. */
static spelling spell(uint64_t number) {
    spelling result;
    result.length = (size_t)snprintf(result.text, sizeof result.text, "%s1%0*" PRIu64,
                                     number % 2 != 0 ? "-" : "", (int)(number % 47), number);
    return result;
}

tandem_value atom_of(const worker *w, tandem_type type, uint64_t number) {
    if (type == TANDEM_TYPE_FLONUM)
        return tandem_flonum(w->m, (double)number);
    const spelling name = spell(number);
    if (type == TANDEM_TYPE_SYMBOL)
        return tandem_intern(w->m, name.text, name.length);
    tandem_value bignum = TANDEM_NONE;
    worker_had_memory(w, tandem_bignum_parse(w->m, name.text, name.length, &bignum));
    return bignum;
}

static bool stands_for(const worker *w, tandem_value v, tandem_type type, uint64_t number) {
    if (type == TANDEM_TYPE_FLONUM)
        return tandem_flonum_value(w->m, v) == (double)number;
    const spelling name = spell(number);
    spelling found;
    const char *text = found.text;
    if (type == TANDEM_TYPE_SYMBOL)
        text = tandem_symbol_name(w->m, v, &found.length);
    else
        found.length = tandem_bignum_print(w->m, v, found.text, sizeof found.text);
    return found.length == name.length && memcmp(text, name.text, name.length + 1) == 0;
}

void expect_atom(const worker *w, tandem_value v, tandem_type type, uint64_t number,
                 const char *what) {
    expect_type(w, v, type, what);
    if (!stands_for(w, v, type, number))
        worker_fault(w, "%s, %s, no longer stands for %" PRIu64, what, type_name(type), number);
}

void expect_hash(const worker *w, tandem_value v, uint32_t *known, const char *what) {
    const uint32_t hash = tandem_identity_hash(w->m, v);
    if (*known == 0)
        *known = hash;
    else if (hash != *known)
        worker_fault(w, "the identity hash of %s has changed", what);
}
