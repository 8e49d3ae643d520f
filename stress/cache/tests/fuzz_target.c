#include "stress/cache/tests/fuzz_target.h"

#include "stress/cache/tests/local.h"
#include "stress/cache/tests/random_request.h"

#include <stdio.h>
#include <stdlib.h>

static local whole, split;

static void close_stores(void) {
    local_close(&whole);
    local_close(&split);
}

static text converse_afresh(local *cache, text input, dice *pieces) {
    local_converse(cache, text_of("flush_all\r\n"), NULL);
    cache->store.last_cas = 0;
    return local_converse(cache, input, pieces);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!whole.handle.m) {
        local_open(&whole, "max-heap=64M", RANDOM_ITEM_LIMIT);
        local_open(&split, "max-heap=64M", RANDOM_ITEM_LIMIT);
        atexit(close_stores);
    }
    const text input = {(const char *)data, size};
    text expected = converse_afresh(&whole, input, NULL);
    const text answer = converse_afresh(&split, input, &(dice){size});
    if (memmem(data, size, "stats", strlen("stats")))
        return 0;
    /* As in memcached, a very long line is refused only if it is seen unfinished. */
    if (split.has_hung_up && size > LONGEST_UNFINISHED_LINE)
        expected.length = smaller(expected.length, answer.length);
    else if (whole.has_hung_up && size > INPUT_CAPACITY && expected.length < answer.length)
        return 0;
    if (!text_equals(answer, expected)) {
        fputs("the answer depends on how the input is split\n", stderr);
        abort();
    }
    return 0;
}
