/* The answers of the protocol, which the real memcached is asked to confirm. */
#include "stress/cache/rig/client.h"
#include "stress/cache/tests/checks.h"
#include "stress/cache/tests/local.h"
#include "stress/cache/tests/random_request.h"

#include <sys/socket.h>

/* With no helper threads, whether memcached pads a number does not depend on timing. */
#define STEADY_MEMCACHED "-t 1 -o no_lru_maintainer,no_lru_crawler"
#define SET_A "set a 5 0 2\r\n10\r\n"
#define A_IS(length, value) "VALUE a 5 " #length "\r\n" value "\r\nEND\r\n"
#define BAD BAD_FORMAT "\r\n"
#define BAD_TIME "CLIENT_ERROR invalid exptime argument\r\n"

/* In both, {N*x} stands for N copies of x. */
static const struct {
    const char *request, *answer;
} transcripts[] = {
    {SET_A "get a b a\r\n", "STORED\r\nVALUE a 5 2\r\n10\r\n" A_IS(2, "10")},
    {"set a 5 0 0\n\r\n  get   a \n", "STORED\r\n" A_IS(0, "")},
    {"set a 5 0 5\r\nEND\r\n\r\nget a\r\n", "STORED\r\n" A_IS(5, "END\r\n")},
    {"add a 5 0 1\r\nx\r\nadd a 0 0 1\r\ny\r\nget a\r\n", "STORED\r\nNOT_STORED\r\n" A_IS(1, "x")},
    {"replace a 0 0 1\r\nx\r\nappend a 0 0 1\r\nx\r\nprepend a 0 0 1\r\nx\r\n",
     "{3*NOT_STORED\r\n}"},
    {SET_A "append a 0 -1 1\r\n>\r\nprepend a 0 -1 1\r\n<\r\nget a\r\n",
     "{3*STORED\r\n}" A_IS(4, "<10>")},
    {"cas a 0 0 1 1\r\nx\r\n" SET_A "cas a 0 0 1 0\r\nx\r\n", "NOT_FOUND\r\nSTORED\r\nEXISTS\r\n"},
    {SET_A "delete a 0\r\ndelete a\r\ndelete noreply\r\n",
     "STORED\r\nDELETED\r\n{2*NOT_FOUND\r\n}"},
    {SET_A "decr a 1\r\nget a\r\n", "STORED\r\n9\r\n" A_IS(2, "9 ")},
    {SET_A "decr a 11\r\nincr a 100\r\nget a\r\n", "STORED\r\n0\r\n100\r\n" A_IS(3, "100")},
    {SET_A "incr a 18446744073709551615\r\nincr b 1\r\n", "STORED\r\n9\r\nNOT_FOUND\r\n"},
    {SET_A "incr a 9223372036854775808\r\n", "STORED\r\n9223372036854775818\r\n"},
    {"set a 0 0 1\r\nx\r\nincr a 1\r\nincr a -1\r\n",
     "STORED\r\nCLIENT_ERROR cannot increment or decrement non-numeric value\r\n"
     "CLIENT_ERROR invalid numeric delta argument\r\n"},
    {SET_A "touch a -1\r\ntouch a 0\r\n", "STORED\r\nTOUCHED\r\nNOT_FOUND\r\n"},
    {SET_A "gat -1 a a\r\ngat 1\r\n", "STORED\r\n" A_IS(2, "10") "END\r\n"},
    {"set a 0 2592001 1\r\nx\r\nget a\r\n", "STORED\r\nEND\r\n"},
    {SET_A "flush_all\r\nget a\r\n" SET_A "get a\r\n",
     "STORED\r\nOK\r\nEND\r\nSTORED\r\n" A_IS(2, "10")},
    {"set a 5 0 1 noreply\r\n1\r\nincr a 1 noreply\r\ntouch a 0 noreply\r\ndelete b noreply\r\n"
     "verbosity 0 noreply\r\nincr a x noreply\r\nget a\r\n",
     A_IS(1, "2")},
    {"verbosity 0\r\nquit\r\nget a\r\n", "OK\r\n"},
    {"stats reset\r\nstats nothing\r\n", "RESET\r\nERROR\r\n"},
    /* Malformed */
    {"\r\n\nget\r\nGET a\r\nset a 0 0\r\nincr a\r\nverbosity\r\nflush_all 0 0 0\r\n",
     "{8*ERROR\r\n}"},
    {"set a 0 0 -1\r\nset a x 0 1\r\nset a 0 x 1\r\nset a 0 0 2147483646\r\ncas a 0 0 1 x\r\n",
     "{5*" BAD "}"},
    {"set a 0 0 1\r\nxyz\r\nget a\r\n", "CLIENT_ERROR bad data chunk\r\nERROR\r\nEND\r\n"},
    {"touch a x\r\ngat x a\r\nflush_all x\r\n", "{3*" BAD_TIME "}"},
    {"delete a 1\r\n", BAD_FORMAT ".  Usage: delete <key> [noreply]\r\n"},
    {"POST / HTTP/1.1\r\n\r\nget a\r\n", ""},
    /* At and past the limits */
    {"set {250*k} 0 0 1\r\nx\r\nget {250*k}\r\n", "STORED\r\nVALUE {250*k} 0 1\r\nx\r\nEND\r\n"},
    {"get a {251*k}\r\nset {251*k} 0 0 1\r\nx\r\n", BAD BAD "ERROR\r\n"},
    {"set a 5 0 1048512\r\n{131064*abcdefg.}\r\nappend a 0 0 1\r\nx\r\nget a\r\n",
     "STORED\r\nNOT_STORED\r\n" A_IS(1048512, "{131064*abcdefg.}")},
    {SET_A "set a 5 0 1048513\r\n{1048513*x}\r\nget a\r\n",
     "STORED\r\nSERVER_ERROR object too large for cache\r\nEND\r\n"},
    {SET_A "replace a 0 0 2000000 noreply\r\n{2000000*x}\r\nget a\r\n", "STORED\r\n" A_IS(2, "10")},
    {"set a 5 0 4088\r\n{4088*x}\r\nprepend a 0 0 4089\r\n{4089*y}\r\nget a\r\n",
     "{2*STORED\r\n}" A_IS(8177, "{4089*y}{4088*x}")},
    {SET_A "get {3000*a missing }\r\nget b\r\n",
     "STORED\r\n{3000*VALUE a 5 2\r\n10\r\n}{2*END\r\n}"},
    {"get {40000*k}\r\nget a\r\n", BAD "END\r\n"},
    {"{40000*x}\r\nget a\r\n", ""},
};

