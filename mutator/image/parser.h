/* The grammar of an image's entries. A read parses them twice: once to check them and measure what
 * they take, and only then to build them. */
#ifndef MUTATOR_IMAGE_PARSER_H
#define MUTATOR_IMAGE_PARSER_H

#include "mutator/image/catalog.h"
#include "mutator/image/format.h"

typedef struct {
    image_cursor cursor;
    const image_catalog *catalog;
    size_t object_count;
    size_t done; /* objects in earlier entries; the caller adds each entry's */
} image_parser;

/* All that comes before an entry's fields. */
typedef struct {
    entry_kind kind;
    size_t objects; /* a list's pairs, or else 1 */
    size_t fields;  /* a list's are its elements and then its rest */
    const described_template *type;
    const uint8_t *text; /* of a byte string, a symbol or a bignum */
    size_t length;
    uint64_t bits; /* of a flonum */
    size_t rank;
    size_t dimensions[TANDEM_ARRAY_MAX_RANK];
} image_entry;

typedef enum {
    ITEM_ATOM, /* nil or a fixnum */
    ITEM_RAW,
    ITEM_IMMEDIATE,
    ITEM_OBJECT,
    ITEM_HOLE
} item_kind;

typedef struct {
    item_kind kind;
    uint16_t flags; /* of an NQL cell */
    word bits;      /* an atom as the heap stores it, raw bits, a payload or an object's number */
    const described_template *type; /* of an immediate */
} image_item;

/* Use what these return only while the cursor is sound. */
image_entry parse_entry(image_parser *self);
image_item parse_field(image_parser *self, const image_entry *entry, size_t index);
image_item parse_value(image_parser *self);

#endif
