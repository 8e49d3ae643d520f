/* Images, after Hansen (1969): the structure under a value as bytes, which any heap can read under
 * any layout, with its sharing and cycles. Later releases read the images of earlier ones. */
#ifndef TANDEM_IMAGE_H
#define TANDEM_IMAGE_H

#include <tandem/tandem.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Outside every heap. To read bytes of your own, point one at them; they need no alignment. */
typedef struct {
    const void *data;
    size_t size;
} tandem_image;

/* ---- In a section. Like a constructor, neither waits for memory or ends a loose value. ---- */

/* TANDEM_BAD_ARGUMENT for a record with a discard action. On failure the image is empty. */
TANDEM_DETAIL_API tandem_status tandem_image_write(tandem_mutator *m, tandem_value v,
                                                   tandem_image *image);
/* TANDEM_BAD_ARGUMENT, with the heap unchanged, for an image that is truncated, damaged or newer,
 * or whose templates conflict with the heap's. On failure the value is TANDEM_NONE. */
TANDEM_DETAIL_API tandem_status tandem_image_read(tandem_mutator *m, tandem_image image,
                                                  tandem_value *v);

/* Checks the image, and then is tandem_reserve for what reading it takes. It counts as a yield. */
TANDEM_DETAIL_API tandem_status tandem_image_reserve(tandem_mutator *m, tandem_image image);

/* ---- From any thread. Outside a section, a slow disk holds up no collector. ---- */

/* Replaces the file atomically and durably, and keeps its mode. */
TANDEM_DETAIL_API tandem_status tandem_image_save(const char *path, tandem_image image);
/* On failure the image is empty. */
TANDEM_DETAIL_API tandem_status tandem_image_load(const char *path, tandem_image *image);
/* For what tandem_image_write or tandem_image_load gave. Leaves it empty. NULL is ignored. */
TANDEM_DETAIL_API void tandem_image_free(tandem_image *image);

#ifdef __cplusplus
}
#endif

#endif
