#include "mutator/image/footprint.h"

#include "mutator/bibop/bignums.h"

enum {
    /* A table of the obarray that has just grown is three eighths full. */
    OBARRAY_ENTRIES_PER_SYMBOL = 3
};

static void pack(image_footprint *self, uint32_t *left, uint32_t per_segment, size_t cells) {
    if (*left < cells) {
        self->segments++;
        *left = per_segment;
    }
    *left -= (uint32_t)cells;
}

/* The cells are adjacent, and so lie in one segment. */
static void add_cells(image_footprint *self, uint32_t space_id, size_t cells) {
    pack(self, &self->cells_left[space_id], self->heap->spaces[space_id].cells_per_segment, cells);
}

static void add_sized(image_footprint *self, uint32_t first_space, size_t bytes) {
    const uint32_t size_class = size_class_of(bytes);
    const space *const home = &self->heap->spaces[first_space + size_class];
    if (size_class == LARGE_CLASS)
        self->segments += divide_up(bytes, SEGMENT_SIZE);
    else
        add_cells(self, home->id, 1);
    if (home->best_span > 1)
        self->saved_by_spans += SEGMENT_SIZE / home->cells_per_segment - home->cell_size;
}

static void add_vector(image_footprint *self, size_t length) {
    add_sized(self, FIRST_VECTOR_SPACE, (1 + length) * sizeof(word));
}

/* A sequential list is made in pieces, each of which fits in a segment with its link. */
static void add_list(image_footprint *self, tandem_layout pair_layout, size_t length,
                     bool ends_with_nil) {
    const space *const home = &self->heap->spaces[pair_layout];
    const sequence_operations *const sequences = pair_table[pair_layout]->sequences;
    bool has_link = sequences && !(ends_with_nil && sequences->ends_without_link(home));
    for (; length > 0; has_link = sequences != NULL) {
        const size_t piece = sequences ? smaller(length, home->cells_per_segment - 1) : 1;
        add_cells(self, home->id, piece + has_link);
        length -= piece;
    }
}

static void add_hunk(image_footprint *self, size_t length) {
    uint32_t space_id = FIRST_HUNK_SPACE;
    while (self->heap->spaces[space_id].pointers < length)
        space_id++;
    add_cells(self, space_id, 1);
}

static void add_record(image_footprint *self, const tandem_template_spec *spec,
                       size_t tail_length) {
    bool has_weak_link = false;
    for (size_t i = 0; i < spec->field_count; i++)
        has_weak_link |= spec->fields[i].kind == TANDEM_FIELD_WEAK;
    add_sized(self, FIRST_RECORD_SPACE,
              words_in_record(spec, has_weak_link, tail_length) * sizeof(word));
}

static void add_steele_cell(image_footprint *self, size_t pointers) {
    self->has_steele_cells[pointers] = true;
    pack(self, &self->steele_cells_left[pointers],
         (uint32_t)(SEGMENT_SIZE / sizeof(word) / (pointers + pointers % 2)), 1);
}

void footprint_add_field(image_footprint *self, const image_entry *entry, image_item field) {
    if (!is_list_entry(entry->kind) || (field.kind != ITEM_ATOM && field.kind != ITEM_IMMEDIATE))
        return;
    const pair_operations *const operations =
        pair_table[layout_of_entry(entry->kind, &self->heap->config)];
    /* An immediate's template has no number in this heap yet, but all immediates are as wide. */
    const word value = field.kind == ITEM_IMMEDIATE ? TANDEM_DETAIL_IMMEDIATE : field.bits;
    if (operations->needs_box && operations->needs_box(value, field.annotation.tags))
        add_cells(self, BOX_SPACE, 1);
}

void footprint_add_entry(image_footprint *self, const image_entry *entry, bool ends_with_nil) {
    const tandem_layout pair_layout = layout_of_entry(entry->kind, &self->heap->config);
    switch (entry->kind) {
    case ENTRY_LIST:
    case ENTRY_NQL_LIST:
        add_list(self, pair_layout, entry->objects, ends_with_nil);
        break;
    case ENTRY_VECTOR:
        add_vector(self, entry->fields);
        break;
    case ENTRY_BYTES:
        add_sized(self, FIRST_BYTES_SPACE, sizeof(word) + entry->length);
        break;
    case ENTRY_RECORD:
        add_record(self, &entry->type->spec, entry->length);
        break;
    case ENTRY_FLONUM:
        add_cells(self, FLONUM_SPACE, 1);
        break;
    case ENTRY_BIGNUM:
        add_cells(self, BIGNUM_SPACE, 1);
        for (size_t i = 0; i < entry->length; i += DECIMALS_PER_DIGIT)
            add_list(self, pair_layout, 1, i == 0);
        break;
    case ENTRY_SYMBOL:
        add_cells(self, SYMBOL_SPACE, 1);
        add_sized(self, FIRST_BYTES_SPACE, sizeof(word) + entry->length + 1);
        self->metadata_bytes += OBARRAY_ENTRIES_PER_SYMBOL * sizeof(obarray_entry);
        break;
    case ENTRY_HUNK:
        add_hunk(self, entry->fields);
        break;
    case ENTRY_ARRAY:
        add_cells(self, ARRAY_SPACE, 1);
        add_vector(self, 1 + entry->rank + entry->fields);
        break;
    case ENTRY_CELL:
        add_steele_cell(self, entry->fields);
        break;
    case ENTRY_WEAK:
        add_cells(self, WEAK_SPACE, 1);
        break;
    }
}
