/* A table is a hash trie (Bagwell, 2001) that is changed in place, one compare-and-swap at a time.
 * It grows and shrinks by single nodes, so there is no resize. A *place* is the table's root or one
 * of a node's sixteen branches, and four more bits of a key's hash lead to each next place. It
 * holds
 *
 *   nil
 *   an entry    a cell with a key, its hash and its value
 *   a node      a vector: the number of its occupants, and then its branches
 *   a bucket    a vector of entries that have one hash, at the last level only. It never changes.
 *
 * These rules let readers, writers and the gc processor go on without waiting for each other.
 *
 * 1. A key has at most one live entry, whose value is changed in place. An entry *dies*, for good,
 *    when its value becomes UNUSED. Whoever kills it counts that, and prunes its path.
 * 2. A live entry only moves down: a new node or bucket that holds it takes its place. It keeps its
 *    index in a bucket. So a search misses no entry, and hash and index give a lasting order.
 * 3. A writer joins a node's occupants before it fills an empty branch, and whoever empties a
 *    branch leaves them afterwards. So a node with no occupants is empty. Nobody may join it, and
 *    anybody may unlink it.
 * 4. To prune is only to store nil and fixnums, which needs no memory and no barrier. So a full
 *    heap can delete, and the gc processor can remove the entry of a weak key that it finds dead.
 *
 * The model is stress/verify/models/trie.pml. */
#ifndef RUNTIME_LAYOUTS_TABLES_TRIE_H
#define RUNTIME_LAYOUTS_TABLES_TRIE_H

#include "runtime/marking/weak.h"

enum {
    TABLE_ROOT,
    TABLE_COUNT, /* This and the rest are raw bits. */
    TABLE_KEYS,
    TABLE_SECRET,
    TABLE_WORDS = 6
};

/* A weak entry begins as an ephemeron does, so that it can await its key among them. */
enum {
    TABLE_ENTRY_KEY = EPHEMERON_KEY,
    TABLE_ENTRY_VALUE = EPHEMERON_VALUE,
    TABLE_ENTRY_HASH = EPHEMERON_NEXT_WAITING + 1,
    STRONG_ENTRY_WORDS,
    WEAK_ENTRY_TABLE = STRONG_ENTRY_WORDS,
    WEAK_ENTRY_WORDS = 6
};

enum {
    BRANCH_BITS = 4,
    BRANCHES = 1 << BRANCH_BITS,
    HASH_BITS = 32,
    LAST_LEVEL = HASH_BITS / BRANCH_BITS, /* The root is at level 0. */
    NODE_OCCUPANTS = 1,
    NODE_FIRST_BRANCH,
    NODE_LENGTH = 1 + BRANCHES,
    BUCKET_LENGTH = 0,
    BUCKET_FIRST_ENTRY
};

/* The gc processor touches a word directly, and a list processor does so through its barriers. */
typedef struct {
    word (*load)(tandem_mutator *m, word object, size_t index);
    bool (*swap)(tandem_mutator *m, word object, size_t index, word expected, word desired);
    tandem_mutator *m;
} trie_access;

/* This is where a hash leads: the first place that holds no node. */
typedef struct {
    size_t level;
    word holders[LAST_LEVEL + 1]; /* They are the table, and then the nodes. */
    word leaf;
} trie_path;

/* Returns which word of its holder is the hash's place at that level. */
static inline size_t place_index(uint32_t hash, size_t level) {
    return level == 0 ? TABLE_ROOT
                      : NODE_FIRST_BRANCH + (hash >> (HASH_BITS - level * BRANCH_BITS)) % BRANCHES;
}

static inline bool is_trie_node(word held, size_t level) {
    return tag_of(held) == TAG_VECTOR && level < LAST_LEVEL;
}

static inline __attribute__((always_inline)) void trie_descend(trie_access access, word table,
                                                               uint32_t hash, trie_path *path) {
    word held = table;
    size_t level = 0;
    for (;; level++) {
        path->holders[level] = held;
        held = access.load(access.m, held, place_index(hash, level));
        if (!is_trie_node(held, level))
            break;
    }
    path->level = level;
    path->leaf = held;
}

/* These two treat nil and a lone entry as buckets too. */

static inline size_t leaf_length(trie_access access, word leaf) {
    return tag_of(leaf) == TAG_VECTOR ? access.load(access.m, leaf, BUCKET_LENGTH) : leaf != NIL;
}

static inline word leaf_entry(trie_access access, word leaf, size_t i) {
    return tag_of(leaf) == TAG_VECTOR ? access.load(access.m, leaf, BUCKET_FIRST_ENTRY + i) : leaf;
}

/* Returns the index of the first entry that is dead, or alive; or the length if there is none. */
size_t leaf_search(trie_access access, word leaf, bool wants_dead);
/* Stores a leaf at the end of the path, which was nil. Returns false if the path is out of date. */
bool trie_fill(trie_access access, const trie_path *path, uint32_t hash, word leaf);
/* Unlinks the hash's leaf if it is all dead, and then each node that this leaves empty. */
void trie_prune(trie_access access, word table, uint32_t hash);

#endif
