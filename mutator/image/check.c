/* This step finds all that can be wrong with an image beyond its grammar. */
#include "mutator/image/envelope.h"
#include "mutator/image/plan.h"
#include "mutator/objects/address_map.h"
#include "mutator/objects/scratch.h"

typedef struct {
    image_plan *plan;
    image_parser parser;
    value_sort *sorts; /* Each object has its sort here. */
    word_stack wanted; /* Each forward reference has here the sort that its field wants. */
} checker;

static bool suits(const checker *self, value_sort wanted, image_item item) {
    if (wanted == SORT_ANY)
        return true;
    if (item.kind == ITEM_OBJECT)
        return self->sorts[item.bits] == wanted;
    if (item.kind == ITEM_IMMEDIATE)
        return sort_of_template(&self->plan->catalog, item.type) == wanted;
    return item.bits == NIL;
}

/* Returns whether the field is nil. */
static bool check_field(checker *self, const image_entry *entry, size_t index) {
    image_cursor *const cursor = &self->parser.cursor;
    const image_item item = parse_field(&self->parser, entry, index);
    if (!cursor_is_sound(cursor))
        return false;
    const described_template *const type = is_template_field(entry, index) ? entry->type : NULL;
    if (item.kind == ITEM_FORWARD) {
        if (!word_stack_push(&self->wanted, type ? type->wants[index] : SORT_ANY))
            cursor_stop(cursor, TANDEM_NO_MEMORY);
    } else if (type && !suits(self, type->wants[index], item)) {
        cursor_refuse(cursor, "field '%.100s' of a '%.100s' holds neither nil nor a '%.100s'",
                      type->spec.fields[index].name, type->spec.name,
                      type->spec.fields[index].target);
    }
    footprint_add_field(&self->plan->footprint, entry, item);
    return item.kind == ITEM_ATOM && item.bits == NIL;
}

static void check_entry(checker *self) {
    image_parser *const parser = &self->parser;
    const image_entry entry = parse_entry(parser);
    bool ends_with_nil = false;
    for (size_t i = 0; i < entry.fields && cursor_is_sound(&parser->cursor); i++)
        ends_with_nil = check_field(self, &entry, i);
    if (!cursor_is_sound(&parser->cursor))
        return;
    footprint_add_entry(&self->plan->footprint, &entry, ends_with_nil);
    value_sort sort = is_list_entry(entry.kind) ? SORT_PAIR : SORT_ANY;
    if (entry.type)
        sort = sort_of_template(parser->catalog, entry.type);
    for (size_t i = 0; i < entry.objects; i++)
        self->sorts[parser->done++] = sort;
}

static void check_fixups(checker *self) {
    image_cursor *const cursor = &self->parser.cursor;
    const size_t count = self->wanted.count;
    take_in_range(cursor, "the count of fixups", count, count);
    for (size_t i = 0; i < count && cursor_is_sound(cursor); i++) {
        const size_t target = take_in_range(cursor, "a fixup's target", 0, self->parser.done - 1);
        if (!suits(self, (value_sort)self->wanted.words[i],
                   (image_item){.kind = ITEM_OBJECT, .bits = target}))
            cursor_refuse(cursor, "fixup %zu is for a typed field, which cannot hold object %zu", i,
                          target);
    }
}

static tandem_status check_objects(image_plan *plan) {
    checker self = {.plan = plan, .parser = plan->at_entries};
    image_cursor *const cursor = &self.parser.cursor;
    self.sorts = allocate_scratch(self.parser.object_count, sizeof *self.sorts);
    if (!self.sorts)
        return TANDEM_NO_MEMORY;
    while (self.parser.done < self.parser.object_count && cursor_is_sound(cursor))
        check_entry(&self);
    if (parse_value(&self.parser).kind == ITEM_FORWARD)
        cursor_refuse(cursor, "the root is a forward reference");
    check_fixups(&self);
    if (cursor->next != cursor->end)
        cursor_refuse(cursor, "the body goes on after the fixup table");
    plan->fixup_count = self.wanted.count;
    system_free(self.sorts);
    word_stack_free(&self.wanted);
    return cursor->status;
}

static tandem_status check_fit(const char *function, const heap *target, size_t bytes) {
    if (bytes <= target->pool.limit_bytes)
        return TANDEM_OK;
    return fail(TANDEM_NO_MEMORY,
                "%s: the image needs %zu bytes or more, and can never fit within max-heap=%zu",
                function, bytes, target->pool.limit_bytes);
}

static tandem_status check_steele_spaces(const image_plan *plan, const char *function,
                                         heap *target) {
    const size_t spare = MAX_SPACES - target->space_count;
    size_t missing = 0;
    for (size_t pointers = 1; pointers <= TANDEM_STEELE_MAX_POINTERS; pointers++)
        missing +=
            plan->footprint.has_steele_cells[pointers] && !find_steele_space(target, pointers);
    if (missing <= spare)
        return TANDEM_OK;
    return fail(TANDEM_NO_MEMORY,
                "%s: the image's cells need %zu new spaces, and the heap has room for %zu",
                function, missing, spare);
}

tandem_status plan_check(image_plan *plan, const char *function, heap *target, tandem_image image) {
    tandem_status status = envelope_check(function, image);
    if (status != TANDEM_OK)
        return status;
    image_parser *const parser = &plan->at_entries;
    *parser = (image_parser){.cursor = cursor_at_body(function, image), .catalog = &plan->catalog};
    catalog_parse(&plan->catalog, &parser->cursor, envelope_version(image));
    parser->object_count = take_count(&parser->cursor, "objects", 1);
    image_footprint *const footprint = &plan->footprint;
    footprint->heap = target;

    status = parser->cursor.status;
    if (status == TANDEM_OK)
        status = check_fit(function, target, parser->object_count * sizeof(word));
    if (status == TANDEM_OK)
        status = check_objects(plan);
    if (status == TANDEM_OK)
        status =
            catalog_match(&plan->catalog, function, &target->templates, &footprint->metadata_bytes);
    if (status == TANDEM_OK)
        status = check_fit(function, target,
                           (footprint->segments - footprint->saved_by_spans / SEGMENT_SIZE) *
                                   SEGMENT_COST +
                               footprint->metadata_bytes);
    return status == TANDEM_OK ? check_steele_spaces(plan, function, target) : status;
}
