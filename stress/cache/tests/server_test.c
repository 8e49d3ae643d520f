/* The running program, among clients that are slow, greedy or many. */
#include "stress/cache/rig/client.h"
#include "stress/cache/tests/checks.h"
#include "stress/harness/clock.h"

#include <poll.h>
#include <sys/socket.h>

enum {
    LARGE = 1000 * 1000
};

static process server;
static client control;

static void start(const char *flags, const char *options) {
    server = start_cache(flags, options);
    control = client_connect(server);
}

/* The status is not 0 after a leak, a race or a thread that is still attached. */
static int stop(void **state) {
    (void)state;
    client_close(&control);
    return process_stop(server) == 0 ? 0 : -1;
}

static uint64_t stat_of(const char *name) {
    return client_stat(&control, name);
}

static void await_connections(uint64_t count) {
    while (stat_of("curr_connections") != count)
        sleep_ns(MILLISECOND);
}

static void close_all(client *clients, size_t count) {
    for (size_t i = 0; i < count; i++)
        client_close(&clients[i]);
}

/* Asks for the key until the server has stopped reading, and the socket is full. */
static size_t flood(client *greedy) {
    setsockopt(greedy->socket, SOL_SOCKET, SO_SNDBUF, &(int){4096}, sizeof(int));
    script requests = {0};
    for (size_t i = 0; i < 1000; i++)
        script_print(&requests, "get key:0\r\n");
    size_t sent = 0;
    for (ssize_t count = 0; count >= 0;) {
        sent += (size_t)count;
        const text rest = text_after(script_text(&requests), sent % requests.length);
        count = send(greedy->socket, rest.start, rest.length, MSG_DONTWAIT);
    }
    script_free(&requests);
    assert_int_equal(poll(&(struct pollfd){greedy->socket, POLLIN, 0}, 1, -1), 1);
    return sent / strlen("get key:0\r\n");
}

static void clients_that_never_read_cost_little_and_lose_nothing(void **state) {
    (void)state;
    start("-t 1 -m 8", "");
    client_fill(&control, 0, 16, LARGE);
    client_set(&control, 0, LARGE);
    const size_t rss_before = process_rss_bytes(server);
    client greedy[8];
    for (size_t i = 0; i < COUNT(greedy); i++) {
        greedy[i] = client_connect(server);
        assert_true(flood(&greedy[i]) > 500); /* half a gigabyte of answers */
    }
    assert_true(client_get(&control, 0, LARGE));
    assert_true(process_rss_bytes(server) < rss_before + 16 * MIB);

    /* The collector goes on, and a value that is half sent outlives its eviction. */
    const uint64_t cycles = stat_of("gc_cycles");
    client_fill(&control, 1, 16, LARGE);
    assert_false(client_get(&control, 0, LARGE));
    assert_true(stat_of("gc_cycles") > cycles);
    script hit = {0};
    script_add_hit(&hit, 0, LARGE);
    size_t hits = 0;
    for (text start; !text_is(start = client_read(&greedy[0], 5), "END\r\n"); hits++) {
        assert_text(start, "VALUE");
        assert_true(
            text_equals(client_read(&greedy[0], hit.length - 5), text_after(script_text(&hit), 5)));
    }
    assert_true(hits > 0);
    script_free(&hit);
    close_all(greedy, COUNT(greedy));
    await_connections(1);
}

static void unfinished_uploads_fill_the_heap_and_no_more(void **state) {
    (void)state;
    start("-t 1 -m 8", "");
    client_fill(&control, 0, 3000, 1000);
    client stalled[12];
    for (size_t i = 0; i < COUNT(stalled); i++) {
        stalled[i] = client_connect(server);
        assert_text(client_ask(&stalled[i], "verbosity 0\r\nset big 0 0 1000000\r\n"), "OK");
    }
    assert_true(stat_of("heap_shortages") > 0);
    assert_true(stat_of("evictions") > 0);
    assert_in_range(stat_of("store_no_memory"), 1, COUNT(stalled) - 5);
    assert_true(stat_of("gc_committed_bytes") <= 8 * MIB);

    script value = {0};
    script_repeat(&value, 'x', LARGE);
    client *const last = &stalled[COUNT(stalled) - 1];
    client_send(last, script_text(&value));
    assert_text(client_ask(last, "\r\n"), REFUSAL);
    script_free(&value);

    close_all(stalled, COUNT(stalled));
    await_connections(1);
    client_set(&control, 0, LARGE);
    assert_true(client_get(&control, 0, LARGE));
}

