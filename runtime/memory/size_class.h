/* These are the cell sizes for objects of any length.
 *
 * An object costs its share of a segment, the unusable tail included. The smallest object of each
 * class costs at most an eighth more than its own words, and a class also ends just past each power
 * of two, to leave room for a header. No object costs more than it did in release 1.0, or data that
 * fitted then might not now. Every class costs a small heap a partly used segment, so there are few
 * others.
 *
 * Above 4 KiB a segment holds too few cells for those bounds. There is a class for each number of
 * them, and the classes in between fill a span of several segments instead: see space.h.
 *
 * No cell is smaller than a granule, so each begins in a granule of its own and has its own mark.
 */
#ifndef RUNTIME_MEMORY_SIZE_CLASS_H
#define RUNTIME_MEMORY_SIZE_CLASS_H

#include "runtime/memory/arena.h"

/* The inline paths compute the first row, which must be the whole words in order. */
/* clang-format off */
#define FOR_EACH_CELL_SIZE(X)                                                                      \
    X(16) X(24) X(32) X(40) X(48) X(56) X(64) X(72) X(80) X(88) X(96) X(104) X(112) X(120) X(128)  \
    X(136) X(160) X(184) X(192) X(224) X(256)                                                      \
    X(264) X(304) X(320) X(368) X(384) X(432) X(448) X(512)                                        \
    X(520) X(584) X(640) X(728) X(768) X(856) X(896) X(1008) X(1024)                               \
    X(1040) X(1168) X(1280) X(1424) X(1560) X(1720) X(1816) X(2048)                                \
    X(2112) X(2336) X(2616) X(2848) X(3120) X(3448) X(3640) X(4096)                                \
    X(4224) X(4680) X(5040) X(5456) X(5952) X(6552) X(7280) X(8192)                                \
    X(8456) X(9360) X(10080) X(10920) X(11912) X(13104) X(14560) X(16384)                          \
    X(16912) X(18720) X(19656) X(21840) X(24576) X(26208) X(29120) X(32768)
/* clang-format on */

#define NAME_CLASS(size) CLASS_OF_##size,
enum {
    FOR_EACH_CELL_SIZE(NAME_CLASS)
    /* The class past all sizes: whole segments of an object's own, which never move. */
    LARGE_CLASS,
    SIZE_CLASSES
};

enum {
    LARGEST_CELL = SEGMENT_SIZE / 2,
    LARGEST_UNSPANNED_CELL = 4096,
    /* No object costs more than this many times its bytes, which include its header. */
    WORST_COST_RATIO = 2
};

/* The index is that of an object's last word. */
extern const uint8_t class_by_last_word[LARGEST_CELL / sizeof(word)];
extern const uint32_t size_by_class[SIZE_CLASSES];

/* Returns the fewest adjacent segments that such cells fill. */
uint32_t span_for_cells(uint32_t cell_size);

static inline uint32_t size_class_of(size_t bytes) {
    return bytes > LARGEST_CELL ? LARGE_CLASS : class_by_last_word[(bytes - 1) / sizeof(word)];
}

static inline uint32_t size_of_class(uint32_t size_class) {
    return size_by_class[size_class];
}

#endif
