/* This is Hansen's COLLECT: the elements of a list come before the list, and its pairs are
 * consecutive. A stack takes the place of his recursion. Unlike his, it begins a list at its head
 * even when it meets the middle first, so an interior pointer cuts no list in two. */
#include "mutator/image/graph.h"

/* These stand in for a node's number while it has neither of the paper's marks, or m1 alone. */
#define UNSEEN SIZE_MAX
#define UNDER_WAY (SIZE_MAX - 1)

enum {
    FRAME_HEAD,
    FRAME_NODE,
    FRAME_FIELD,
    FRAME_WORDS,
    /* An entry of NQL cells is read into adjacent words. With a link, these fill a segment well. */
    USUAL_NQL_CELLS = 1023
};

/* Of the pairs that share a tail, its predecessor gets it, or else the first. */
static void choose_leaders(image_graph *graph) {
    for (size_t i = 0; i < graph->shot.order.count; i++) {
        const size_t node = graph->shot.order.words[i];
        const entry_kind kind = kind_of_node(graph, node);
        const size_t rest =
            is_list_entry(kind) ? node_in(field_of_node(graph, node, SIDE_CDR)) : NO_NODE;
        if (rest != NO_NODE && kind_of_node(graph, rest) == kind &&
            (graph->leaders[rest] == NO_NODE || snapshot_predecessor(&graph->shot, rest) == node))
            graph->leaders[rest] = node;
    }
}

/* A circle is cut at this node, or at the weak glue before it. */
static size_t find_head(image_graph *graph, size_t node) {
    size_t head = node;
    while (graph->leaders[head] != NO_NODE && graph->leaders[head] != node)
        head = graph->leaders[head];
    if (graph->leaders[head] == NO_NODE)
        return head;
    for (head = node; has_strong_glue(graph, head);)
        head = graph->leaders[head];
    graph->leaders[head] = NO_NODE;
    return head;
}

/* A list is cut only at weak glue, so a piece is longer than usual only if it is one strong run. */
static void cut_nql_list(image_graph *graph, size_t head) {
    size_t run = head;
    size_t run_length = 0;
    size_t length_before = 0;
    for (size_t node = head; node != NO_NODE; node = follower_of(graph, node)) {
        if (!has_strong_glue(graph, node)) {
            run = node;
            length_before += run_length;
            run_length = 0;
        }
        if (length_before + ++run_length > USUAL_NQL_CELLS) {
            graph->leaders[run] = NO_NODE;
            length_before = 0;
        }
    }
}

static bool begin_entry(image_graph *graph, word_stack *frames, word field) {
    const size_t target = node_in(field);
    if (target == NO_NODE || graph->numbers[target] != UNSEEN)
        return true;
    size_t head = find_head(graph, target);
    if (kind_of_node(graph, head) == ENTRY_NQL_LIST) {
        cut_nql_list(graph, head);
        head = find_head(graph, target);
    }
    for (size_t node = head; node != NO_NODE; node = follower_of(graph, node))
        graph->numbers[node] = UNDER_WAY;
    const word frame[FRAME_WORDS] = {[FRAME_HEAD] = head, [FRAME_NODE] = head};
    return word_stack_push_all(frames, frame, FRAME_WORDS);
}

static bool end_entry(image_graph *graph, size_t head) {
    for (size_t node = head; node != NO_NODE; node = follower_of(graph, node))
        graph->numbers[node] = graph->object_count++;
    return word_stack_push(&graph->entries, head);
}

static bool step(image_graph *graph, word_stack *frames) {
    word *const frame = &frames->words[frames->count - FRAME_WORDS];
    const size_t node = frame[FRAME_NODE];
    /* A pair's further fields lead nowhere new, since its predecessor is in the same entry. */
    const size_t field_count = is_list_entry(kind_of_node(graph, node))
                                   ? PAIR_PREDECESSOR
                                   : snapshot_field_count(&graph->shot, node);
    if (frame[FRAME_FIELD] == field_count) {
        frames->count -= FRAME_WORDS;
        return end_entry(graph, frame[FRAME_HEAD]);
    }
    const word field = field_of_node(graph, node, frame[FRAME_FIELD]++);
    const size_t follower = follower_of(graph, node);
    if (follower != NO_NODE) {
        frame[FRAME_NODE] = follower;
        frame[FRAME_FIELD] = 0;
    }
    return begin_entry(graph, frames, field);
}

tandem_status graph_collect(image_graph *graph) {
    const size_t count = walker_node_count(&graph->shot.walk);
    graph->leaders = allocate_scratch(count, sizeof(size_t));
    graph->numbers = allocate_scratch(count, sizeof(size_t));
    if (!graph->leaders || !graph->numbers)
        return TANDEM_NO_MEMORY;
    for (size_t node = 0; node < count; node++) {
        graph->leaders[node] = NO_NODE;
        graph->numbers[node] = UNSEEN;
    }
    choose_leaders(graph);
    word_stack frames = {0};
    bool has_memory = begin_entry(graph, &frames, graph->shot.root);
    while (has_memory && frames.count > 0)
        has_memory = step(graph, &frames);
    word_stack_free(&frames);
    return has_memory ? TANDEM_OK : TANDEM_NO_MEMORY;
}