static void the_smallest_heap_takes_values_of_every_size(void **state) {
    (void)state;
    start("-t 2 -m 2 -I 200k", "");
    dice rolls = seeded_dice();
    for (size_t key = 0; key < 1500; key++) {
        const size_t length = dice_below(&rolls, (size_t)16 << dice_below(&rolls, 13));
        client_set(&control, key, length);
        assert_true(client_get(&control, key, length));
    }
    assert_true(stat_of("evictions") > 0);
}

static void memory_follows_a_shift_in_value_size(void **state) {
    (void)state;
    start("-t 2 -m 8", "");
    const size_t small_keys = 30000, large_keys = 380, spacing = 200;
    client_fill(&control, 0, small_keys, 100);
    /* Scattered small items stay in use, so only compaction can empty their segments. */
    for (size_t key = small_keys / 2; key < small_keys; key += spacing)
        assert_true(client_get(&control, key, 100));
    client_fill(&control, small_keys, large_keys, 10 * KIB);
    for (size_t key = small_keys / 2; key < small_keys; key += spacing)
        assert_true(client_get(&control, key, 100));
    for (size_t i = 0; i < large_keys; i++)
        assert_true(client_get(&control, small_keys + i, 10 * KIB));
    assert_true(stat_of("gc_relocated_bytes") > 0);
}

static void a_connection_past_the_limit_is_refused(void **state) {
    (void)state;
    start("-c 2", "");
    client extra[] = {client_connect(server), client_connect(server)};
    await_connections(2);
    assert_text(client_read_to_end(&extra[1]), "ERROR Too many open connections\r\n");
    assert_int_equal(stat_of("rejected_connections"), 1);
    close_all(extra, COUNT(extra));
    await_connections(1);
    client later = client_connect(server);
    assert_text(client_ask(&later, "get a\r\n"), "END");
    client_close(&later);
}

static void the_server_keeps_real_time(void **state) {
    (void)state;
    start("-t 1", "");
    const uint64_t before = (uint64_t)time(NULL), now = stat_of("time");
    assert_in_range(now, before - 1, (uint64_t)time(NULL) + 1);
    const uint64_t began_ns = now_ns();
    assert_text(client_ask(&control, "set a 0 1 1\r\n1\r\n"), "STORED");
    while (!text_is(client_ask(&control, "incr a 0\r\n"), "NOT_FOUND"))
        sleep_ns(20 * MILLISECOND);
    assert_true(now_ns() - began_ns > SECOND / 2);
}

static void sigterm_ends_it_among_busy_clients(void **state) {
    (void)state;
    start("-t 2", "torture=on");
    client_set(&control, 0, LARGE);
    client busy[] = {client_connect(server), client_connect(server)};
    flood(&busy[0]);
    assert_text(client_ask(&busy[1], "verbosity 0\r\nset a 0 0 9\r\nhalf"), "OK");
    assert_int_equal(process_stop(server), 0);
    assert_text(client_read_to_end(&busy[1]), "");
    close_all(busy, COUNT(busy));
    client_close(&control);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(clients_that_never_read_cost_little_and_lose_nothing, stop),
        cmocka_unit_test_teardown(unfinished_uploads_fill_the_heap_and_no_more, stop),
        cmocka_unit_test_teardown(the_smallest_heap_takes_values_of_every_size, stop),
        cmocka_unit_test_teardown(memory_follows_a_shift_in_value_size, stop),
        cmocka_unit_test_teardown(a_connection_past_the_limit_is_refused, stop),
        cmocka_unit_test_teardown(the_server_keeps_real_time, stop),
        cmocka_unit_test(sigterm_ends_it_among_busy_clients),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
