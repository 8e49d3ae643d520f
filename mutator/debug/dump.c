/* tandem_dump_heap writes the retention graph as V8's .heapsnapshot: JSON with flat arrays of nodes
 * and of edges, which are grouped by the node that they leave, and a table of strings. DevTools
 * read it as a stream, so the members must come in this order. */
#include "mutator/checks.h"
#include "mutator/debug/retention.h"
#include "runtime/file_errors.h"
#include "runtime/support/printable.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <tandem/debug.h>

static const char meta[] =
    "{\"snapshot\":{\"meta\":{"
    "\"node_fields\":[\"type\",\"name\",\"id\",\"self_size\",\"edge_count\"],"
    "\"node_types\":[[\"hidden\",\"array\",\"string\",\"object\",\"code\",\"closure\",\"regexp\","
    "\"number\",\"native\",\"synthetic\",\"concatenated string\",\"sliced string\",\"symbol\"],"
    "\"string\",\"number\",\"number\",\"number\"],"
    "\"edge_fields\":[\"type\",\"name_or_index\",\"to_node\"],"
    "\"edge_types\":[[\"context\",\"element\",\"property\",\"internal\",\"hidden\",\"shortcut\","
    "\"weak\"],\"string_or_number\",\"node\"]},";

/* These are counts and indexes of the lists above. */
enum {
    V8_NODE_FIELDS = 5,
    V8_OBJECT = 3,
    V8_SYNTHETIC = 9,
    V8_SYMBOL = 12,
    V8_ELEMENT = 1,
    V8_PROPERTY = 2,
    V8_INTERNAL = 3,
    V8_WEAK = 6
};

enum {
    PIECE_BYTES = 160
};

typedef struct {
    word_stack storage;
    size_t length;
} text;

typedef struct {
    tandem_mutator *m;
    retention graph;
    text file, strings;
    size_t string_count;
    address_map string_indexes;
    bool lacks_memory;
} writer;

static void append(writer *self, text *to, const void *bytes, size_t length) {
    const size_t words = divide_up(to->length + length, sizeof(word));
    if (self->lacks_memory || (words > to->storage.capacity &&
                               !word_stack_grow(&to->storage, words - to->storage.count))) {
        self->lacks_memory = true;
        return;
    }
    memcpy((char *)to->storage.words + to->length, bytes, length);
    to->storage.count = words;
    to->length += length;
}

