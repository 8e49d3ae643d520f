#include "stress/cache/protocol/request.h"

#define BAD_EXPTIME "CLIENT_ERROR invalid exptime argument"
#define BAD_DELTA "CLIENT_ERROR invalid numeric delta argument"

enum {
    MOST_ARGUMENTS = 6,
    ANY = MOST_ARGUMENTS + 1
};

typedef struct {
    text all; /* what follows the command's name */
    text word[ANY];
    size_t count; /* at most ANY */
} arguments;

/* Each fills in the request, and returns its error. */
typedef const char *argument_parser(const arguments *given, request *parsed);

static bool ends_in_noreply(const arguments *given) {
    return given->count > 0 && text_is(given->word[given->count - 1], "noreply");
}

static bool take_key(const arguments *given, request *parsed) {
    parsed->noreply = ends_in_noreply(given);
    parsed->key = given->word[0];
    return parsed->key.length <= LONGEST_KEY;
}

/* Of this and of the flags, memcached keeps the low 32 bits. */
static bool take_exptime(text word, request *parsed) {
    int64_t exptime = 0;
    const bool is_number = text_to_signed(word, &exptime);
    parsed->exptime = (int32_t)exptime;
    return is_number;
}

bool all_keys_fit(text keys) {
    while (keys.length > LONGEST_KEY)
        if (text_take_word(&keys).length > LONGEST_KEY)
            return false;
    return true;
}

static const char *parse_get(const arguments *given, request *parsed) {
    parsed->key = given->all;
    if (parsed->command == COMMAND_GET_AND_TOUCH &&
        !take_exptime(text_take_word(&parsed->key), parsed))
        return BAD_EXPTIME;
    return all_keys_fit(parsed->key) ? NULL : BAD_FORMAT;
}

static const char *parse_store(const arguments *given, request *parsed) {
    uint64_t flags = 0;
    int64_t length = 0;
    if (!take_key(given, parsed) || !text_to_unsigned(given->word[1], &flags) ||
        !take_exptime(given->word[2], parsed) || !text_to_signed(given->word[3], &length) ||
        length < 0 || length > INT32_MAX - 2 ||
        (parsed->mode == STORE_CAS && !text_to_unsigned(given->word[4], &parsed->number)))
        return BAD_FORMAT;
    parsed->flags = (uint32_t)flags;
    parsed->length = (size_t)length;
    return NULL;
}

static const char *parse_delete(const arguments *given, request *parsed) {
    const bool key_fits = take_key(given, parsed);
    parsed->noreply = parsed->noreply && given->count > 1;
    /* Old clients send a delay, which must be 0. */
    const bool has_delay = given->count > 1 && text_is(given->word[1], "0");
    if (given->count != (size_t)1 + has_delay + parsed->noreply)
        return BAD_FORMAT ".  Usage: delete <key> [noreply]";
    return key_fits ? NULL : BAD_FORMAT;
}

static const char *parse_arithmetic(const arguments *given, request *parsed) {
    if (!take_key(given, parsed))
        return BAD_FORMAT;
    return text_to_unsigned(given->word[1], &parsed->number) ? NULL : BAD_DELTA;
}

static const char *parse_touch(const arguments *given, request *parsed) {
    if (!take_key(given, parsed))
        return BAD_FORMAT;
    return take_exptime(given->word[1], parsed) ? NULL : BAD_EXPTIME;
}

static const char *parse_flush_all(const arguments *given, request *parsed) {
    parsed->noreply = ends_in_noreply(given);
    const bool has_delay = given->count > (size_t)parsed->noreply;
    return !has_delay || take_exptime(given->word[0], parsed) ? NULL : BAD_EXPTIME;
}

static const char *parse_verbosity(const arguments *given, request *parsed) {
    parsed->noreply = ends_in_noreply(given);
    return text_to_unsigned(given->word[0], &parsed->number) ? NULL : BAD_FORMAT;
}

static const char *parse_topic(const arguments *given, request *parsed) {
    parsed->key = given->word[0];
    return NULL;
}

static const struct {
    const char *name;
    size_t least_arguments, most_arguments;
    argument_parser *parse;
    request defaults;
} grammar[] = {
    {"get", 1, ANY, parse_get, {.command = COMMAND_GET}},
    {"set", 4, 5, parse_store, {.command = COMMAND_STORE, .mode = STORE_SET}},
    {"gets", 1, ANY, parse_get, {.command = COMMAND_GET, .shows_cas = true}},
    {"gat", 1, ANY, parse_get, {.command = COMMAND_GET_AND_TOUCH}},
    {"gats", 1, ANY, parse_get, {.command = COMMAND_GET_AND_TOUCH, .shows_cas = true}},
    {"add", 4, 5, parse_store, {.command = COMMAND_STORE, .mode = STORE_ADD}},
    {"replace", 4, 5, parse_store, {.command = COMMAND_STORE, .mode = STORE_REPLACE}},
    {"append", 4, 5, parse_store, {.command = COMMAND_STORE, .mode = STORE_APPEND}},
    {"prepend", 4, 5, parse_store, {.command = COMMAND_STORE, .mode = STORE_PREPEND}},
    {"cas", 5, 6, parse_store, {.command = COMMAND_STORE, .mode = STORE_CAS}},
    {"delete", 1, 3, parse_delete, {.command = COMMAND_DELETE}},
    {"incr", 2, 3, parse_arithmetic, {.command = COMMAND_INCR}},
    {"decr", 2, 3, parse_arithmetic, {.command = COMMAND_DECR}},
    {"touch", 2, 3, parse_touch, {.command = COMMAND_TOUCH}},
    {"flush_all", 0, 2, parse_flush_all, {.command = COMMAND_FLUSH_ALL}},
    {"verbosity", 1, 2, parse_verbosity, {.command = COMMAND_VERBOSITY}},
    {"stats", 0, ANY, parse_topic, {.command = COMMAND_STATS}},
    {"version", 0, ANY, parse_topic, {.command = COMMAND_VERSION}},
    {"quit", 0, ANY, parse_topic, {.command = COMMAND_QUIT}},
};

static arguments split(text rest) {
    arguments given = {.all = rest};
    while (given.count < ANY && (given.word[given.count] = text_take_word(&rest)).length > 0)
        given.count++;
    return given;
}

request parse_request(text line) {
    const text name = text_take_word(&line);
    const arguments given = split(line);
    for (size_t i = 0; i < sizeof grammar / sizeof grammar[0]; i++) {
        if (!text_is(name, grammar[i].name))
            continue;
        if (given.count < grammar[i].least_arguments || given.count > grammar[i].most_arguments)
            return (request){.error = UNKNOWN_COMMAND};
        request parsed = grammar[i].defaults;
        parsed.error = grammar[i].parse(&given, &parsed);
        return parsed;
    }
    /* Hang up on a browser, or a web page could send commands as the body of a POST. */
    if (given.count > 0 && text_starts_with(given.word[given.count - 1], "HTTP/"))
        return (request){.command = COMMAND_QUIT};
    return (request){.error = UNKNOWN_COMMAND};
}
