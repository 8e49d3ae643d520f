/* A record is the address of its template, and then a word for each field (after Fenichel 1970). */
#ifndef MUTATOR_RECORDS_RECORDS_H
#define MUTATOR_RECORDS_RECORDS_H

#include "mutator/barrier.h"

enum {
    TEMPLATE_WORD,
    FIRST_FIELD_WORD
};

/* Returns NULL for a value that is neither a record nor an immediate. */
static inline const tandem_template *template_of(tandem_mutator *m, word value) {
    if (tag_of(value) == TAG_RECORD)
        return (const tandem_template *)select_component(m, value, TEMPLATE_WORD);
    return is_immediate(value) ? template_of_immediate(&m->heap->templates, value) : NULL;
}

/* These two report misuse and return false if the template or the value will not do. */
bool admit_template(const tandem_mutator *m, const char *function, const tandem_template *type,
                    bool has_fields);
bool suits_field(tandem_mutator *m, const char *function, const tandem_template *type, size_t field,
                 word value);

#endif
