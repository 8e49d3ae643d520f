/* A pure copy is made from a snapshot of the structure, in two passes: the first gives each node a
 * place in pure space, and the second fills the places. New segments join their spaces only at the
 * end, so a failure can give them back without the gc processor having seen them.
 *
 * The stores here take no barrier. A pure object is never traced, and points only to other pure
 * objects and to pinned symbols. */
#include "mutator/allocation/allocate.h"
#include "mutator/checks.h"
#include "mutator/lifetimes/pins.h"
#include "mutator/walk/snapshot.h"
#include "runtime/os/poison.h"

#include <string.h>

/* Each taking of segments from the pool is noted in this many words. */
enum {
    TAKEN_FIRST,
    TAKEN_SPAN,
    TAKEN_SPACE,
    TAKEN_WORDS
};

typedef struct {
    tandem_mutator *m;
    heap *heap;
    tandem_status status;
    snapshot graph;
    word *copies; /* Each node's entry is nil until the node has a place. */
    extent runs[MAX_SPACES];
    word_stack cells; /* It lists all that has been allocated, with links and boxes. */
    word_stack taken;
} purifier;

static word give_up(purifier *self, tandem_status status) {
    self->status = status;
    return NONE;
}

static bool add_run(purifier *self, space *home, size_t span) {
    segment *const first = take_segments(self->m, home, span, &self->m->promise);
    if (!first) {
        out_of_memory(self->m, home, span * SEGMENT_SIZE);
        return false;
    }
    const word taken[TAKEN_WORDS] = {
        [TAKEN_FIRST] = (word)first, [TAKEN_SPAN] = span, [TAKEN_SPACE] = (word)home};
    if (!word_stack_push_all(&self->taken, taken, TAKEN_WORDS)) {
        pool_give(&self->heap->pool, first, span, home->quota);
        return false;
    }
    const uintptr_t start = segment_start(&self->heap->memory, first);
    self->runs[home->id] =
        (extent){start, start + span * home->cells_per_segment * home->cell_size};
    return true;
}

static bool has_room(const purifier *self, const space *home, size_t bytes) {
    return self->runs[home->id].end - self->runs[home->id].next >= bytes;
}

static bool make_room(purifier *self, space *home, size_t bytes) {
    if (self->status == TANDEM_OK && !has_room(self, home, bytes) &&
        !add_run(self, home, divide_up(bytes, SEGMENT_SIZE)))
        give_up(self, TANDEM_NO_MEMORY);
    return self->status == TANDEM_OK;
}

static word allocate_pure(purifier *self, space *home, size_t bytes) {
    if (!make_room(self, home, bytes))
        return NONE;
    const word cell = self->runs[home->id].next + home->tag;
    self->runs[home->id].next += bytes;
    unpoison_memory(address_of(cell), bytes);
    return word_stack_push(&self->cells, cell) ? cell : give_up(self, TANDEM_NO_MEMORY);
}

static space *home_of(const purifier *self, size_t node) {
    return space_of(&self->heap->memory, snapshot_object(&self->graph, node));
}

static size_t bytes_of(const purifier *self, size_t node) {
    return bytes_in_cell(segment_of(&self->heap->memory, snapshot_object(&self->graph, node)));
}

/* A pure object and a symbol stand for themselves. */
static bool needs_copy(const purifier *self, size_t node) {
    return !is_pure(&self->heap->memory, snapshot_object(&self->graph, node)) &&
           home_of(self, node)->type != TANDEM_TYPE_SYMBOL;
}

static word cdr_of(const purifier *self, size_t pair) {
    return snapshot_fields(&self->graph, pair)[SIDE_CDR];
}

/* Returns the pair's cdr if that is a pair of the same space that has yet to get a place. */
static size_t unplaced_rest(const purifier *self, size_t pair) {
    const size_t rest = node_in(cdr_of(self, pair));
    return rest != NO_NODE && self->copies[rest] == NIL && needs_copy(self, rest) &&
                   home_of(self, rest) == home_of(self, pair)
               ? rest
               : NO_NODE;
}

