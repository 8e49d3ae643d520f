/* Tandem, through its public API. */
#include "stress/bench/subject.h"
#include "stress/bench/workloads/shapes.h"

#include <stdio.h>
#include <tandem/template.h>

typedef tandem_mutator peer_thread;
typedef tandem_value peer_value;

static tandem_heap *heap;
static const tandem_template *node_type;
static _Thread_local tandem_mutator *attached;

static peer_thread *peer_attach(void) {
    attached = attach_and_enter(heap);
    for (size_t slot = 0; slot < KEPT_SLOTS; slot++)
        must(tandem_push(attached, TANDEM_NIL));
    return attached;
}

#define peer_finish tandem_leave
#define peer_nil() TANDEM_NIL
#define peer_is_nil tandem_is_nil
#define peer_number tandem_fixnum
#define peer_number_of tandem_fixnum_value
#define peer_cons tandem_cons
#define peer_car tandem_car
#define peer_cdr tandem_cdr
#define peer_set_cdr(t, pair, v) must(tandem_set_cdr(t, pair, v))
#define peer_vector(t, count) tandem_vector(t, count, TANDEM_NIL)
#define peer_ref tandem_vector_ref
#define peer_set(t, vector, i, v) must(tandem_vector_set(t, vector, i, v))
#define peer_bytes tandem_bytes
#define peer_data tandem_bytes_data
#define peer_child tandem_record_get
#define peer_set_child(t, node, side, v) must(tandem_record_set(t, node, side, v))
#define peer_label(t, node) tandem_record_get_int(t, node, NODE_LABEL)
#define peer_checked checked
#define peer_keep(t, slot, v) must(tandem_poke(t, slot, v))
#define peer_kept tandem_peek
#define peer_yield tandem_yield
#define PEER_FREES false

static inline peer_value peer_node(peer_thread *t, peer_value left, peer_value right,
                                   int64_t label) {
    const tandem_field_init fields[NODE_FIELDS] = {[NODE_LEFT].value = left,
                                                   [NODE_RIGHT].value = right,
                                                   [NODE_LABEL].integer = label,
                                                   [NODE_SPARE].integer = 0};
    return tandem_record(t, node_type, fields);
}

#include "stress/bench/workloads/all.h"

static void start(const char *options) {
    static const tandem_field fields[NODE_FIELDS] = {
        [NODE_LEFT] = {"left", TANDEM_FIELD_VALUE, NULL},
        [NODE_RIGHT] = {"right", TANDEM_FIELD_VALUE, NULL},
        [NODE_LABEL] = {"label", TANDEM_FIELD_INT, NULL},
        [NODE_SPARE] = {"spare", TANDEM_FIELD_INT, NULL}};
    static const tandem_template_spec node = {
        .name = "node", .fields = fields, .field_count = NODE_FIELDS};
    heap = create_heap(options);
    must(tandem_template_create(heap, &node, &node_type));
}

static void give_back(void) {
    must(tandem_collect(attached, TANDEM_COMPACT));
}

static void print_counts(void) {
    const tandem_stats stats = tandem_heap_stats(heap);
    printf("cycles %ju\nmoved_mib %f\n", (uintmax_t)stats.cycles,
           (double)stats.relocated_bytes / MIB);
    printf("longest_wait_us %f\n", (double)stats.stall_ns_max / 1e3);
}

const engine tandem_engine = {start, run_workload, give_back, print_counts};
