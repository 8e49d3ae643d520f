/* This takes the retention graph breadth first. A node's note is its row, once it has been reached.
 * Before that it is its latest waiter: an ephemeron's value that is reached only if the node is. */
#include "mutator/debug/retention.h"

#include "mutator/bibop/arrays.h"
#include "mutator/checks.h"
#include "mutator/debug/probe.h"
#include "mutator/records/records.h"
#include "mutator/tables/tables.h"
#include "mutator/walk/fields.h"
#include "runtime/layouts/lists/list_word.h"

#define HAS_ROW (UINT64_C(1) << 63)

/* A waiter's index is that of the word after it, so 0 means none. */
enum {
    WAITER_HOLDER, /* This is a row, and the next is a node. */
    WAITER_VALUE,
    WAITER_EARLIER,
    WAITER_WORDS
};

typedef struct {
    retention *graph;
    walker walk;
    word_stack waiters;
    word_stack weak_edges; /* They lead to nodes, which may never get rows. */
    /* These describe the row that is being read. */
    size_t row, index;
    tandem_type type;
    const tandem_template_spec *spec;
    size_t first_element; /* The fields before this one have names, or hold no pointer. */
    size_t key;           /* This is the node of the latest weak field. */
} taker;

static bool append(taker *self, word_stack *stack, const word *words, size_t count) {
    return self->walk.status == TANDEM_OK &&
           walker_require(&self->walk, word_stack_push_all(stack, words, count));
}

static bool add_edge(taker *self, size_t from, size_t to, edge_kind kind, word label) {
    return append(self, &self->graph->edges, (const word[]){from, to, kind, label}, EDGE_WORDS);
}

static size_t add_row(taker *self, word object, const char *name, word waiter) {
    const word row[ROW_WORDS] = {
        [ROW_OBJECT] = object, [ROW_NAME] = (word)name, [ROW_WAITER] = waiter};
    append(self, &self->graph->rows, row, ROW_WORDS);
    return retention_row_count(self->graph) - 1;
}

/* Returns the node's row. */
static size_t reach(taker *self, size_t node) {
    word *const note = walker_note(&self->walk, node);
    if (!(*note & HAS_ROW))
        *note = HAS_ROW | add_row(self, walker_object(&self->walk, node), NULL, *note);
    return *note & ~HAS_ROW;
}

static void keep_value(taker *self, size_t holder, size_t key, size_t value_node) {
    const size_t value = reach(self, value_node);
    /* DevTools ignore the holder's edge, so they would find that nothing retains this value. */
    if (holder == key) {
        add_edge(self, holder, value, EDGE_NAMED, (word) "value");
        return;
    }
    add_edge(self, holder, value, EDGE_FROM_HOLDER, key);
    add_edge(self, key, value, EDGE_FROM_KEY, holder);
}

static void await_key(taker *self, size_t value_node) {
    word *const note = walker_note(&self->walk, self->key);
    const word waiter[WAITER_WORDS] = {self->row, value_node, *note};
    if (*note & HAS_ROW)
        keep_value(self, self->row, *note & ~HAS_ROW, value_node);
    else if (append(self, &self->waiters, waiter, WAITER_WORDS))
        *note = self->waiters.count;
}

/* Returns NULL for a field that has only an index. */
static const char *field_name(const taker *self, size_t index) {
    static const char *const names[TYPE_COUNT][PAIR_TAGS + 1] = {
        [TANDEM_TYPE_PAIR] = {"car", "cdr", "predecessor"},
        [TANDEM_TYPE_SYMBOL] = {"name", "value", "plist"},
        [TANDEM_TYPE_BIGNUM] = {"digits"},
        [TANDEM_TYPE_WEAK] = {"target", "value"},
        [TANDEM_TYPE_TABLE] = {"key", "value"}};
    if (self->spec)
        return index < self->spec->field_count ? self->spec->fields[index].name : NULL;
    if (self->type == TANDEM_TYPE_TABLE)
        index %= 2;
    return index <= PAIR_TAGS ? names[self->type][index] : NULL;
}

