/* The compiler makes both tables from the one list of cell sizes. */
#include "runtime/memory/size_class.h"

/* An enumerator with no value follows the one before it, so each class begins where the last ends.
 */
#define NAME_WORDS(size) FIRST_OF_##size, LAST_OF_##size = (size) / sizeof(word) - 1,
enum {
    FOR_EACH_CELL_SIZE(NAME_WORDS)
};

#define WORDS_ROW(size) [FIRST_OF_##size... LAST_OF_##size] = CLASS_OF_##size,
__extension__ const uint8_t class_by_last_word[] = {FOR_EACH_CELL_SIZE(WORDS_ROW)};

#define SIZE_ROW(size) (size),
const uint32_t size_by_class[] = {FOR_EACH_CELL_SIZE(SIZE_ROW) SEGMENT_SIZE};

uint32_t span_for_cells(uint32_t cell_size) {
    uint32_t span = 1;
    /* They fill it if what is left over could not give each another word. */
    while (cell_size > LARGEST_UNSPANNED_CELL &&
           span * SEGMENT_SIZE % cell_size >= span * SEGMENT_SIZE / cell_size * sizeof(word))
        span++;
    return span;
}

size_t tandem_rounded_size(size_t bytes) {
    if (bytes <= LARGEST_UNSPANNED_CELL)
        return size_of_class(size_class_of(larger(bytes, 1)));
    /* A reservation is paid out in lone segments, so this is the object's share of one. */
    if (bytes <= LARGEST_CELL)
        return SEGMENT_SIZE / (SEGMENT_SIZE / size_of_class(size_class_of(bytes))) / sizeof(word) *
               sizeof(word);
    return bytes > SIZE_MAX - (SEGMENT_SIZE - 1) ? SIZE_MAX
                                                 : divide_up(bytes, SEGMENT_SIZE) * SEGMENT_SIZE;
}