static text expand(script *out, const char *pattern) {
    out->length = 0;
    for (text rest = text_of(pattern); rest.length > 0;) {
        const text plain = text_before(rest, '{');
        script_add(out, plain);
        if (plain.length == rest.length)
            break;
        const text group = text_before(text_after(rest, plain.length + 1), '}');
        const text digits = text_before(group, '*');
        uint64_t count = 0;
        assert_true(text_to_unsigned(digits, &count));
        const text part = text_after(group, digits.length + 1);
        if (part.length == 1)
            script_repeat(out, part.start[0], count);
        else
            while (count-- > 0)
                script_add(out, part);
        rest = text_after(rest, plain.length + group.length + 2);
    }
    return script_text(out);
}

/* All that a new connection gets back for the request. */
static text converse(process server, text request, script *answer) {
    client link = client_connect(server);
    client_send(&link, request);
    shutdown(link.socket, SHUT_WR);
    answer->length = 0;
    script_add(answer, client_read_to_end(&link));
    client_close(&link);
    return script_text(answer);
}

static void check_transcripts(process server) {
    script request = {0}, expected = {0}, answer = {0};
    for (size_t i = 0; i < COUNT(transcripts); i++) {
        assert_text(converse(server, text_of("flush_all\r\n"), &answer), "OK\r\n");
        const text sent = expand(&request, transcripts[i].request);
        assert_answer(sent, converse(server, sent, &answer),
                      expand(&expected, transcripts[i].answer));
    }
    script_free(&request);
    script_free(&expected);
    script_free(&answer);
}

static void the_transcripts_are_memcacheds(void **state) {
    (void)state;
    const process peer = start_memcached(STEADY_MEMCACHED);
    check_transcripts(peer);
    process_kill(peer);
}

static void the_server_follows_the_transcripts(void **state) {
    (void)state;
    const process server = start_cache("-t 2", "");
    check_transcripts(server);
    assert_int_equal(process_stop(server), 0);
}

static void split_requests_follow_the_transcripts(void **state) {
    (void)state;
    dice rolls = seeded_dice();
    local cache;
    local_open(&cache, "max-heap=16M", MIB);
    script request = {0}, expected = {0};
    for (size_t i = 0; i < COUNT(transcripts); i++) {
        const text sent = expand(&request, transcripts[i].request);
        expand(&expected, transcripts[i].answer);
        for (size_t runs = sent.length < KIB ? 40 : 1; runs > 0; runs--) {
            local_converse(&cache, text_of("flush_all\r\n"), NULL);
            assert_answer(sent, local_converse(&cache, sent, &rolls), script_text(&expected));
        }
    }
    script_free(&request);
    script_free(&expected);
    local_close(&cache);
}

static void random_requests_get_memcacheds_answers(void **state) {
    (void)state;
    dice rolls = seeded_dice();
    const process peer = start_memcached(STEADY_MEMCACHED ",slab_chunk_max=4096 -I 12k");
    local cache;
    local_open(&cache, "max-heap=16M", RANDOM_ITEM_LIMIT);
    script request = {0}, expected = {0};
    for (size_t i = 0; i < 3000; i++) {
        request.length = 0;
        add_random_request(&request, &rolls);
        const text sent = script_text(&request);
        assert_answer(sent, local_converse(&cache, sent, NULL), converse(peer, sent, &expected));
    }
    const counter exercised[] = {GET_HITS,   INCR_HITS,   DECR_HITS,      CAS_BADVAL,
                                 TOUCH_HITS, DELETE_HITS, STORE_TOO_LARGE};
    for (size_t i = 0; i < COUNT(exercised); i++)
        assert_true(cache.counters.of[exercised[i]] > 0);
    script_free(&request);
    script_free(&expected);
    local_close(&cache);
    process_kill(peer);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_transcripts_are_memcacheds),
        cmocka_unit_test(the_server_follows_the_transcripts),
        cmocka_unit_test(split_requests_follow_the_transcripts),
        cmocka_unit_test(random_requests_get_memcacheds_answers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