static bool add_field(void *context, field_role role, word value) {
    taker *const self = context;
    const size_t index = self->index++;
    const bool leads_on = role != FIELD_INT && role != FIELD_DOUBLE && is_pointer(value);
    const size_t node = leads_on ? walker_meet(&self->walk, value) : NO_NODE;
    if (role == FIELD_WEAK)
        self->key = node;
    if (node == NO_NODE)
        return self->walk.status == TANDEM_OK;
    const word name = (word)field_name(self, index);
    if (role == FIELD_WEAK)
        append(self, &self->weak_edges, (const word[]){self->row, node, EDGE_WEAK, name},
               EDGE_WORDS);
    else if (role == FIELD_EPHEMERAL && self->key != NO_NODE)
        await_key(self, node);
    else
        add_edge(self, self->row, reach(self, node), name ? EDGE_NAMED : EDGE_INDEXED,
                 name ? name : index - self->first_element);
    return self->walk.status == TANDEM_OK;
}

static size_t bytes_of(const tandem_mutator *m, word object) {
    return bytes_in_cell(segment_of(&m->heap->memory, object));
}

static bool is_followed_by_link(const tandem_mutator *m, word object) {
    return is_list_word(&m->heap->memory, object) &&
           kind_of(load_list_word(object)) == WORD_GLUED &&
           kind_of(load_list_word(next_word(object))) == WORD_LINK;
}

/* Counts the nodes, buckets and entries from a table's place down. NOLINTNEXTLINE(*-no-recursion)
 */
static size_t bytes_in_trie(tandem_mutator *m, word held, size_t level) {
    size_t bytes = tag_of(held) == TAG_VECTOR ? bytes_of(m, held) : 0;
    const trie_access access = through_barriers(m);
    if (is_trie_node(held, level)) {
        for (size_t i = 0; i < BRANCHES; i++)
            bytes += bytes_in_trie(m, select_component(m, held, NODE_FIRST_BRANCH + i), level + 1);
    } else {
        for (size_t i = 0; i < leaf_length(access, held); i++)
            bytes += bytes_of(m, leaf_entry(access, held, i));
    }
    return bytes;
}

static void read_row(taker *self, size_t row) {
    tandem_mutator *const m = self->walk.m;
    const word object = retention_row(self->graph, row)[ROW_OBJECT];
    if (object == NIL)
        return;
    for (size_t next = retention_row(self->graph, row)[ROW_WAITER]; next != 0;) {
        const word *const waiter = &self->waiters.words[next - WAITER_WORDS];
        keep_value(self, waiter[WAITER_HOLDER], row, waiter[WAITER_VALUE]);
        next = waiter[WAITER_EARLIER];
    }
    self->row = row;
    self->index = 0;
    self->type = type_of(m, object);
    self->spec = self->type == TANDEM_TYPE_RECORD ? &header_of(object)->spec : NULL;
    self->first_element = self->spec ? self->spec->field_count : 0;
    size_t bytes = bytes_of(m, object) + (is_followed_by_link(m, object) ? sizeof(word) : 0);
    if (self->type == TANDEM_TYPE_ARRAY) {
        const array_shape shape = shape_of_array(m, object);
        self->first_element = 1 + shape.rank;
        bytes += bytes_of(m, shape.data);
    }
    each_field(m, object, VIEW_RETENTION, add_field, self);
    if (self->type == TANDEM_TYPE_STACK)
        bytes += self->index * sizeof(slot);
    if (self->type == TANDEM_TYPE_TABLE)
        bytes += bytes_in_trie(m, select_component(m, object, TABLE_ROOT), 0);
    const char *const name =
        self->type == TANDEM_TYPE_PAIR ? "pair" : space_of(&m->heap->memory, object)->name;
    retention_row(self->graph, row)[ROW_NAME] = (word)(self->spec ? self->spec->name : name);
    retention_row(self->graph, row)[ROW_BYTES] = bytes;
}

/* The fields that are added next are the roots of this kind. */
static void begin_roots(taker *self, const char *name) {
    self->row = add_row(self, NIL, name, 0);
    self->index = 0;
    add_edge(self, 0, self->row, EDGE_INDEXED, self->row);
}