__attribute__((format(printf, 3, 4))) static void put(writer *self, text *to, const char *format,
                                                      ...) {
    char piece[PIECE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    append(self, to, piece, strlen(piece));
}

static const char *separator(size_t index) {
    return index > 0 ? ",\n" : "";
}

/* Returns the string's index. A NUL follows its bytes, which may be anything. */
static size_t add_string(writer *self, const char *bytes, size_t length) {
    put(self, &self->strings, "%s\"", separator(self->string_count));
    for (size_t i = 0; i < length;) {
        const size_t printable = strchr("\"\\", bytes[i]) ? 0 : printable_length(bytes + i);
        const unsigned byte = (unsigned char)bytes[i];
        if (printable > 0)
            append(self, &self->strings, bytes + i, printable);
        else
            put(self, &self->strings, "\\u%04x", byte < 0x80 ? byte : 0xfffdU);
        i += larger(printable, 1);
    }
    put(self, &self->strings, "\"");
    return self->string_count++;
}

static size_t string_for_name(writer *self, word name) {
    const word *const known = address_map_find(&self->string_indexes, name);
    if (known)
        return *known;
    self->lacks_memory |= !address_map_add(&self->string_indexes, name, self->string_count);
    return add_string(self, (const char *)name, strlen((const char *)name));
}

/* V8 gives odd ids to the objects of its heap. */
static size_t id_of(size_t row) {
    return 2 * row + 1;
}

/* DevTools match this very wording, to keep the value only if both of its edges are reached. */
static size_t string_for_ephemeron(writer *self, size_t holder, size_t key, size_t value) {
    char name[PIECE_BYTES];
    (void)snprintf(name, sizeof name,
                   "1 / part of key (key @%zu) -> value (value @%zu) pair in WeakMap (table @%zu)",
                   id_of(key), id_of(value), id_of(holder));
    return add_string(self, name, strlen(name));
}

static void put_node(writer *self, size_t index, size_t edge_count) {
    const word *const row = retention_row(&self->graph, index);
    int type = row[ROW_OBJECT] == NIL ? V8_SYNTHETIC : V8_OBJECT;
    size_t name = 0;
    if (type_of(self->m, row[ROW_OBJECT]) == TANDEM_TYPE_SYMBOL) {
        size_t length = 0;
        const char *const bytes =
            tandem_symbol_name(self->m, loose(self->m, row[ROW_OBJECT]), &length);
        type = V8_SYMBOL;
        name = add_string(self, bytes, length);
    } else {
        name = string_for_name(self, row[ROW_NAME]);
    }
    put(self, &self->file, "%s%d,%zu,%zu,%zu,%zu", separator(index), type, name, id_of(index),
        (size_t)row[ROW_BYTES], edge_count);
}

static void put_edge(writer *self, size_t index, const word *edge) {
    static const int types[] = {[EDGE_INDEXED] = V8_ELEMENT,
                                [EDGE_NAMED] = V8_PROPERTY,
                                [EDGE_WEAK] = V8_WEAK,
                                [EDGE_FROM_HOLDER] = V8_INTERNAL,
                                [EDGE_FROM_KEY] = V8_INTERNAL};
    size_t label = edge[EDGE_LABEL];
    if (edge[EDGE_KIND] == EDGE_FROM_HOLDER)
        label = string_for_ephemeron(self, edge[EDGE_FROM], label, edge[EDGE_TO]);
    else if (edge[EDGE_KIND] == EDGE_FROM_KEY)
        label = string_for_ephemeron(self, label, edge[EDGE_FROM], edge[EDGE_TO]);
    else if (edge[EDGE_KIND] != EDGE_INDEXED)
        label = string_for_name(self, label);
    put(self, &self->file, "%s%d,%zu,%zu", separator(index), types[edge[EDGE_KIND]], label,
        (size_t)edge[EDGE_TO] * V8_NODE_FIELDS);
}

/* A counting sort groups the edges. */
static void put_graph(writer *self) {
    const word *const edges = self->graph.edges.words;
    const size_t row_count = retention_row_count(&self->graph);
    const size_t edge_count = self->graph.edges.count / EDGE_WORDS;
    size_t *const places = allocate_scratch(row_count + edge_count, sizeof *places);
    if (!places) {
        self->lacks_memory = true;
        return;
    }
    size_t *const order = places + row_count;
    for (size_t i = 0; i < edge_count; i++)
        places[edges[i * EDGE_WORDS + EDGE_FROM]]++;
    append(self, &self->file, meta, strlen(meta));
    put(self, &self->file,
        "\"node_count\":%zu,\"edge_count\":%zu,\"trace_function_count\":0},\n\"nodes\":[",
        row_count, edge_count);
    for (size_t row = 0, start = 0; row < row_count; row++) {
        const size_t count = places[row];
        put_node(self, row, count);
        places[row] = start;
        start += count;
    }
    for (size_t i = 0; i < edge_count; i++)
        order[places[edges[i * EDGE_WORDS + EDGE_FROM]]++] = i;
    put(self, &self->file, "],\n\"edges\":[");
    for (size_t i = 0; i < edge_count; i++)
        put_edge(self, i, &edges[order[i] * EDGE_WORDS]);
    put(self, &self->file, "],\n\"strings\":[");
    append(self, &self->file, self->strings.storage.words, self->strings.length);
    put(self, &self->file, "]}\n");
    system_free(places);
}

static tandem_status save(const char *path, const text *file) {
    const file_subject about = file_subject_of("tandem_dump_heap", path);
    return report_file_outcome(
        &about, system_replace_file(path, (const char *)file->storage.words, file->length));
}

tandem_status tandem_dump_heap(tandem_mutator *m, const char *path) {
    if (!on_own_thread(m, __func__))
        return TANDEM_BAD_ARGUMENT;
    if (!path)
        return MISUSE(m, __func__, "the path is NULL");
    tandem_enter(m);
    if (!in_section(m, __func__))
        return TANDEM_BAD_ARGUMENT;
    writer self = {.m = m};
    tandem_status status = retention_take(&self.graph, m);
    if (status == TANDEM_OK)
        put_graph(&self);
    tandem_leave(m);
    retention_free(&self.graph);
    address_map_free(&self.string_indexes);
    word_stack_free(&self.strings.storage);
    if (status == TANDEM_OK)
        status = self.lacks_memory ? TANDEM_NO_MEMORY : save(path, &self.file);
    word_stack_free(&self.file.storage);
    return status;
}
