/* Clients race on the same keys, while shards are resized and the collector moves everything. */
#include "stress/cache/rig/client.h"
#include "stress/cache/tests/checks.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>

enum {
    RACERS = 3,
    STEADY_KEYS = 50,
    CHURN = 100
};

typedef struct {
    process server;
    atomic_bool is_over;
    _Atomic uint64_t rounds, swaps, racers;
} race;

static size_t length_of(size_t key) {
    return key % 10 == 0 ? 9000 : 3 * key;
}

static bool add_one_by_cas(client *link) {
    text header = client_ask(link, "gets swapped\r\n");
    for (int i = 0; i < 4; i++)
        text_take_word(&header);
    uint64_t cas = 0, number = 0;
    assert_true(text_to_unsigned(header, &cas));
    assert_true(text_to_unsigned(client_read_line(link), &number));
    assert_text(client_read_line(link), "END");
    link->scratch.length = 0;
    script_print(&link->scratch, "cas swapped 0 0 9 %" PRIu64 "\r\n%9" PRIu64 "\r\n", cas,
                 number + 1);
    client_send(link, script_text(&link->scratch));
    return text_is(client_read_line(link), "STORED");
}

static void churn(client *link, size_t first_key) {
    client_fill(link, first_key, CHURN, 20);
    link->scratch.length = 0;
    for (size_t i = 0; i < CHURN; i++)
        script_print(&link->scratch, "delete key:%zu\r\n", first_key + i);
    client_send(link, script_text(&link->scratch));
    for (size_t i = 0; i < CHURN; i++)
        assert_text(client_read_line(link), "DELETED");
}

static void *run_racer(void *context) {
    race *const shared = context;
    const size_t number = shared->racers++;
    dice rolls = {number};
    client link = client_connect(shared->server);
    for (size_t round = 0; !shared->is_over; round++) {
        /* A key that is only ever replaced is never missing. */
        const size_t written = dice_below(&rolls, STEADY_KEYS);
        client_set(&link, written, length_of(written));
        for (size_t key = round % 5; key < STEADY_KEYS; key += 5)
            assert_true(client_get(&link, key, length_of(key)));
        assert_text(client_ask(&link, "incr counted 1 noreply\r\nappend log 0 0 1\r\n.\r\n"),
                    "STORED");
        shared->swaps += add_one_by_cas(&link);
        churn(&link, STEADY_KEYS + (round * RACERS + number) * CHURN);
        shared->rounds++;
    }
    client_close(&link);
    return NULL;
}

static uint64_t number_in(text line) {
    uint64_t number = 0;
    assert_true(text_to_unsigned(line, &number));
    return number;
}

static void no_write_is_lost_and_no_read_is_wrong(void **state) {
    (void)state;
    race shared = {.server = start_cache("-t 3 -m 16", "torture=on,verify=on")};
    client control = client_connect(shared.server);
    for (size_t key = 0; key < STEADY_KEYS; key++)
        client_set(&control, key, length_of(key));
    assert_text(client_ask(&control, "set counted 0 0 1\r\n0\r\n"), "STORED");
    assert_text(client_ask(&control, "set swapped 0 0 1\r\n0\r\n"), "STORED");
    assert_text(client_ask(&control, "set log 0 0 0\r\n\r\n"), "STORED");

    const uint64_t compactions = client_stat(&control, "gc_compactions");
    pthread_t racers[RACERS];
    for (size_t i = 0; i < RACERS; i++)
        assert_int_equal(pthread_create(&racers[i], NULL, run_racer, &shared), 0);
    /* A refused cas shows that two clients' writes did interleave. */
    while (shared.rounds < (SANITIZED ? 60 : 600) || client_stat(&control, "cas_badval") == 0 ||
           client_stat(&control, "gc_compactions") < compactions + 20)
        nanosleep(&(struct timespec){.tv_nsec = 10 * 1000 * 1000}, NULL);
    shared.is_over = true;
    for (size_t i = 0; i < RACERS; i++)
        pthread_join(racers[i], NULL);

    assert_int_equal(number_in(client_ask(&control, "incr counted 0\r\n")), shared.rounds);
    assert_int_equal(number_in(client_ask(&control, "incr swapped 0\r\n")), shared.swaps);
    assert_int_equal(client_stat(&control, "cas_badval"), shared.rounds - shared.swaps);
    assert_int_equal(client_stat(&control, "curr_items"), STEADY_KEYS + 3);
    const text header = client_ask(&control, "get log\r\n");
    assert_int_equal(number_in(text_after(header, strlen("VALUE log 0"))), shared.rounds);
    client_close(&control);
    assert_int_equal(process_stop(shared.server), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_write_is_lost_and_no_read_is_wrong),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
