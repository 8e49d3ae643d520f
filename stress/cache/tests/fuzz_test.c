/* A short, seeded run of the fuzzer's target. stress/cache/fuzz is the long, guided one. */
#include "stress/cache/tests/checks.h"
#include "stress/cache/tests/fuzz_target.h"
#include "stress/cache/tests/random_request.h"

static void add_long_get(script *input, dice *rolls) {
    script_print(input, "get");
    for (size_t i = dice_below(rolls, 400); i > 0; i--) {
        script_print(input, " a ");
        script_repeat(input, 'k', dice_one_in(rolls, 300) ? 20000 : dice_below(rolls, 250));
    }
    script_print(input, "\r\n");
}

static void damaged_requests_get_one_answer_however_split(void **state) {
    (void)state;
    static const char special[] = " \r\n\0-9";
    dice rolls = seeded_dice();
    script input = {0};
    for (size_t run = 0; run < (SANITIZED ? 200 : 2000); run++) {
        input.length = 0;
        for (size_t i = 0; i < 12; i++)
            (dice_one_in(&rolls, 100) ? add_long_get : add_random_request)(&input, &rolls);
        for (size_t i = dice_below(&rolls, 6); i > 0; i--)
            input.bytes[dice_below(&rolls, input.length)] =
                (char)(i % 2 ? special[dice_below(&rolls, sizeof special)]
                             : (char)dice_roll(&rolls));
        assert_int_equal(LLVMFuzzerTestOneInput((const uint8_t *)input.bytes, input.length), 0);
    }
    script_free(&input);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(damaged_requests_get_one_answer_however_split),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
