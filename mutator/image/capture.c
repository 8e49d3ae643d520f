/* Capture adds to a snapshot what only an image needs: a kind of entry for each node, and a number
 * for each template. */
#include "mutator/checks.h"
#include "mutator/image/graph.h"
#include "mutator/records/records.h"

static const uint8_t kinds_by_type[TYPE_COUNT] = {
    [TANDEM_TYPE_PAIR] = ENTRY_LIST,     [TANDEM_TYPE_VECTOR] = ENTRY_VECTOR,
    [TANDEM_TYPE_BYTES] = ENTRY_BYTES,   [TANDEM_TYPE_RECORD] = ENTRY_RECORD,
    [TANDEM_TYPE_FLONUM] = ENTRY_FLONUM, [TANDEM_TYPE_BIGNUM] = ENTRY_BIGNUM,
    [TANDEM_TYPE_SYMBOL] = ENTRY_SYMBOL, [TANDEM_TYPE_HUNK] = ENTRY_HUNK,
    [TANDEM_TYPE_ARRAY] = ENTRY_ARRAY,   [TANDEM_TYPE_CELL] = ENTRY_CELL,
    [TANDEM_TYPE_WEAK] = ENTRY_WEAK};

static tandem_status number_template(image_graph *graph, const tandem_template *type) {
    if (address_map_find(&graph->template_numbers, (word)type))
        return TANDEM_OK;
    if (type->spec.discard)
        return fail(TANDEM_BAD_ARGUMENT,
                    "tandem_image_write: a '%s' has a discard action, so it owns something "
                    "outside the heap, which an image cannot hold",
                    type->name);
    return address_map_add(&graph->template_numbers, (word)type, graph->templates.count) &&
                   word_stack_push(&graph->templates, (word)type)
               ? TANDEM_OK
               : TANDEM_NO_MEMORY;
}

static tandem_status number_if_immediate(image_graph *graph, tandem_mutator *m, word field) {
    return is_immediate(field) ? number_template(graph, template_of(m, field)) : TANDEM_OK;
}

static tandem_status capture_node(image_graph *graph, tandem_mutator *m, size_t node) {
    const word object = snapshot_object(&graph->shot, node);
    graph->kinds[node] = kinds_by_type[type_of(m, object)];
    if (graph->kinds[node] == 0)
        return fail(TANDEM_BAD_ARGUMENT, "tandem_image_write: an image cannot hold %s",
                    describe_value(m, object));
    tandem_status status = kind_of_node(graph, node) == ENTRY_RECORD
                               ? number_template(graph, header_of(object))
                               : TANDEM_OK;
    for (size_t i = 0; i < snapshot_field_count(&graph->shot, node) && status == TANDEM_OK; i++)
        status = number_if_immediate(graph, m, field_of_node(graph, node, i));
    return status;
}

static bool lies_in(const image_graph *graph, const tandem_mutator *m, size_t node,
                    tandem_layout pair_layout) {
    return space_of(&m->heap->memory, snapshot_object(&graph->shot, node)) ==
           &m->heap->spaces[pair_layout];
}

/* The format has a kind of entry for NQL cells. In a heap whose every pair is such a cell, only a
 * tag or strong glue shows that they are meant as more than pairs. */
static void set_nql_cells_apart(image_graph *graph, const tandem_mutator *m) {
    const tandem_layout nql = layout_of_entry(ENTRY_NQL_LIST, &m->heap->config);
    const word_stack *const order = &graph->shot.order;
    bool are_meant = nql != layout_of_entry(ENTRY_LIST, &m->heap->config);
    for (size_t i = 0; i < order->count && !are_meant; i++) {
        const size_t node = order->words[i];
        are_meant = lies_in(graph, m, node, nql) &&
                    (has_strong_glue(graph, node) || snapshot_tags(&graph->shot, node) != 0);
    }
    for (size_t i = 0; i < order->count && are_meant; i++)
        if (lies_in(graph, m, order->words[i], nql))
            graph->kinds[order->words[i]] = ENTRY_NQL_LIST;
}

tandem_status graph_capture(image_graph *graph, tandem_mutator *m, word root) {
    snapshot *const shot = &graph->shot;
    tandem_status status = snapshot_take(shot, m, root, VIEW_CONTENTS);
    if (status != TANDEM_OK)
        return status;
    graph->kinds = allocate_scratch(walker_node_count(&shot->walk), sizeof *graph->kinds);
    if (!graph->kinds)
        return TANDEM_NO_MEMORY;
    status = number_if_immediate(graph, m, shot->root);
    for (size_t i = 0; i < shot->order.count && status == TANDEM_OK; i++)
        status = capture_node(graph, m, shot->order.words[i]);
    if (status == TANDEM_OK)
        set_nql_cells_apart(graph, m);
    return status;
}
