/* This step writes a collected graph as bytes. A pointer to what is yet to be written becomes a
 * forward reference, and its target goes in Hansen's fixup table. */
#include "mutator/checks.h"
#include "mutator/image/envelope.h"
#include "mutator/image/graph.h"
#include "mutator/objects/scratch.h"

#include <string.h>

enum {
    LEAST_CAPACITY = 256
};

typedef struct {
    tandem_mutator *m;
    const image_graph *graph;
    uint8_t *data;
    size_t size, capacity;
    bool has_failed;
    image_version version;
    size_t written; /* It counts the objects of the entries before this one. */
    word_stack fixups;
} encoder;

/* Returns room for so many more bytes, which the caller then counts, or NULL for want of memory. */
static uint8_t *room_for(encoder *self, size_t bytes) {
    if (!self->has_failed && self->capacity - self->size < bytes) {
        const size_t capacity = larger(2 * self->capacity, self->size + bytes + LEAST_CAPACITY);
        uint8_t *const data = allocate_scratch(capacity, 1);
        self->has_failed = !data;
        if (!data)
            return NULL;
        if (self->size > 0)
            memcpy(data, self->data, self->size);
        system_free(self->data);
        self->data = data;
        self->capacity = capacity;
    }
    return self->has_failed ? NULL : self->data + self->size;
}

static void put_bytes(encoder *self, const void *bytes, size_t count) {
    uint8_t *const room = room_for(self, count);
    if (!room)
        return;
    memcpy(room, bytes, count);
    self->size += count;
}

static void put_number(encoder *self, uint64_t n) {
    if (!room_for(self, LONGEST_NUMBER))
        return;
    for (; n >= MORE_GROUPS; n >>= GROUP_BITS)
        self->data[self->size++] = (uint8_t)(n | MORE_GROUPS);
    self->data[self->size++] = (uint8_t)n;
}

static void put_double(encoder *self, uint64_t bits) {
    uint8_t bytes[sizeof bits];
    store_little_endian(bytes, sizeof bytes, bits);
    put_bytes(self, bytes, sizeof bytes);
}

static void put_name(encoder *self, const char *name) {
    put_bytes(self, name, strlen(name) + 1);
}

static void put_string(encoder *self, const void *bytes, size_t count) {
    put_number(self, count);
    put_bytes(self, bytes, count);
}

static size_t number_of_template(const encoder *self, const tandem_template *type) {
    return *address_map_find(&self->graph->template_numbers, (word)type);
}

static void put_kind(encoder *self, value_kind kind, uint64_t n) {
    put_number(self, n << VALUE_KIND_BITS | kind);
}

static void put_reference(encoder *self, size_t number) {
    if (number < self->written) {
        put_kind(self, VALUE_OBJECT, self->written - 1 - number);
        return;
    }
    put_kind(self, VALUE_CONSTANT, CONSTANT_FORWARD);
    self->has_failed = self->has_failed || !word_stack_push(&self->fixups, number);
}

static void put_field(encoder *self, word field) {
    const tandem_value v = {field};
    if (node_in(field) != NO_NODE) {
        put_reference(self, self->graph->numbers[node_in(field)]);
    } else if (is_index_of(INDEX_OF_INT, field)) {
        put_number(self, zigzag((int64_t)snapshot_raw_bits(&self->graph->shot, field)));
    } else if (is_index_of(INDEX_OF_DOUBLE, field)) {
        put_double(self, snapshot_raw_bits(&self->graph->shot, field));
    } else if (tandem_is_fixnum(v)) {
        put_kind(self, VALUE_FIXNUM, zigzag(tandem_fixnum_value(v)));
    } else if (is_immediate(field)) {
        put_kind(self, VALUE_IMMEDIATE, number_of_template(self, tandem_template_of(self->m, v)));
        put_number(self, tandem_immediate_payload(self->m, v));
    } else {
        put_kind(self, VALUE_CONSTANT, CONSTANT_NIL);
    }
}

static void put_fields(encoder *self, size_t node, size_t first) {
    for (size_t i = first; i < snapshot_field_count(&self->graph->shot, node); i++)
        put_field(self, field_of_node(self->graph, node, i));
}

static void put_list(encoder *self, size_t head) {
    const image_graph *const graph = self->graph;
    size_t last = head;
    while (follower_of(graph, last) != NO_NODE)
        last = follower_of(graph, last);
    put_number(self, graph->numbers[last] - graph->numbers[head] + 1);
    for (size_t node = head; node != NO_NODE; node = follower_of(graph, node)) {
        if (kind_of_node(graph, head) == ENTRY_NQL_LIST)
            put_number(self, (uint64_t)snapshot_tags(&graph->shot, node) << FLAG_TAGS_SHIFT |
                                 (has_strong_glue(graph, node) ? STRONG_GLUE : 0));
        put_field(self, field_of_node(graph, node, SIDE_CAR));
    }
    put_field(self, field_of_node(graph, last, SIDE_CDR));
}

