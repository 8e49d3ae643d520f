/* This finds, defines and frees a heap's templates. */
#include "runtime/layouts/records/templates.h"

#include "runtime/error.h"
#include "runtime/memory/space_table.h"
#include "runtime/support/mix.h"

enum {
    FEWEST_BUCKETS = 16
};

static tandem_template **bucket_for(const template_table *self, const char *name) {
    return &self->buckets[hash_text((uintptr_t)self, name, strlen(name)) & (self->capacity - 1)];
}

static void add_to_bucket(template_table *self, tandem_template *added) {
    tandem_template **const bucket = bucket_for(self, added->name);
    added->next_in_bucket = *bucket;
    *bucket = added;
}

static bool grow(template_table *self) {
    tandem_template **const old = self->buckets;
    const size_t old_capacity = self->capacity;
    const size_t capacity = larger(2 * old_capacity, FEWEST_BUCKETS);
    tandem_template **const buckets =
        pool_allocate_metadata(self->budget, CACHE_LINE, capacity * sizeof(tandem_template *));
    if (!buckets)
        return false;
    self->buckets = buckets;
    self->capacity = capacity;
    for (size_t i = 0; i < old_capacity; i++) {
        for (tandem_template *type = old[i], *next = NULL; type; type = next) {
            next = type->next_in_bucket;
            add_to_bucket(self, type);
        }
    }
    pool_free_metadata(self->budget, old, old_capacity * sizeof(tandem_template *));
    return true;
}

static tandem_template *look_up(const template_table *self, const char *name) {
    tandem_template *type = self->capacity ? *bucket_for(self, name) : NULL;
    while (type && strcmp(type->name, name) != 0)
        type = type->next_in_bucket;
    return type;
}

static size_t declaration_bytes(const char *name) {
    return sizeof(tandem_template) + strlen(name) + 1;
}

/* Returns NULL if there is no memory. */
static tandem_template *declare(template_table *self, const char *name) {
    tandem_template *type = look_up(self, name);
    if (type || (self->count == self->capacity && !grow(self)))
        return type;
    type = pool_allocate_metadata(self->budget, alignof(tandem_template), declaration_bytes(name));
    if (!type)
        return NULL;
    memcpy(type->name, name, strlen(name) + 1);
    type->spec.name = type->name;
    type->shape.owner = self;
    add_to_bucket(self, type);
    self->count++;
    return type;
}

static void set_masks(tandem_detail_template *shape, const tandem_template_spec *spec) {
    for (size_t i = 0; i < smaller(spec->field_count, TANDEM_DETAIL_MASKED_FIELDS); i++) {
        const tandem_field_kind kind = spec->fields[i].kind;
        shape->strong_fields |= (uint64_t)(kind <= TANDEM_FIELD_RECORD) << i;
        shape->int_fields |= (uint64_t)(kind == TANDEM_FIELD_INT) << i;
        shape->double_fields |= (uint64_t)(kind == TANDEM_FIELD_DOUBLE) << i;
    }
    shape->classes = spec->classes;
}

static void order_pointer_fields(tandem_template *type, uint16_t *order) {
    const tandem_field *const fields = type->spec.fields;
    size_t count = 0;
    for (size_t i = 0; i < type->spec.field_count; i++)
        if (fields[i].kind <= TANDEM_FIELD_RECORD)
            order[count++] = (uint16_t)i;
    type->strong_count = (uint16_t)count;
    for (size_t i = 0; i < type->spec.field_count; i++)
        if (fields[i].kind == TANDEM_FIELD_WEAK)
            order[count++] = (uint16_t)i;
    type->weak_count = (uint16_t)(count - type->strong_count);
    type->pointer_fields = order;
}

size_t words_in_record(const tandem_template_spec *spec, bool has_weak_link, size_t length) {
    const bool counts_bytes = ends_in(spec, TANDEM_FIELD_BYTES);
    return 1 + spec->field_count + has_weak_link +
           (counts_bytes ? divide_up(length, sizeof(word)) : length);
}

static void plan_allocation(const template_table *self, tandem_template *type,
                            const tandem_template_spec *spec) {
    tandem_detail_template *const shape = &type->shape;
    const size_t count = spec->field_count;
    const tandem_field_kind last = spec->fields[count - 1].kind;
    const uint32_t size_class =
        size_class_of(words_in_record(spec, type->weak_count > 0, 0) * sizeof(word));
    type->cell_size = size_of_class(size_class);
    shape->space_id =
        self->pair ? FIRST_RECORD_SPACE + (is_tail(last) ? 0 : size_class) : RECORD_PAIR_SPACE;
    shape->values_word = last == TANDEM_FIELD_VALUES ? (uint16_t)count : 0;
    shape->bytes_word = last == TANDEM_FIELD_BYTES ? (uint16_t)count : 0;
    type->is_plain = type->weak_count == 0 && !spec->discard;
    const size_t initializers = count - is_tail(last);
    if (type->is_plain && initializers <= TANDEM_DETAIL_INLINE_FIELDS)
        shape->plain_key =
            (uintptr_t)self +
            tandem_detail_signature(initializers, is_tail(last) ? last : TANDEM_FIELD_RECORD);
}