/* The lock keeps the collector from freeing a page. */
static void add_rootspace(taker *self, const char *name, rootspace *roots) {
    word_stack found = {0};
    pthread_mutex_lock(&roots->lock);
    for (const root_page *page = atomic_load(&roots->pages); page; page = page->next) {
        for (size_t i = 0; i < ROOTS_PER_PAGE; i++) {
            const word value = load_slot(&page->roots[i]);
            if (!is_vacant_root(value))
                append(self, &found, &value, 1);
        }
    }
    pthread_mutex_unlock(&roots->lock);
    begin_roots(self, name);
    for (size_t i = 0; i < found.count; i++)
        add_field(self, FIELD_STRONG, found.words[i]);
    word_stack_free(&found);
}

static void add_threads(taker *self, heap *owner) {
    pthread_mutex_lock(&owner->registry_lock);
    begin_roots(self, "(Current stacks)");
    for (const list_processor *p = first_processor(owner); p; p = p->next)
        add_field(self, FIELD_STRONG, load_slot(&p->stack));
    for (list_processor *p = first_processor(owner); p; p = p->next) {
        if (!p->is_attached)
            continue;
        begin_roots(self, "(Listpdl)");
        each_listpdl_slot(self->walk.m, &p->listpdl, add_field, self);
    }
    pthread_mutex_unlock(&owner->registry_lock);
}

/* A finalizer keeps its object only once it is queued. */
static void add_finalizers(taker *self, const finalizers *all) {
    tandem_mutator *const m = self->walk.m;
    begin_roots(self, "(Finalizer queue)");
    for (word cell = load_slot(&all->stacks[READY]); cell != NIL;
         cell = select_component(m, cell, FINALIZER_NEXT))
        add_field(self, FIELD_STRONG, select_component(m, cell, FINALIZER_OBJECT));
}

static bool has_bindings(tandem_mutator *m, word symbol) {
    const word value_cell = select_component(m, symbol, SYMBOL_VALUE_CELL);
    return select_component(m, symbol, SYMBOL_PLIST) != NIL ||
           (value_cell != NIL && select_component(m, value_cell, 0) != UNUSED);
}

static void add_obarray(taker *self, obarray *symbols) {
    begin_roots(self, "(Obarray)");
    for (obarray_shard *shard = symbols->shards; shard < symbols->shards + OBARRAY_SHARDS;
         shard++) {
        pthread_mutex_lock(&shard->lock);
        for (size_t i = 0; i < shard->capacity; i++) {
            const word symbol = shard->entries[i].symbol;
            if (symbol != NIL && has_bindings(self->walk.m, symbol))
                add_field(self, FIELD_STRONG, symbol);
        }
        pthread_mutex_unlock(&shard->lock);
    }
}

static void add_weak_edges(taker *self) {
    for (size_t i = 0; i < self->weak_edges.count; i += EDGE_WORDS) {
        const word *const edge = &self->weak_edges.words[i];
        const word note = *walker_note(&self->walk, edge[EDGE_TO]);
        if (note & HAS_ROW)
            add_edge(self, edge[EDGE_FROM], note & ~HAS_ROW, EDGE_WEAK, edge[EDGE_LABEL]);
    }
}

/* An heir gets a row of its own if a field leads to it. */
static void ignore_merge(void *context, size_t replaced, size_t heir, bool is_new) {
    (void)context;
    (void)replaced;
    (void)heir;
    (void)is_new;
}

tandem_status retention_take(retention *self, tandem_mutator *m) {
    *self = (retention){0};
    taker taking = {.graph = self, .walk = {.m = m, .on_merge = ignore_merge}};
    add_row(&taking, NIL, "", 0);
    add_rootspace(&taking, "(Roots)", &m->heap->roots);
    add_rootspace(&taking, "(Pins)", &m->heap->pins);
    add_threads(&taking, m->heap);
    add_finalizers(&taking, &m->heap->finalizers);
    add_obarray(&taking, &m->heap->obarray);
    for (size_t row = 0; row < retention_row_count(self) && taking.walk.status == TANDEM_OK; row++)
        read_row(&taking, row);
    add_weak_edges(&taking);
    walker_free(&taking.walk);
    word_stack_free(&taking.waiters);
    word_stack_free(&taking.weak_edges);
    return taking.walk.status;
}

void retention_free(retention *self) {
    word_stack_free(&self->rows);
    word_stack_free(&self->edges);
}