static size_t count_in_field(const encoder *self, size_t node, size_t index) {
    return (size_t)integer_in(field_of_node(self->graph, node, index));
}

/* An array's fields are its rank, its dimensions and then its elements. */
static void put_array(encoder *self, size_t node) {
    const size_t rank = count_in_field(self, node, 0);
    for (size_t i = 0; i <= rank; i++)
        put_number(self, count_in_field(self, node, i));
    put_fields(self, node, 1 + rank);
}

static void put_bignum(encoder *self, tandem_value bignum) {
    const size_t length = tandem_bignum_print(self->m, bignum, NULL, 0);
    put_number(self, length);
    uint8_t *const room = room_for(self, length + 1);
    if (room)
        self->size += tandem_bignum_print(self->m, bignum, (char *)room, length + 1);
}

static void put_symbol(encoder *self, tandem_value symbol) {
    size_t length = 0;
    const char *const name = tandem_symbol_name(self->m, symbol, &length);
    put_string(self, name, length);
}

/* A tail's length comes first, with its bytes if it has those, so its own field is left out. */
static void put_record(encoder *self, size_t node, tandem_value record) {
    const tandem_template *const type = header_of(stored_form(record));
    const tandem_template_spec *const spec = &type->spec;
    put_number(self, number_of_template(self, type));
    if (ends_in(spec, TANDEM_FIELD_BYTES))
        put_string(self, tandem_tail_view(self->m, record), tandem_tail_length(self->m, record));
    if (ends_in(spec, TANDEM_FIELD_VALUES))
        put_number(self, tandem_tail_length(self->m, record));
    for (size_t i = 0; i < spec->field_count - has_tail(spec); i++)
        put_field(self, field_of_node(self->graph, node, i));
    put_fields(self, node, spec->field_count);
}

static void put_entry(encoder *self, size_t node) {
    tandem_mutator *const m = self->m;
    const word object = snapshot_object(&self->graph->shot, node);
    const tandem_value v = loose(m, object);
    self->written = self->graph->numbers[node];
    put_number(self, kind_of_node(self->graph, node));
    switch (kind_of_node(self->graph, node)) {
    case ENTRY_LIST:
    case ENTRY_NQL_LIST:
        put_list(self, node);
        break;
    case ENTRY_VECTOR:
    case ENTRY_HUNK:
    case ENTRY_CELL:
        put_number(self, snapshot_field_count(&self->graph->shot, node));
        put_fields(self, node, 0);
        break;
    case ENTRY_WEAK:
    case ENTRY_FLONUM:
        put_fields(self, node, 0);
        break;
    case ENTRY_RECORD:
        put_record(self, node, v);
        break;
    case ENTRY_ARRAY:
        put_array(self, node);
        break;
    case ENTRY_BYTES:
        put_string(self, tandem_bytes_view(m, v), tandem_bytes_length(m, v));
        break;
    case ENTRY_BIGNUM:
        put_bignum(self, v);
        break;
    case ENTRY_SYMBOL:
        put_symbol(self, v);
        break;
    }
}

static void put_template(encoder *self, const tandem_template_spec *spec) {
    if (has_tail(spec))
        self->version = VERSION_WITH_TAILS;
    put_name(self, spec->name);
    put_number(self, spec->classes);
    put_number(self, spec->field_count);
    for (size_t i = 0; i < spec->field_count; i++) {
        const tandem_field *const field = &spec->fields[i];
        put_name(self, field->name);
        put_number(self, field->kind);
        put_name(self, field->target ? field->target : "");
    }
}

static void put_body(encoder *self) {
    const image_graph *const graph = self->graph;
    put_number(self, graph->templates.count);
    for (size_t i = 0; i < graph->templates.count; i++)
        put_template(self, &((const tandem_template *)graph->templates.words[i])->spec);
    put_number(self, graph->object_count);
    for (size_t i = 0; i < graph->entries.count && !self->has_failed; i++)
        put_entry(self, graph->entries.words[i]);
    self->written = graph->object_count;
    put_field(self, graph->shot.root);
    put_number(self, self->fixups.count);
    for (size_t i = 0; i < self->fixups.count; i++)
        put_number(self, self->fixups.words[i]);
}

tandem_status graph_encode(const image_graph *graph, tandem_mutator *m, tandem_image *image) {
    static const uint8_t blank[IMAGE_HEADER_BYTES];
    encoder self = {.m = m, .graph = graph, .version = FIRST_VERSION};
    put_bytes(&self, blank, IMAGE_HEADER_BYTES);
    put_body(&self);
    put_bytes(&self, blank, IMAGE_CHECKSUM_BYTES);
    word_stack_free(&self.fixups);
    if (self.has_failed) {
        system_free(self.data);
        return TANDEM_NO_MEMORY;
    }
    envelope_seal(self.data, self.size, self.version);
    *image = (tandem_image){self.data, self.size};
    return TANDEM_OK;
}
