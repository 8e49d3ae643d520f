/* This step makes the objects of an image that has been checked. Each is filled before anything
 * points to it, as a constructor would fill it. Fixups come later, and so go through the barrier of
 * a store. A fixup changes its field and nothing else, so every object keeps its address. */
#include "mutator/allocation/allocate.h"
#include "mutator/barrier.h"
#include "mutator/bibop/arrays.h"
#include "mutator/checks.h"
#include "mutator/image/plan.h"
#include "mutator/objects/pairs.h"
#include "mutator/objects/scratch.h"
#include "mutator/walk/fields.h"

/* This is where a forward reference lies. */
typedef struct {
    word holder;  /* Until a list has been made, this is the pair's position in it. */
    size_t index; /* It is a side of a pair, or else the index of a word. */
} fixup_site;

typedef struct {
    tandem_mutator *m;
    image_parser parser;
    tandem_value *objects; /* They are indexed by number, and are as the heap stores them. */
    fixup_site *sites;
    size_t site_count;
    cell_annotation *annotations; /* They belong to the latest list of NQL cells. */
} builder;

static word value_of(builder *self, image_item item) {
    if (item.kind == ITEM_OBJECT)
        return self->objects[item.bits].bits;
    if (item.kind == ITEM_IMMEDIATE)
        return tandem_immediate(self->m, item.type->counterpart, (uint32_t)item.bits).bits;
    return item.bits;
}

static word value_for(builder *self, image_item item, fixup_site place) {
    if (item.kind == ITEM_FORWARD)
        self->sites[self->site_count++] = place;
    return value_of(self, item);
}

/* The entry's fields are the holder's words from `first` on. */
static word fill_from(builder *self, const image_entry *entry, word holder, size_t first) {
    for (size_t i = 0; i < entry->fields; i++) {
        const image_item item = parse_field(&self->parser, entry, i);
        const word value = value_for(self, item, (fixup_site){holder, first + i});
        words_of(holder)[first + i] =
            item.kind == ITEM_RAW ? value : prepare_field(self->m, holder, value);
    }
    return holder;
}

/* The object may be NONE, which is passed on. */
static word fill(builder *self, const image_entry *entry, word object) {
    return object == NONE ? NONE
                          : fill_from(self, entry, object, first_field_word(self->m, object));
}

static word make_list(builder *self, const image_entry *entry, const tandem_value *elements,
                      word rest) {
    tandem_mutator *const m = self->m;
    const tandem_layout pair_layout = layout_of_entry(entry->kind, &m->heap->config);
    const sequence_operations *const sequences = pair_table[pair_layout]->sequences;
    if (sequences)
        return sequences->make(m, &m->heap->spaces[pair_layout], entry->objects, elements,
                               entry->kind == ENTRY_NQL_LIST ? self->annotations : NULL, rest);
    for (size_t i = entry->objects; i-- > 0 && rest != NONE;)
        rest = make_pair(m, pair_layout, elements[i].bits, rest);
    return rest;
}

/* Each element waits in the place of the pair that will hold it. */
static word build_list(builder *self, const image_entry *entry) {
    tandem_value *const pairs = self->objects + self->parser.done;
    const size_t first_site = self->site_count;
    for (size_t i = 0; i < entry->objects; i++) {
        const image_item element = parse_field(&self->parser, entry, i);
        pairs[i].bits = value_for(self, element, (fixup_site){i, SIDE_CAR});
        if (entry->kind == ENTRY_NQL_LIST)
            self->annotations[i] = element.annotation;
    }
    const image_item last = parse_field(&self->parser, entry, entry->objects);
    const word rest = value_for(self, last, (fixup_site){entry->objects - 1, SIDE_CDR});
    pairs[0].bits =
        make_list(self, entry, pairs, last.kind == ITEM_FORWARD ? UNFINISHED_REST : rest);
    if (tandem_is_none(pairs[0]))
        return NONE;
    for (size_t i = 1; i < entry->objects; i++)
        pairs[i].bits = select_side(self->m, pairs[i - 1].bits, SIDE_CDR);
    for (size_t i = first_site; i < self->site_count; i++)
        self->sites[i].holder = pairs[self->sites[i].holder].bits;
    return pairs[0].bits;
}

static word build_array(builder *self, const image_entry *entry) {
    const word array =
        stored_form(tandem_array(self->m, entry->rank, entry->dimensions, TANDEM_NIL));
    if (array != NONE) {
        const array_shape shape = shape_of_array(self->m, array);
        fill_from(self, entry, shape.data, first_element(&shape));
    }
    return array;
}