static bool copy_fields(template_table *self, tandem_template *type,
                        const tandem_template_spec *spec) {
    const size_t count = spec->field_count;
    size_t bytes = count * (sizeof(tandem_template *) + sizeof(tandem_field) + sizeof(uint16_t));
    for (size_t i = 0; i < count; i++) {
        bytes += strlen(spec->fields[i].name) + 1;
        if (spec->fields[i].target && !declare(self, spec->fields[i].target))
            return false;
    }
    const tandem_template **const targets =
        pool_allocate_metadata(self->budget, alignof(tandem_field), bytes);
    if (!targets)
        return false;
    tandem_field *const fields = (tandem_field *)(targets + count);
    uint16_t *const order = (uint16_t *)(fields + count);
    char *names = (char *)(order + count);
    for (size_t i = 0; i < count; i++) {
        const tandem_field *const given = &spec->fields[i];
        targets[i] = given->target ? look_up(self, given->target) : NULL;
        fields[i] = (tandem_field){names, given->kind, targets[i] ? targets[i]->name : NULL};
        names = stpcpy(names, given->name) + 1;
    }
    type->definition_bytes = bytes;
    type->shape.targets = targets;
    type->spec.fields = fields;
    type->spec.field_count = count;
    order_pointer_fields(type, order);
    memcpy(type->shape.first_targets, targets,
           smaller(count, TANDEM_DETAIL_INLINE_FIELDS) * sizeof(tandem_template *));
    plan_allocation(self, type, spec);
    return true;
}

static bool number_immediate(template_table *self, tandem_template *type) {
    _Atomic(immediate_page *) *const page =
        &self->immediate_pages[self->immediate_count / IMMEDIATE_TYPES_PER_PAGE];
    if (!*page)
        *page = pool_allocate_metadata(self->budget, CACHE_LINE, sizeof(immediate_page));
    if (!*page)
        return false;
    const word number = self->immediate_count++;
    type->shape.immediate = TANDEM_DETAIL_IMMEDIATE | number
                                                          << TANDEM_DETAIL_IMMEDIATE_NUMBER_SHIFT;
    (**page)[number % IMMEDIATE_TYPES_PER_PAGE] = type;
    return true;
}

static tandem_status define(template_table *self, const tandem_template_spec *spec,
                            const tandem_template **result) {
    tandem_template *const type = declare(self, spec->name);
    *result = type;
    if (type && type->is_defined)
        return template_spec_match(spec, &type->spec);
    if (spec->field_count == 0 && self->immediate_count == TANDEM_TEMPLATE_MAX_IMMEDIATE_TYPES)
        return fail(TANDEM_NO_MEMORY, "template '%s': a heap has at most %d immediate types",
                    spec->name, TANDEM_TEMPLATE_MAX_IMMEDIATE_TYPES);
    if (!type ||
        !(spec->field_count ? copy_fields(self, type, spec) : number_immediate(self, type)))
        return fail(TANDEM_NO_MEMORY, "no memory for template '%s' within max-heap=%zu", spec->name,
                    self->budget->limit_bytes);
    set_masks(&type->shape, spec);
    type->spec.classes = spec->classes;
    type->spec.discard = spec->discard;
    type->spec.discard_context = spec->discard_context;
    type->is_defined = true;
    type->defined_before = atomic_load(&self->defined_last);
    atomic_store(&self->defined_last, type);
    return TANDEM_OK;
}

tandem_status templates_define(template_table *self, const tandem_template_spec *spec,
                               const tandem_template **result) {
    const tandem_template *type = NULL;
    pthread_mutex_lock(&self->lock);
    const tandem_status status = define(self, spec, &type);
    pthread_mutex_unlock(&self->lock);
    *result = status == TANDEM_OK ? type : NULL;
    return status;
}

const tandem_template *templates_find(template_table *self, const char *name) {
    pthread_mutex_lock(&self->lock);
    const tandem_template *const type = look_up(self, name);
    const bool is_defined = type && type->is_defined;
    pthread_mutex_unlock(&self->lock);
    return is_defined ? type : NULL;
}

bool templates_init(template_table *self, pool *budget) {
    static const tandem_field sides[] = {{.name = "car"}, {.name = "cdr"}};
    static const tandem_template_spec pair = {.name = "pair", .fields = sides, .field_count = 2};
    self->budget = budget;
    pthread_mutex_init(&self->lock, NULL);
    return templates_define(self, &pair, &self->pair) == TANDEM_OK;
}

void templates_destroy(template_table *self) {
    for (size_t i = 0; i < self->capacity; i++) {
        for (tandem_template *type = self->buckets[i], *next = NULL; type; type = next) {
            next = type->next_in_bucket;
            pool_free_metadata(self->budget, (void *)type->shape.targets, type->definition_bytes);
            pool_free_metadata(self->budget, type, declaration_bytes(type->name));
        }
    }
    pool_free_metadata(self->budget, self->buckets, self->capacity * sizeof(tandem_template *));
    for (size_t i = 0; i < divide_up(self->immediate_count, IMMEDIATE_TYPES_PER_PAGE); i++)
        pool_free_metadata(self->budget, (void *)self->immediate_pages[i], sizeof(immediate_page));
    pthread_mutex_destroy(&self->lock);
}