/* Returns the next cell of the pair's strong run, or NO_NODE. */
static size_t glued_rest(const purifier *self, size_t pair) {
    const size_t rest = unplaced_rest(self, pair);
    return rest != NO_NODE && snapshot_predecessor(&self->graph, rest) == pair ? rest : NO_NODE;
}

/* A strong run must be sequential, and may need a link after it. */
static size_t bytes_for_run(const purifier *self, size_t first) {
    size_t cells = 1;
    for (size_t pair = first; pair != NO_NODE; pair = glued_rest(self, pair))
        cells++;
    return cells * home_of(self, first)->cell_size;
}

/* Returns the pair to place directly after this one, or NO_NODE. */
static size_t next_in_sequence(const purifier *self, size_t pair) {
    const size_t rest = unplaced_rest(self, pair);
    if (rest == NO_NODE || rest == glued_rest(self, pair))
        return rest;
    return snapshot_predecessor(&self->graph, rest) == NO_NODE &&
                   has_room(self, home_of(self, rest), bytes_for_run(self, rest))
               ? rest
               : NO_NODE;
}

/* Places as much of a list as can be sequential, from the start of this pair's strong run. */
static void place_sequence(purifier *self, size_t pair) {
    space *const home = home_of(self, pair);
    while (snapshot_predecessor(&self->graph, pair) != NO_NODE)
        pair = snapshot_predecessor(&self->graph, pair);
    size_t last = pair;
    make_room(self, home, bytes_for_run(self, pair));
    for (; pair != NO_NODE && self->status == TANDEM_OK; pair = next_in_sequence(self, pair)) {
        self->copies[pair] = allocate_pure(self, home, home->cell_size);
        last = pair;
    }
    if (cdr_of(self, last) != NIL)
        allocate_pure(self, home, home->cell_size);
}

static void place(purifier *self, size_t node) {
    const word object = snapshot_object(&self->graph, node);
    space *const home = home_of(self, node);
    if (!needs_copy(self, node))
        self->copies[node] = object;
    else if (home->type == TANDEM_TYPE_WEAK || home->type == TANDEM_TYPE_TABLE ||
             home->type == TANDEM_TYPE_STACK)
        give_up(self, fail(TANDEM_BAD_ARGUMENT, "tandem_purify: %s cannot be pure",
                           describe_type(home->type)));
    else if (home->type == TANDEM_TYPE_RECORD && header_of(object)->spec.discard)
        give_up(self, fail(TANDEM_BAD_ARGUMENT,
                           "tandem_purify: a '%s' has a discard action, and cannot be pure",
                           header_of(object)->name));
    else if (home->type == TANDEM_TYPE_PAIR && operations_of(self->m, object)->sequences)
        place_sequence(self, node);
    else
        self->copies[node] = allocate_pure(self, home, bytes_of(self, node));
}

/* Returns what stands for a field of the snapshot in pure space. */
static word translate(const purifier *self, word field) {
    if (node_in(field) != NO_NODE)
        return self->copies[node_in(field)];
    return is_index_of(INDEX_OF_INT, field) || is_index_of(INDEX_OF_DOUBLE, field)
               ? snapshot_raw_bits(&self->graph, field)
               : field;
}

static word translate_side(purifier *self, const pair_operations *operations, word field,
                           uint16_t tags) {
    const word value = translate(self, field);
    if (!operations->needs_box || !operations->needs_box(value, tags))
        return value;
    const word box = allocate_pure(self, &self->heap->spaces[BOX_SPACE], sizeof(word));
    if (box != NONE)
        *words_of(box) = value;
    return box;
}

static void fill_pair(purifier *self, size_t pair) {
    const snapshot *const graph = &self->graph;
    const pair_operations *const operations = operations_of(self->m, snapshot_object(graph, pair));
    const size_t predecessor = snapshot_predecessor(graph, pair);
    pair_contents contents = {.tags = snapshot_tags(graph, pair),
                              .predecessor =
                                  predecessor == NO_NODE ? NIL : self->copies[predecessor]};
    contents.car =
        translate_side(self, operations, snapshot_fields(graph, pair)[SIDE_CAR], contents.tags);
    contents.cdr = translate_side(self, operations, cdr_of(self, pair), 0);
    if (self->status == TANDEM_OK)
        operations->fill_pure(self->m, self->copies[pair], &contents);
}

