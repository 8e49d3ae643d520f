/* A snapshot is a graph, outside the heap, of all that one value keeps alive. Images and pure
 * copies are made from one, so nothing that other threads do can confuse the making.
 *
 * Each field is read once, but not all at one moment, so a snapshot may mix older and newer fields.
 * It is well formed all the same: a pair is one node, and a pair with a predecessor is that
 * predecessor's cdr. A weak field keeps its target only if that is found in some other way, as if
 * the value were the heap's one root. */
#ifndef MUTATOR_WALK_SNAPSHOT_H
#define MUTATOR_WALK_SNAPSHOT_H

#include "mutator/walk/fields.h"
#include "mutator/walk/walker.h"

/* A field of a snapshot is a value as the heap stores it, unless that is a pointer or raw bits.
 * Those become an index over one of these tags, which no other field can have. */
typedef enum {
    INDEX_OF_NODE = TAG_PAIR,
    INDEX_OF_INT = TAG_VECTOR,
    INDEX_OF_DOUBLE = TAG_BYTES
} index_kind;

enum {
    INDEX_SHIFT = 3
};

typedef struct {
    walker walk;
    word root;         /* It has the form of a field. */
    word_stack order;  /* It lists the snapshot's nodes, breadth first. The walker may have more. */
    word_stack fields; /* A node's note is the index here of its field count, which they follow. */
    word_stack raw_bits;
} snapshot;

/* The view is VIEW_CONTENTS or VIEW_STORAGE. In the latter a pure object has no fields, and is kept
 * even by a weak one. A failure sets the error. Free the snapshot in either case. */
tandem_status snapshot_take(snapshot *self, tandem_mutator *m, word root, field_view view);
void snapshot_free(snapshot *self);

static inline bool is_index_of(index_kind kind, word field) {
    return tag_of(field) == (tag)kind;
}

/* Returns NO_NODE if the field is no pointer. */
static inline size_t node_in(word field) {
    return is_index_of(INDEX_OF_NODE, field) ? field >> INDEX_SHIFT : NO_NODE;
}

static inline word snapshot_raw_bits(const snapshot *self, word field) {
    return self->raw_bits.words[field >> INDEX_SHIFT];
}

static inline word snapshot_object(const snapshot *self, size_t node) {
    return walker_object(&self->walk, node);
}

static inline size_t snapshot_field_count(const snapshot *self, size_t node) {
    return self->fields.words[*walker_note(&self->walk, node)];
}

static inline word *snapshot_fields(const snapshot *self, size_t node) {
    return &self->fields.words[*walker_note(&self->walk, node) + 1];
}

/* These two take a pair. The first returns NO_NODE if it has no predecessor. */

static inline size_t snapshot_predecessor(const snapshot *self, size_t pair) {
    return snapshot_field_count(self, pair) > PAIR_PREDECESSOR
               ? node_in(snapshot_fields(self, pair)[PAIR_PREDECESSOR])
               : NO_NODE;
}

static inline uint16_t snapshot_tags(const snapshot *self, size_t pair) {
    if (snapshot_field_count(self, pair) <= PAIR_TAGS)
        return 0;
    return (uint16_t)integer_in(snapshot_fields(self, pair)[PAIR_TAGS]);
}

#endif
