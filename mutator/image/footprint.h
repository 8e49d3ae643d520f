/* A footprint is what an image's objects would take in a heap, if packed into empty segments. */
#ifndef MUTATOR_IMAGE_FOOTPRINT_H
#define MUTATOR_IMAGE_FOOTPRINT_H

#include "mutator/image/parser.h"
#include "runtime/heap.h"

typedef struct {
    const heap *heap;
    size_t segments;
    size_t saved_by_spans; /* The objects would take so many bytes less, if they lay in spans. */
    size_t metadata_bytes;
    /* These count the room in each space's latest segment. The second is indexed by pointers. */
    uint32_t cells_left[BUILT_IN_SPACES];
    uint32_t steele_cells_left[TANDEM_STEELE_MAX_POINTERS + 1];
    bool has_steele_cells[TANDEM_STEELE_MAX_POINTERS + 1];
} image_footprint;

void footprint_add_field(image_footprint *self, const image_entry *entry, image_item field);
void footprint_add_entry(image_footprint *self, const image_entry *entry, bool ends_with_nil);

#endif
