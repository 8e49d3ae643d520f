/* Records that own file descriptors. An event loop closes those whose records have died, and a
 * read goes straight into a pinned byte string. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <tandem/template.h>
#include <unistd.h>

enum {
    FILE_DESCRIPTOR,
    FILE_FIELDS
};

enum {
    PIPE_BUFFER_BYTES = 65536,
    ACTIONS_PER_TURN = 16
};

static int open_files;

static void require(bool condition, const char *cause) {
    if (!condition) {
        fprintf(stderr, "finalizers: %s\n", cause ? cause : tandem_last_error());
        exit(1);
    }
}

static void close_file(tandem_mutator *m, tandem_value file, void *context) {
    (void)context;
    close((int)tandem_record_get_int(m, file, FILE_DESCRIPTOR));
    open_files--;
}

static const tandem_field file_fields[] = {
    [FILE_DESCRIPTOR] = {.name = "descriptor", .kind = TANDEM_FIELD_INT}};
static const tandem_template_spec file_spec = {
    .name = "file", .fields = file_fields, .field_count = FILE_FIELDS, .discard = close_file};

static tandem_value adopt(tandem_mutator *m, const tandem_template *file_type, int descriptor) {
    const tandem_value file =
        tandem_record(m, file_type, &(tandem_field_init){.integer = descriptor});
    require(!tandem_is_none(file), NULL);
    open_files++;
    /* The record is small, but what it holds open is not. */
    tandem_declare_external(m, PIPE_BUFFER_BYTES);
    return file;
}

/* The file must be in a root or on the listpdl, or it could be closed during the read. */
static void print_next_message(tandem_mutator *m, const tandem_root *file) {
    const size_t size = 64;
    tandem_enter(m);
    const int64_t descriptor = tandem_record_get_int(m, tandem_root_get(m, file), FILE_DESCRIPTOR);
    tandem_pinned *const buffer = tandem_pin(m, tandem_bytes(m, NULL, size));
    require(buffer != NULL, NULL);
    tandem_leave(m);

    /* Outside a section, so this may block for as long as it likes. */
    require(read((int)descriptor, tandem_pinned_data(buffer), size - 1) > 0, "read failed");
    puts(tandem_pinned_data(buffer));

    tandem_enter(m);
    tandem_unpin(m, buffer);
    tandem_leave(m);
}

int main(void) {
    tandem_heap *heap;
    tandem_mutator *m;
    const tandem_template *file_type;
    struct pollfd queue = {.events = POLLIN};
    require(tandem_heap_create(NULL, &heap) == TANDEM_OK, NULL);
    require(tandem_attach(heap, &m) == TANDEM_OK, NULL);
    require(tandem_template_create(heap, &file_spec, &file_type) == TANDEM_OK, NULL);
    require(tandem_finalizer_descriptor(heap, &queue.fd) == TANDEM_OK, NULL);

    int ends[2];
    require(pipe(ends) == 0 && write(ends[1], "hello", 5) == 5, "cannot use a pipe");
    tandem_enter(m);
    adopt(m, file_type, ends[1]);
    tandem_root *const reader = tandem_root_create(m, adopt(m, file_type, ends[0]));
    require(reader != NULL, NULL);
    tandem_root *const watch = tandem_root_create(m, tandem_weak(m, tandem_root_get(m, reader)));
    require(watch != NULL, NULL);
    tandem_leave(m);

    print_next_message(m, reader);

    tandem_enter(m);
    tandem_root_destroy(m, reader);
    require(tandem_collect(m, TANDEM_COLLECT) == TANDEM_OK, NULL);
    const bool has_died = tandem_is_nil(tandem_weak_get(m, tandem_root_get(m, watch)));
    tandem_leave(m);

    /* A service would poll its sockets here too. */
    while (open_files > 0 && poll(&queue, 1, -1) == 1)
        printf("closed %zu\n", tandem_run_finalizers(m, ACTIONS_PER_TURN));

    tandem_detach(m);
    require(tandem_heap_destroy(heap) == TANDEM_OK, NULL);
    return !has_died || open_files != 0;
}
