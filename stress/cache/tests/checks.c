#include "stress/cache/tests/checks.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void show(const char *label, text shown) {
    fprintf(stderr, "%s (%zu bytes): ", label, shown.length);
    for (size_t i = 0; i < smaller(shown.length, 400); i++) {
        const unsigned char byte = (unsigned char)shown.start[i];
        fprintf(stderr, isprint(byte) ? "%c" : "\\x%02x", byte);
    }
    fputc('\n', stderr);
}

void assert_answer(text request, text answer, text expected) {
    if (text_equals(answer, expected))
        return;
    show("request", request);
    show("answer", answer);
    show("expected", expected);
    fail();
}

void assert_text(text actual, const char *expected) {
    assert_answer(text_of(""), actual, text_of(expected));
}

dice seeded_dice(void) {
    const char *const given = getenv("TANDEM_TEST_SEED");
    dice rolls = {1};
    assert_true(!given || text_to_unsigned(text_of(given), &rolls.state));
    print_message("TANDEM_TEST_SEED=%" PRIu64 "\n", rolls.state);
    return rolls;
}
