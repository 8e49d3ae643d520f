#include "runtime/memory/space_table.h"

#include "runtime/layouts/tables/trie.h"
#include "runtime/memory/strips.h"
#include "runtime/roots/obarray.h"

typedef struct {
    const space_methods *methods;
    const char *name;
    tandem_type type;
    tag tag;
    form form;
    uint32_t words;
    uint32_t pointers;
} description;

/* Each layout has a space for its pairs, which is described under the layout's name. */
static const description cells_pairs = {
    &cell_methods, "pair", TANDEM_TYPE_PAIR, TAG_PAIR, FORM_OTHER, 2, 2};
static const description template_pairs = {
    &record_methods, "pair", TANDEM_TYPE_PAIR, TAG_RECORD, FORM_RECORD_PAIR, RECORD_PAIR_WORDS, 2};
static const description bibop_pairs = {
    &halves_methods, "pair", TANDEM_TYPE_PAIR, TAG_WORD, FORM_HALVES, 1, 2};
static const description compact_pairs = {
    &list_word_methods, "compact list", TANDEM_TYPE_PAIR, TAG_WORD, FORM_LIST_WORD, 1, 2};
static const description nql_pairs = {
    &list_word_methods, "run of NQL cells", TANDEM_TYPE_PAIR, TAG_WORD, FORM_LIST_WORD, 1, 2};

#define PAIR_SPACE_ROW(ID, name, ...) &name##_pairs,
static const description *const pair_spaces[LAYOUT_COUNT] = {FOR_EACH_LAYOUT(PAIR_SPACE_ROW)};

static const description single_spaces[FIRST_HUNK_SPACE] = {
    [BOX_SPACE] = {&cell_methods, "box", TANDEM_TYPE_FIXNUM, TAG_WORD, FORM_BOX, 1, 0},
    [FLONUM_SPACE] = {&cell_methods, "flonum", TANDEM_TYPE_FLONUM, TAG_WORD, FORM_OTHER, 1, 0},
    [BIGNUM_SPACE] = {&cell_methods, "bignum", TANDEM_TYPE_BIGNUM, TAG_CELL, FORM_OTHER, 2, 2},
    [SYMBOL_SPACE] = {&cell_methods, "symbol", TANDEM_TYPE_SYMBOL, TAG_CELL, FORM_OTHER, 4,
                      SYMBOL_SLOTS},
    [VALUE_CELL_SPACE] = {&cell_methods, "value cell", TANDEM_TYPE_SYMBOL, TAG_WORD, FORM_OTHER, 1,
                          1},
    [ARRAY_SPACE] = {&cell_methods, "array header", TANDEM_TYPE_ARRAY, TAG_WORD, FORM_OTHER, 1, 1},
    [STACK_SPACE] = {&stack_methods, "stack", TANDEM_TYPE_STACK, TAG_CELL, FORM_OTHER, 2, 0},
    [WEAK_SPACE] = {&weak_methods, "weak reference", TANDEM_TYPE_WEAK, TAG_CELL, FORM_OTHER, 4, 2},
    [TABLE_SPACE] = {&cell_methods, "table", TANDEM_TYPE_TABLE, TAG_CELL, FORM_OTHER, TABLE_WORDS,
                     1},
    [STRONG_ENTRY_SPACE] = {&cell_methods, "table entry", TANDEM_TYPE_TABLE, TAG_CELL, FORM_OTHER,
                            STRONG_ENTRY_WORDS, 2},
    [WEAK_ENTRY_SPACE] = {&weak_entry_methods, "table entry", TANDEM_TYPE_TABLE, TAG_CELL,
                          FORM_OTHER, WEAK_ENTRY_WORDS, 2},
    [FINALIZER_SPACE] = {&finalizer_methods, "finalizer", TANDEM_TYPE_WEAK, TAG_CELL, FORM_OTHER, 4,
                         2}};

/* The first cell lies `inset` bytes into its granule. A cell of one word has a mark to itself. */
static cell_pattern pattern_of(uint32_t cell_size, size_t inset) {
    if (cell_size == sizeof(word))
        return (cell_pattern){UINT64_MAX, 0};
    cell_pattern pattern = {0};
    for (size_t offset = inset; offset / GRANULE_SIZE < MARKS_PER_STRIP; offset += cell_size) {
        const uint64_t bit = UINT64_C(1) << offset / GRANULE_SIZE;
        pattern.cells |= bit;
        pattern.inset |= offset % GRANULE_SIZE ? bit : 0;
    }
    return pattern;
}

static void describe(space *spaces, quota *quotas, uint32_t id, description from) {
    const uint32_t cell_size = from.words * (uint32_t)sizeof(word);
    spaces[id] = (space){
        .methods = from.methods,
        .name = from.name,
        .type = from.type,
        .tag = from.tag,
        .form = from.form,
        .has_gated_stores =
            cell_size <= LARGEST_CELL &&
            (from.tag == TAG_PAIR || from.tag == TAG_VECTOR || from.tag == TAG_RECORD),
        .quota = &quotas[from.type],
        .id = id,
        .cell_size = cell_size,
        .patterns = {pattern_of(cell_size, 0), pattern_of(cell_size, sizeof(word))},
        .cells_per_segment = from.tag == TAG_WORD ? WORDS_PER_SEGMENT : SEGMENT_SIZE / cell_size,
        .best_span = span_for_cells(cell_size),
        .pointers = from.pointers};
}

void describe_built_in_spaces(space spaces[MAX_SPACES], quota quotas[TYPE_COUNT]) {
    for (uint32_t id = 0; id < FIRST_HUNK_SPACE; id++)
        describe(spaces, quotas, id, id < LAYOUT_COUNT ? *pair_spaces[id] : single_spaces[id]);
    for (uint32_t i = 0; i < HUNK_CLASSES; i++)
        describe(spaces, quotas, FIRST_HUNK_SPACE + i,
                 (description){&cell_methods, "hunk", TANDEM_TYPE_HUNK, TAG_CELL, FORM_OTHER,
                               2U << i, 2U << i});
    for (uint32_t i = 0; i < SIZE_CLASSES; i++) {
        const uint32_t words = size_of_class(i) / sizeof(word);
        describe(spaces, quotas, FIRST_RECORD_SPACE + i,
                 (description){i == LARGE_CLASS ? &large_record_methods : &record_methods, "record",
                               TANDEM_TYPE_RECORD, TAG_RECORD, FORM_OTHER, words, 0});
        describe(spaces, quotas, FIRST_VECTOR_SPACE + i,
                 (description){i == LARGE_CLASS ? &large_vector_methods : &vector_methods, "vector",
                               TANDEM_TYPE_VECTOR, TAG_VECTOR, FORM_OTHER, words, 0});
        describe(spaces, quotas, FIRST_BYTES_SPACE + i,
                 (description){i == LARGE_CLASS ? &large_bytes_methods : &bytes_methods,
                               "byte string", TANDEM_TYPE_BYTES, TAG_BYTES, FORM_OTHER, words, 0});
    }
}

void describe_cell_space(space spaces[MAX_SPACES], quota quotas[TYPE_COUNT], uint32_t id,
                         uint32_t pointers) {
    describe(spaces, quotas, id,
             (description){&cell_methods, "cell", TANDEM_TYPE_CELL, TAG_CELL, FORM_OTHER,
                           pointers + pointers % 2, pointers});
}
