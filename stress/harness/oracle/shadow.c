#include "stress/harness/oracle/shadow.h"

#include "stress/harness/fault.h"
#include "stress/harness/oracle/atom.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static size_t heap_bytes_of(const shadow_node *node) {
    return 16 + (node->type == TANDEM_TYPE_BYTES ? node->length : node->length * 8);
}

shadow_node *shadow_add(shadow *self, tandem_type type, size_t length) {
    const size_t tail = type == TANDEM_TYPE_BYTES ? length : length * sizeof(shadow_ref);
    shadow_node *const node = must_have(calloc(1, sizeof *node + tail));
    node->older = self->newest;
    node->serial = ++self->serials;
    node->type = type;
    node->length = length;
    node->payload = (unsigned char *)node->fields;
    self->newest = node;
    self->nodes++;
    self->bytes += heap_bytes_of(node);
    return node;
}

static void free_unreached(shadow *self) {
    for (shadow_node **link = &self->newest; *link != NULL;) {
        shadow_node *const node = *link;
        if (node->audit == self->audits) {
            link = &node->older;
            continue;
        }
        *link = node->older;
        self->nodes--;
        self->bytes -= heap_bytes_of(node);
        free(node);
    }
}

void shadow_finish(shadow *self) {
    self->audits++;
    free_unreached(self);
}

tandem_value shadow_immediate(shadow_ref ref) {
    return shadow_identical(ref, SHADOW_NIL) ? TANDEM_NIL : tandem_fixnum(ref.number);
}

bool shadow_identical(shadow_ref a, shadow_ref b) {
    return a.node == b.node && a.number == b.number;
}

static bool is_atom(const shadow_node *node) {
    return node->type == TANDEM_TYPE_FLONUM || node->type == TANDEM_TYPE_BIGNUM ||
           node->type == TANDEM_TYPE_SYMBOL;
}

uint64_t shadow_atom_number(const worker *w, const shadow_node *node) {
    return node->serial * w->crew->threads + w->index;
}

static bool resembles(const worker *w, shadow_ref ref, tandem_value v) {
    const shadow_node *const node = ref.node;
    if (node != NULL)
        return tandem_type_of(w->m, v) == node->type &&
               (!has_length(node->type) || length_of(w, v, node->type) == node->length);
    if (shadow_identical(ref, SHADOW_NIL))
        return tandem_is_nil(v);
    return tandem_is_fixnum(v) && tandem_fixnum_value(v) == ref.number;
}

static _Noreturn void report_difference(const worker *w, shadow_ref ref, tandem_value v,
                                        const shadow_node *holder, size_t i) {
    char place[128];
    if (holder != NULL)
        snprintf(place, sizeof place, "shadow graph: field %zu of node %" PRIu64 " (%s)", i,
                 holder->serial, type_name(holder->type));
    else
        snprintf(place, sizeof place, "shadow graph: anchor %zu", i);
    if (shadow_identical(ref, SHADOW_NIL))
        expect_type(w, v, TANDEM_TYPE_NIL, place);
    else if (ref.node == NULL)
        expect_number(w, v, ref.number, place);
    else if (has_length(ref.node->type))
        expect_length(w, v, ref.node->type, ref.node->length, place);
    else
        expect_type(w, v, ref.node->type, place);
    worker_fault(w, "%s is not the object that was stored there (%#" PRIxPTR ")", place, v.bits);
}

void shadow_expect(const worker *w, shadow_ref ref, tandem_value v, const shadow_node *holder,
                   size_t i) {
    if (!resembles(w, ref, v))
        report_difference(w, ref, v, holder, i);
}

void shadow_expect_payload(const worker *w, const shadow_node *node, tandem_value v) {
    if (node->length > 0 && memcmp(tandem_bytes_view(w->m, v), node->payload, node->length) != 0)
        worker_fault(w, "shadow graph: the %zu bytes of node %" PRIu64 " have changed",
                     node->length, node->serial);
}

typedef struct {
    const worker *worker;
    uint64_t number;
    shadow_node *to_do;
} audit;

static void reach(audit *self, shadow_ref ref, tandem_value v, const shadow_node *holder,
                  size_t i) {
    shadow_node *const node = ref.node;
    if (node != NULL && node->audit == self->number) {
        if (!tandem_eq(self->worker->m, node->value, v))
            report_difference(self->worker, ref, v, holder, i);
        return;
    }
    shadow_expect(self->worker, ref, v, holder, i);
    if (node == NULL)
        return;
    node->audit = self->number;
    node->value = v;
    node->next_to_audit = self->to_do;
    self->to_do = node;
}

/* Values with the same bits are one object, whatever the collector is doing. */
static void expect_distinct_objects(const shadow *self, const worker *w) {
    const size_t slots = 2 * self->nodes + 1;
    uintptr_t *const seen = must_have(calloc(slots, sizeof *seen));
    for (const shadow_node *node = self->newest; node != NULL; node = node->older) {
        dice hash = {node->value.bits};
        size_t slot = dice_below(&hash, slots);
        for (; seen[slot] != 0; slot = (slot + 1) % slots)
            if (seen[slot] == node->value.bits)
                worker_fault(w, "shadow graph: node %" PRIu64 " shares its object with another",
                             node->serial);
        seen[slot] = node->value.bits;
    }
    free(seen);
}

void shadow_audit(shadow *self, const worker *w, size_t anchors, const shadow_ref *refs,
                  const tandem_value *values) {
    audit walk = {.worker = w, .number = ++self->audits};
    for (size_t i = 0; i < anchors; i++)
        reach(&walk, refs[i], values[i], NULL, i);
    while (walk.to_do != NULL) {
        const shadow_node *const node = walk.to_do;
        walk.to_do = node->next_to_audit;
        if (node->type == TANDEM_TYPE_BYTES) {
            shadow_expect_payload(w, node, node->value);
            continue;
        }
        if (is_atom(node))
            expect_atom(w, node->value, node->type, shadow_atom_number(w, node),
                        "shadow graph: a node");
        for (size_t i = 0; i < node->length; i++)
            reach(&walk, node->fields[i], field_get(w, node->value, i), node, i);
    }
    free_unreached(self);
    expect_distinct_objects(self, w);
}
