/* One thread's graph over again, in malloc memory. The thread makes each change to both, and an
 * audit demands that they are the same graph: the same shapes and payloads, one object for each
 * node, and one node for each object. */
#ifndef STRESS_HARNESS_ORACLE_SHADOW_H
#define STRESS_HARNESS_ORACLE_SHADOW_H

#include "stress/harness/oracle/field.h"

typedef struct shadow_node shadow_node;

/* A node; or without one, a fixnum or nil. */
typedef struct {
    shadow_node *node;
    int64_t number;
} shadow_ref;

#define SHADOW_NIL ((shadow_ref){.number = INT64_MIN})

struct shadow_node {
    shadow_node *older;
    shadow_node *next_to_audit;
    uint64_t serial;
    uint64_t audit;     /* the latest that reached it */
    tandem_value value; /* as that audit found it: loose */
    tandem_type type;
    uint32_t hash; /* its identity hash, or 0 */
    size_t length; /* of the fields, or of the payload */
    unsigned char *payload;
    shadow_ref fields[];
};

typedef struct {
    shadow_node *newest;
    size_t nodes;
    size_t bytes; /* about what the nodes' objects take in the heap */
    uint64_t serials;
    uint64_t audits;
} shadow;

/* The caller fills in the fields, or the payload. */
shadow_node *shadow_add(shadow *self, tandem_type type, size_t length);
void shadow_finish(shadow *self);

/* What a flonum, bignum or symbol stands for. No other thread has the same. */
uint64_t shadow_atom_number(const worker *w, const shadow_node *node);
/* The value of a reference that has no node. */
tandem_value shadow_immediate(shadow_ref ref);
bool shadow_identical(shadow_ref a, shadow_ref b);
/* Compares type, length and number. The value is field `i` of the holder, or else anchor `i`. */
void shadow_expect(const worker *w, shadow_ref ref, tandem_value v, const shadow_node *holder,
                   size_t i);
void shadow_expect_payload(const worker *w, const shadow_node *node, tandem_value v);

/* Compares all that the anchors reach, within one section, and frees the other nodes. */
void shadow_audit(shadow *self, const worker *w, size_t anchors, const shadow_ref *refs,
                  const tandem_value *values);

static inline bool shadow_has_fields(shadow_ref ref) {
    return ref.node != NULL && ref.node->type != TANDEM_TYPE_BYTES && ref.node->length > 0;
}

#endif
