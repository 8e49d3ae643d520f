/* Saves a circular list from one heap, and loads it into another with a different layout. */
#include <stdio.h>
#include <stdlib.h>
#include <tandem/image.h>

static void check(tandem_status status) {
    if (status == TANDEM_OK)
        return;
    fprintf(stderr, "%s\n", tandem_last_error());
    exit(1);
}

static tandem_heap *open_heap(tandem_layout layout, tandem_mutator **m) {
    tandem_config config = tandem_config_default();
    config.layout = layout;
    tandem_heap *heap = NULL;
    check(tandem_heap_create(&config, &heap));
    check(tandem_attach(heap, m));
    return heap;
}

static void save_circle(tandem_mutator *m, const char *path) {
    tandem_image image;
    tandem_enter(m);
    const tandem_value last = tandem_cons(m, tandem_fixnum(2), TANDEM_NIL);
    const tandem_value circle = tandem_cons(m, tandem_fixnum(1), last);
    check(tandem_set_cdr(m, last, circle));
    check(tandem_image_write(m, circle, &image));
    tandem_leave(m); /* so that the collector does not wait for the disk */

    check(tandem_image_save(path, image));
    printf("saved %zu bytes\n", image.size);
    tandem_image_free(&image);
}

static bool load_circle(tandem_mutator *m, const char *path) {
    tandem_image image;
    check(tandem_image_load(path, &image));
    check(tandem_image_reserve(m, image)); /* collects first, if the heap is short of room */

    tandem_value circle;
    tandem_enter(m);
    check(tandem_image_read(m, image, &circle));
    const bool is_circle = tandem_eq(m, tandem_cdr(m, tandem_cdr(m, circle)), circle);
    tandem_leave(m);
    tandem_image_free(&image);
    return is_circle;
}

int main(void) {
    const char *const path = "circle.image";
    tandem_mutator *m = NULL;
    tandem_heap *heap = open_heap(TANDEM_LAYOUT_CELLS, &m);
    save_circle(m, path);
    tandem_detach(m);
    check(tandem_heap_destroy(heap));

    heap = open_heap(TANDEM_LAYOUT_COMPACT, &m);
    const bool is_circle = load_circle(m, path);
    printf("loaded %s\n", is_circle ? "a circle" : "something else");
    tandem_detach(m);
    check(tandem_heap_destroy(heap));
    return remove(path) == 0 && is_circle ? 0 : 1;
}