static void fill(purifier *self, size_t node) {
    if (home_of(self, node)->type == TANDEM_TYPE_PAIR) {
        fill_pair(self, node);
        return;
    }
    const snapshot *const graph = &self->graph;
    const word object = snapshot_object(graph, node);
    copy_unseen(self->m, object, self->copies[node], bytes_of(self, node));
    word *const fields = words_of(self->copies[node]) + first_field_word(self->m, object);
    for (size_t i = 0; i < snapshot_field_count(graph, node); i++)
        fields[i] = translate(self, snapshot_fields(graph, node)[i]);
}

/* Nothing will trace or update the copy's pointers to the symbol. */
static void pin_symbol(purifier *self, word symbol) {
    slot *const is_pinned = &slots_of(symbol)[SYMBOL_IS_PINNED];
    if (load_slot(is_pinned) != NIL)
        return;
    if (pin(self->m, symbol))
        store_slot(is_pinned, tandem_fixnum(1).bits);
    else
        give_up(self, TANDEM_NO_MEMORY);
}

static void copy_graph(purifier *self) {
    const word *const nodes = self->graph.order.words;
    const size_t count = self->graph.order.count;
    for (size_t i = 0; i < count && self->status == TANDEM_OK; i++)
        if (self->copies[nodes[i]] == NIL)
            place(self, nodes[i]);
    for (size_t i = 0; i < count && self->status == TANDEM_OK; i++)
        if (needs_copy(self, nodes[i]))
            fill(self, nodes[i]);
    /* A pin cannot be taken back, so the pins come after all else that can fail. */
    for (size_t i = 0; i < count && self->status == TANDEM_OK; i++)
        if (home_of(self, nodes[i])->type == TANDEM_TYPE_SYMBOL)
            pin_symbol(self, self->copies[nodes[i]]);
}

static void commit(purifier *self) {
    for (size_t i = 0; i < self->taken.count; i += TAKEN_WORDS) {
        const word *const taken = &self->taken.words[i];
        space_adopt_pure((space *)taken[TAKEN_SPACE], &self->heap->memory,
                         (segment *)taken[TAKEN_FIRST], taken[TAKEN_SPAN]);
    }
    for (size_t i = 0; i < self->cells.count; i++)
        store_mark(mark_of(&self->heap->memory, self->cells.words[i]), MARK_PURE);
    memcpy(self->heap->pure_runs, self->runs, sizeof self->runs);
}

static void roll_back(purifier *self) {
    for (size_t i = 0; i < self->taken.count; i += TAKEN_WORDS) {
        const word *const taken = &self->taken.words[i];
        pool_give(&self->heap->pool, (segment *)taken[TAKEN_FIRST], taken[TAKEN_SPAN],
                  ((space *)taken[TAKEN_SPACE])->quota);
    }
}

static word purify(purifier *self, word value) {
    self->status = snapshot_take(&self->graph, self->m, value, VIEW_STORAGE);
    if (self->status != TANDEM_OK)
        return NONE;
    self->copies = allocate_scratch(walker_node_count(&self->graph.walk), sizeof(word));
    if (!self->copies)
        return give_up(self, TANDEM_NO_MEMORY);
    memcpy(self->runs, self->heap->pure_runs, sizeof self->runs);
    copy_graph(self);
    if (self->status != TANDEM_OK) {
        roll_back(self);
        return NONE;
    }
    commit(self);
    return translate(self, self->graph.root);
}

tandem_status tandem_purify(tandem_mutator *m, tandem_value v, tandem_value *copy) {
    if (!copy)
        return MISUSE(m, __func__, "the result pointer is NULL");
    *copy = TANDEM_NONE;
    purifier self = {.m = m, .heap = m->heap, .status = admit_to_store(m, __func__, v)};
    if (self.status != TANDEM_OK)
        return self.status;
    pthread_mutex_lock(&m->heap->resize_lock);
    *copy = loose(m, purify(&self, stored_form(v)));
    pthread_mutex_unlock(&m->heap->resize_lock);
    snapshot_free(&self.graph);
    system_free(self.copies);
    word_stack_free(&self.cells);
    word_stack_free(&self.taken);
    return self.status;
}
