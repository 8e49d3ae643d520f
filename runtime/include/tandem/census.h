/* What is alive in a heap, by space and by template. */
#ifndef TANDEM_CENSUS_H
#define TANDEM_CENSUS_H

#include <tandem/template.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    tandem_type space;
    const tandem_template *record_type; /* NULL in the entry for the whole space */
    const char *name;                   /* of the space, such as "vector", or of the template */
    uint64_t cells;                     /* objects; for compact lists and NQL cells, words */
    uint64_t bytes;
} tandem_census_entry;

typedef void tandem_census_visitor(const tandem_census_entry *entry, void *context);

/* Waits for a cycle as tandem_collect does, and reports what it found: each space that has live
 * cells, and then each template that has live records, the most bytes first. Pure space is not
 * counted. What other threads allocate during the cycle may count as live. */
TANDEM_DETAIL_API tandem_status tandem_census(tandem_mutator *m, tandem_census_visitor *visit,
                                              void *context);

#ifdef __cplusplus
}
#endif

#endif