static word build_steele_cell(builder *self, const image_entry *entry) {
    heap *const target = self->m->heap;
    space *home = find_steele_space(target, entry->fields);
    if (home || (home = heap_add_cell_space(target, (uint32_t)entry->fields)))
        return fill(self, entry, allocate_cell(self->m, home));
    fail(TANDEM_NO_MEMORY, "a heap has at most %d spaces of cells", TANDEM_STEELE_MAX_SPACES);
    return NONE;
}

static word build_bignum(builder *self, const image_entry *entry) {
    tandem_value bignum = TANDEM_NONE;
    tandem_bignum_parse(self->m, (const char *)entry->text, entry->length, &bignum);
    return stored_form(bignum);
}

static tandem_value make_blank_record(tandem_mutator *m, const image_entry *entry) {
    const tandem_template *const type = entry->type->counterpart;
    if (ends_in(&type->spec, TANDEM_FIELD_VALUES))
        return tandem_record_with_values(m, type, NULL, entry->length, NULL);
    if (ends_in(&type->spec, TANDEM_FIELD_BYTES))
        return tandem_record_with_bytes(m, type, NULL, entry->text, entry->length);
    return tandem_record(m, type, NULL);
}

/* Returns the entry's first object, or NONE. */
static word build_entry(builder *self, const image_entry *entry) {
    tandem_mutator *const m = self->m;
    switch (entry->kind) {
    case ENTRY_LIST:
    case ENTRY_NQL_LIST:
        return build_list(self, entry);
    case ENTRY_VECTOR:
        return fill(self, entry, stored_form(tandem_vector(m, entry->fields, TANDEM_NIL)));
    case ENTRY_RECORD:
        return fill(self, entry, stored_form(make_blank_record(m, entry)));
    case ENTRY_HUNK:
        return fill(self, entry, stored_form(tandem_hunk(m, entry->fields, NULL)));
    case ENTRY_WEAK:
        return fill(self, entry, stored_form(tandem_weak(m, TANDEM_NIL)));
    case ENTRY_ARRAY:
        return build_array(self, entry);
    case ENTRY_CELL:
        return build_steele_cell(self, entry);
    case ENTRY_BYTES:
        return stored_form(tandem_bytes(m, entry->text, entry->length));
    case ENTRY_SYMBOL:
        return stored_form(tandem_intern(m, (const char *)entry->text, entry->length));
    case ENTRY_BIGNUM:
        return build_bignum(self, entry);
    case ENTRY_FLONUM:
        return allocate_raw_word(m, FLONUM_SPACE, entry->bits);
    }
    return NONE;
}

static tandem_status apply_fixup(tandem_mutator *m, fixup_site place, word target) {
    if (type_of(m, place.holder) != TANDEM_TYPE_PAIR) {
        store_component(m, place.holder, place.index, target);
        return TANDEM_OK;
    }
    const sequence_operations *const sequences = operations_of(m, place.holder)->sequences;
    return sequences ? sequences->complete(m, place.holder, place.index, target)
                     : clobber_side(m, place.holder, place.index, target);
}

static tandem_status build(builder *self, word *root) {
    image_parser *const parser = &self->parser;
    while (parser->done < parser->object_count) {
        const image_entry entry = parse_entry(parser);
        const word object = build_entry(self, &entry);
        if (object == NONE)
            return TANDEM_NO_MEMORY;
        self->objects[parser->done].bits = object;
        parser->done += entry.objects;
    }
    *root = value_of(self, parse_value(parser));
    tandem_status status = TANDEM_OK;
    for (size_t i = 0, count = take_number(&parser->cursor); i < count && status == TANDEM_OK; i++)
        status =
            apply_fixup(self->m, self->sites[i], self->objects[take_number(&parser->cursor)].bits);
    return status;
}

tandem_status plan_build(image_plan *plan, tandem_mutator *m, word *root) {
    const size_t count = plan->at_entries.object_count;
    builder self = {.m = m,
                    .parser = plan->at_entries,
                    .objects = allocate_scratch(count, sizeof(tandem_value)),
                    .sites = allocate_scratch(plan->fixup_count, sizeof(fixup_site)),
                    .annotations = allocate_scratch(smaller(count, TANDEM_NQL_MAX_VECTOR),
                                                    sizeof(cell_annotation))};
    tandem_status status =
        self.objects && self.sites && self.annotations ? TANDEM_OK : TANDEM_NO_MEMORY;
    if (status == TANDEM_OK)
        status = catalog_define(&plan->catalog, self.parser.cursor.function, &m->heap->templates);
    if (status == TANDEM_OK)
        status = build(&self, root);
    system_free(self.objects);
    system_free(self.sites);
    system_free(self.annotations);
    return status;
}
