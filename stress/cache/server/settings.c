#include "stress/cache/server/settings.h"

#include "stress/cache/protocol/stats.h"

#include <ctype.h>
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    BAD_USAGE = 2,
    KIB = 1024,
    MIB = 1024 * KIB,
    LAST_PORT = 65535
};

static const char usage[] =
    "usage: tandem-cache [OPTION...]\n"
    "A cache that speaks memcached's text protocol, and keeps its data in a Tandem heap.\n"
    "\n"
    "  -p, --port=PORT           TCP port; 0 takes a free one (11211)\n"
    "  -l, --listen=HOST[:PORT]  addresses, with commas between (127.0.0.1)\n"
    "  -t, --threads=N           threads that serve connections (4)\n"
    "  -m, --memory-limit=MIB    limit on the whole heap (64)\n"
    "  -c, --conn-limit=N        most connections at once (1024)\n"
    "  -I, --max-item-size=SIZE  largest item, in bytes or with k or m (1m)\n"
    "  -h, --help\n"
    "  -V, --version\n"
    "\n"
    "TANDEM_OPTIONS in the environment sets the collector's options.\n";

static size_t read_number(const char *what, text word, size_t least, size_t most) {
    uint64_t number = 0;
    if (text_before(word, ' ').length < word.length || !text_to_unsigned(word, &number) ||
        number < least || number > most)
        errx(BAD_USAGE, "%s must be a number from %zu to %zu, not '%.*s'", what, least, most,
             (int)word.length, word.start);
    return number;
}

static size_t read_item_size(text word) {
    const int suffix = word.length > 0 ? tolower((unsigned char)word.start[word.length - 1]) : 0;
    if (suffix != 'k' && suffix != 'm')
        return read_number("-I, with no k or m,", word, KIB, 1024 * MIB);
    word.length--;
    return suffix == 'k' ? KIB * read_number("-I in k", word, 1, 1024 * KIB)
                         : MIB * read_number("-I in m", word, 1, 1024);
}

static void set_port(address *place, text word) {
    const uint16_t port = (uint16_t)read_number("a port", word, 0, LAST_PORT);
    snprintf(place->port, sizeof place->port, "%hu", port);
}

/* HOST, HOST:PORT, an IPv6 address, or one in brackets with or without :PORT */
static address read_address(text whole) {
    const bool has_brackets = text_starts_with(whole, "[");
    text host = has_brackets ? text_before(text_after(whole, 1), ']') : text_before(whole, ':');
    text rest = text_after(whole, smaller(whole.length, host.length + (has_brackets ? 2 : 0)));
    if (!has_brackets && rest.length > 0 && memchr(rest.start + 1, ':', rest.length - 1)) {
        host = whole;
        rest.length = 0;
    }
    address place = {0};
    if (host.length == 0 || host.length >= sizeof place.host ||
        (rest.length > 0 && rest.start[0] != ':'))
        errx(BAD_USAGE, "-l needs HOST or HOST:PORT, not '%.*s'", (int)whole.length, whole.start);
    memcpy(place.host, host.start, host.length);
    if (rest.length > 0)
        set_port(&place, text_after(rest, 1));
    return place;
}

static void add_addresses(settings *self, text list) {
    for (;;) {
        const text first = text_before(list, ',');
        if (self->address_count == MOST_ADDRESSES)
            errx(BAD_USAGE, "-l takes at most %d addresses", MOST_ADDRESSES);
        self->addresses[self->address_count++] = read_address(first);
        if (first.length == list.length)
            return;
        list = text_after(list, first.length + 1);
    }
}

static void apply(settings *self, address *defaults, int option, text value) {
    switch (option) {
    case 'p':
        set_port(defaults, value);
        break;
    case 'l':
        add_addresses(self, value);
        break;
    case 't':
        self->threads = read_number("-t", value, 1, 1024);
        break;
    case 'm':
        self->heap_bytes = MIB * read_number("-m", value, 2, 4 * MIB);
        break;
    case 'c':
        self->most_connections = read_number("-c", value, 1, 1 << 24);
        break;
    case 'I':
        self->largest_item = read_item_size(value);
        break;
    case 'h':
        fputs(usage, stdout);
        exit(EXIT_SUCCESS);
    case 'V':
        puts("tandem-cache " RELEASE);
        exit(EXIT_SUCCESS);
    default:
        errx(BAD_USAGE, "--help lists the options");
    }
}

settings read_settings(int argc, char **argv) {
    static const struct option options[] = {
        {"port", required_argument, NULL, 'p'},
        {"listen", required_argument, NULL, 'l'},
        {"threads", required_argument, NULL, 't'},
        {"memory-limit", required_argument, NULL, 'm'},
        {"conn-limit", required_argument, NULL, 'c'},
        {"max-item-size", required_argument, NULL, 'I'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    settings self = {
        .threads = 4, .heap_bytes = 64 * MIB, .most_connections = 1024, .largest_item = MIB};
    address defaults = {"127.0.0.1", "11211"};
    for (int option; (option = getopt_long(argc, argv, "p:l:t:m:c:I:hV", options, NULL)) != -1;)
        apply(&self, &defaults, option, text_of(optarg ? optarg : ""));
    if (optind < argc)
        errx(BAD_USAGE, "'%s' is not an option; --help lists them", argv[optind]);
    if (self.largest_item > self.heap_bytes / 2)
        errx(BAD_USAGE, "-I must be at most half of -m");

    if (self.address_count == 0)
        self.addresses[self.address_count++] = defaults;
    for (size_t i = 0; i < self.address_count; i++)
        if (!self.addresses[i].port[0])
            memcpy(self.addresses[i].port, defaults.port, sizeof defaults.port);
    return self;
}
