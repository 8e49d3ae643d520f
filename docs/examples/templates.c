/* A program's own types: folders that hold a list of entries, each of which knows its folder. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tandem/template.h>

enum {
    FOLDER_FIRST,
    FOLDER_BYTES,
    FOLDER_FIELDS
};

enum {
    ENTRY_NEXT,
    ENTRY_FOLDER,
    ENTRY_NAME,
    ENTRY_FIELDS
};

enum {
    CLASS_NAMED = 1
};

/* A target is a name, so the two templates can refer to each other. */
static const tandem_field folder_fields[] = {
    [FOLDER_FIRST] = {.name = "first", .kind = TANDEM_FIELD_RECORD, .target = "entry"},
    [FOLDER_BYTES] = {.name = "bytes", .kind = TANDEM_FIELD_INT}};
static const tandem_field entry_fields[] = {
    [ENTRY_NEXT] = {.name = "next", .kind = TANDEM_FIELD_RECORD, .target = "entry"},
    [ENTRY_FOLDER] = {.name = "folder", .kind = TANDEM_FIELD_WEAK, .target = "folder"},
    [ENTRY_NAME] = {.name = "name", .kind = TANDEM_FIELD_VALUE}};

static const tandem_template_spec folder_spec = {
    .name = "folder", .fields = folder_fields, .field_count = FOLDER_FIELDS};
static const tandem_template_spec entry_spec = {
    .name = "entry", .fields = entry_fields, .field_count = ENTRY_FIELDS, .classes = CLASS_NAMED};

static const tandem_template *folder_type, *entry_type;

static void require(bool condition) {
    if (!condition) {
        fprintf(stderr, "templates: %s\n", tandem_last_error());
        exit(1);
    }
}

/* Any number of threads may add to one folder at once. */
static void add_entry(tandem_mutator *m, tandem_value folder, const char *name, int64_t bytes) {
    const tandem_field_init fields[ENTRY_FIELDS] = {
        [ENTRY_FOLDER].value = folder, [ENTRY_NAME].value = tandem_bytes(m, name, strlen(name))};
    const tandem_value entry = tandem_record(m, entry_type, fields);
    tandem_value first;
    do {
        first = tandem_record_get(m, folder, FOLDER_FIRST);
        require(tandem_record_set(m, entry, ENTRY_NEXT, first) == TANDEM_OK);
    } while (!tandem_record_cas(m, folder, FOLDER_FIRST, first, entry));

    int64_t total;
    do
        total = tandem_record_get_int(m, folder, FOLDER_BYTES);
    while (!tandem_record_cas_int(m, folder, FOLDER_BYTES, total, total + bytes));
}

static bool print_if_named(tandem_mutator *m, tandem_value object, void *context) {
    if (tandem_in_class(m, object, CLASS_NAMED)) {
        const tandem_value name = tandem_record_get(m, object, ENTRY_NAME);
        printf("%.*s\n", (int)tandem_bytes_length(m, name),
               (const char *)tandem_bytes_view(m, name));
        ++*(size_t *)context;
    }
    return true;
}

int main(void) {
    tandem_heap *heap;
    tandem_mutator *m;
    require(tandem_heap_create(NULL, &heap) == TANDEM_OK);
    require(tandem_attach(heap, &m) == TANDEM_OK);
    require(tandem_template_create(heap, &folder_spec, &folder_type) == TANDEM_OK);
    require(tandem_template_create(heap, &entry_spec, &entry_type) == TANDEM_OK);

    tandem_enter(m);
    const tandem_value folder = tandem_record(m, folder_type, NULL);
    require(!tandem_is_none(folder));
    add_entry(m, folder, "notes.txt", 1200);
    add_entry(m, folder, "photo.jpg", 340000);
    size_t entries = 0;
    require(tandem_list_scan(m, folder, print_if_named, &entries) == TANDEM_OK);
    printf("%zu entries, %" PRId64 " bytes\n", entries,
           tandem_record_get_int(m, folder, FOLDER_BYTES));

    /* Keep the entries only. Their weak fields do not keep the folder. */
    require(tandem_push(m, tandem_record_get(m, folder, FOLDER_FIRST)) == TANDEM_OK);
    require(tandem_collect(m, TANDEM_COLLECT) == TANDEM_OK);
    const bool is_orphan = tandem_is_nil(tandem_record_get(m, tandem_pop(m), ENTRY_FOLDER));
    puts(is_orphan ? "the folder is gone" : "the folder lives");
    tandem_leave(m);

    tandem_detach(m);
    require(tandem_heap_destroy(heap) == TANDEM_OK);
    return entries != 2 || !is_orphan;
}
