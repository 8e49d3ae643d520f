#include "mutator/image/catalog.h"

#include "mutator/objects/scratch.h"
#include "runtime/support/mix.h"

#include <stdio.h>

enum {
    /* A template or a field takes at least a name of one byte, its NUL, and two more bytes. */
    LEAST_DESCRIPTION_BYTES = 4,
    CONFLICT_TEXT_BYTES = 384,
    FIELD_BYTES = sizeof(tandem_field) + sizeof(value_sort)
};

static void parse_fields(described_template *type, image_cursor *cursor, size_t count,
                         image_version version) {
    const tandem_field_kind last_kind =
        version < VERSION_WITH_TAILS ? TANDEM_FIELD_DOUBLE : TANDEM_FIELD_BYTES;
    tandem_field *const fields = allocate_scratch(count, FIELD_BYTES);
    if (!fields) {
        cursor_stop(cursor, TANDEM_NO_MEMORY);
        return;
    }
    type->spec.fields = fields;
    type->spec.field_count = count;
    type->wants = (value_sort *)(fields + count);
    for (size_t i = 0; i < count; i++) {
        fields[i].name = take_name(cursor);
        fields[i].kind = (tandem_field_kind)take_in_range(cursor, "a field's kind", 0, last_kind);
        const char *const target = take_name(cursor);
        fields[i].target = *target ? target : NULL;
    }
}

static void parse_template(described_template *type, image_cursor *cursor, image_version version) {
    type->spec.name = take_name(cursor);
    type->spec.classes = take_number(cursor);
    const size_t count = take_count(cursor, "fields", LEAST_DESCRIPTION_BYTES);
    if (count > 0)
        parse_fields(type, cursor, count, version);
    if (cursor_is_sound(cursor) && template_spec_check(&type->spec) != TANDEM_OK)
        cursor_refuse(cursor, "%s", tandem_last_error());
    if (strcmp(type->spec.name, "pair") == 0)
        cursor_refuse(cursor, "it describes the template 'pair', which is built in");
}

/* The index is an open table of sorts by name, at most half full. Its address seeds the hash. */
static value_sort *place_of(const image_catalog *self, value_sort *index, const char *name) {
    const size_t capacity = 2 * self->count;
    size_t i = hash_text((uintptr_t)index, name, strlen(name)) % capacity;
    while (index[i] && strcmp(self->templates[index[i] - SORT_FIRST_TEMPLATE].spec.name, name) != 0)
        i = (i + 1) % capacity;
    return &index[i];
}

static value_sort sort_of_target(const image_catalog *self, value_sort *index, const char *target) {
    if (!target)
        return SORT_ANY;
    if (strcmp(target, "pair") == 0)
        return SORT_PAIR;
    const value_sort found = *place_of(self, index, target);
    return found ? found : SORT_ABSENT;
}

static void resolve_targets(const image_catalog *self, image_cursor *cursor) {
    value_sort *const index = allocate_scratch(2 * self->count, sizeof(value_sort));
    if (!index) {
        cursor_stop(cursor, TANDEM_NO_MEMORY);
        return;
    }
    const described_template *const end = self->templates + self->count;
    for (const described_template *type = self->templates; type < end; type++) {
        value_sort *const place = place_of(self, index, type->spec.name);
        if (*place)
            cursor_refuse(cursor, "it describes the template '%s' twice", type->spec.name);
        *place = sort_of_template(self, type);
    }
    for (const described_template *type = self->templates; type < end; type++)
        for (size_t i = 0; i < type->spec.field_count; i++)
            type->wants[i] = sort_of_target(self, index, type->spec.fields[i].target);
    system_free(index);
}

void catalog_parse(image_catalog *self, image_cursor *cursor, image_version version) {
    const size_t count = check_count(cursor, "templates",
                                     take_in_range(cursor, "the count of templates", 0, INT32_MAX),
                                     LEAST_DESCRIPTION_BYTES);
    if (count == 0)
        return;
    self->templates = allocate_scratch(count, sizeof *self->templates);
    if (!self->templates) {
        cursor_stop(cursor, TANDEM_NO_MEMORY);
        return;
    }
    while (self->count < count && cursor_is_sound(cursor))
        parse_template(&self->templates[self->count++], cursor, version);
    if (cursor_is_sound(cursor))
        resolve_targets(self, cursor);
}

void catalog_free(image_catalog *self) {
    for (size_t i = 0; i < self->count; i++)
        system_free((void *)self->templates[i].spec.fields);
    system_free(self->templates);
}

/* The classes are the reading program's affair. A discard action would be run on raw fields that
 * the image chose, and that may be taken for descriptors or addresses. */
static tandem_status check_counterpart(const described_template *type, const char *function) {
    const tandem_template_spec *const existing = &type->counterpart->spec;
    if (existing->discard)
        return fail(TANDEM_BAD_ARGUMENT,
                    "%s: this heap's '%s' has a discard action, and cannot come from an image",
                    function, existing->name);
    tandem_template_spec described = type->spec;
    described.classes = existing->classes;
    described.discard_context = existing->discard_context;
    if (template_spec_match(&described, existing) == TANDEM_OK)
        return TANDEM_OK;
    char conflict[CONFLICT_TEXT_BYTES];
    (void)snprintf(conflict, sizeof conflict, "%s", tandem_last_error());
    return fail(TANDEM_BAD_ARGUMENT, "%s: the image's %s", function, conflict);
}

static size_t bytes_to_define(const described_template *type) {
    const size_t declaration = sizeof(tandem_template) + 2 * sizeof(tandem_template *);
    size_t bytes = declaration + strlen(type->spec.name);
    for (size_t i = 0; i < type->spec.field_count; i++) {
        const tandem_field *const field = &type->spec.fields[i];
        bytes += sizeof *field + 2 * sizeof(word) + strlen(field->name);
        if (type->wants[i] == SORT_ABSENT)
            bytes += declaration + strlen(field->target);
    }
    return bytes;
}

tandem_status catalog_match(image_catalog *self, const char *function, template_table *table,
                            size_t *metadata_bytes) {
    size_t new_immediates = 0;
    for (size_t i = 0; i < self->count; i++) {
        described_template *const type = &self->templates[i];
        type->counterpart = templates_find(table, type->spec.name);
        if (!type->counterpart) {
            *metadata_bytes += bytes_to_define(type);
            new_immediates += type->spec.field_count == 0;
        } else if (check_counterpart(type, function) != TANDEM_OK) {
            return TANDEM_BAD_ARGUMENT;
        }
    }
    pthread_mutex_lock(&table->lock);
    const size_t spare = TANDEM_TEMPLATE_MAX_IMMEDIATE_TYPES - table->immediate_count;
    pthread_mutex_unlock(&table->lock);
    if (new_immediates > spare)
        return fail(TANDEM_NO_MEMORY,
                    "%s: the image has %zu new immediate types, and the heap has room for %zu",
                    function, new_immediates, spare);
    return TANDEM_OK;
}

tandem_status catalog_define(image_catalog *self, const char *function, template_table *table) {
    for (size_t i = 0; i < self->count; i++) {
        described_template *const type = &self->templates[i];
        if (type->counterpart)
            continue;
        tandem_status status = templates_define(table, &type->spec, &type->counterpart);
        /* Another thread may have made one meanwhile, which differs only in its classes. */
        if (status != TANDEM_OK && (type->counterpart = templates_find(table, type->spec.name)))
            status = check_counterpart(type, function);
        if (status != TANDEM_OK)
            return status;
    }
    return TANDEM_OK;
}
