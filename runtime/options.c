/* Options are typed by people, so the grammar is lenient about case and blanks, and every refusal
 * quotes the text and gives the choices. <ctype.h> and strtod are avoided: they obey the locale. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* secure_getenv */
#endif
#include "runtime/options.h"

#include "runtime/error.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

#define BLANKS " \t\n\r\f\v"
#define SEPARATORS "," BLANKS

#define SMALLEST_HEAP (UINT64_C(2) << 20)
#define LARGEST_HEAP (UINT64_C(4) << 40)
#define HEAP_RANGE "from 2 MiB to 4 TiB, or 0 for 3/4 of the available memory"
#define LEAST_GROWTH 1.1
#define MOST_GROWTH 100.0
#define GROWTH_RANGE "from 1.1 to 100"

/* ---- Text ---- */

typedef struct {
    const char *start;
    size_t length;
} span;

static span span_until(const char *start, const char *stops) {
    return (span){start, strcspn(start, stops)};
}

static const char *span_end(span text) {
    return text.start + text.length;
}

static span span_after(span text, size_t skipped) {
    return (span){text.start + skipped, text.length - skipped};
}

static const char *skip(const char *cursor, const char *characters) {
    return cursor + strspn(cursor, characters);
}

/* Some editors begin a file of options with one. */
static const char *past_byte_order_mark(const char *text) {
    static const char mark[] = "\xef\xbb\xbf";
    return strncmp(text, mark, sizeof mark - 1) == 0 ? text + sizeof mark - 1 : text;
}

static bool is_quote(char c) {
    return c == '"' || c == '\'';
}

static int folded(char c) {
    if (c == '_')
        return '-';
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static bool spells(span text, const char *word) {
    if (text.length != strlen(word))
        return false;
    for (size_t i = 0; i < text.length; i++)
        if (folded(text.start[i]) != word[i])
            return false;
    return true;
}

static bool find_word(span text, const char *const *words, size_t count, size_t *index) {
    for (*index = 0; *index < count; ++*index)
        if (spells(text, words[*index]))
            return true;
    return false;
}

enum {
    QUOTED_BYTES = 40
};

typedef struct {
    char text[QUOTED_BYTES * (sizeof "\\xff" - 1) + sizeof "\"...\""];
} quotation;

/* Bounded and printable ASCII, so that a message is safe in any log and shows invisible bytes. */
static quotation quote(span text) {
    quotation result = {"\""};
    size_t used = 1;
    for (size_t i = 0; i < text.length && i < QUOTED_BYTES; i++) {
        const unsigned char byte = (unsigned char)text.start[i];
        if (byte < ' ' || byte > '~') {
            used +=
                (size_t)snprintf(result.text + used, sizeof result.text - used, "\\x%02x", byte);
            continue;
        }
        if (byte == '"' || byte == '\\')
            result.text[used++] = '\\';
        result.text[used++] = (char)byte;
    }
    (void)snprintf(result.text + used, sizeof result.text - used, "%s\"",
                   text.length > QUOTED_BYTES ? "..." : "");
    return result;
}

/* ---- Numbers ---- */

/* Reads digits with at most one point, and leaves what follows in `rest`. A double holds every
 * valid size exactly, and overflows to infinity, which no range admits. */
static bool read_number(span text, double *number, span *rest) {
    const double finest_scale = 1e15;
    double digits = 0;
    double scale = 1;
    bool any_digit = false;
    bool in_fraction = false;
    size_t i = 0;
    for (; i < text.length; i++) {
        const char c = text.start[i];
        if (c == '.' && !in_fraction) {
            in_fraction = true;
        } else if (c < '0' || c > '9') {
            break;
        } else if (scale < finest_scale) {
            any_digit = true;
            digits = digits * 10 + (c - '0');
            scale *= in_fraction ? 10 : 1;
        }
    }
    *number = digits / scale;
    *rest = span_after(text, i);
    return any_digit;
}

static bool read_unit(span text, double *bytes) {
    static const char prefixes[] = "kmgt";
    *bytes = 1;
    if (text.length == 0 || spells(text, "b"))
        return true;
    const char *const prefix = strchr(prefixes, folded(text.start[0]));
    const span suffix = span_after(text, 1);
    if (!prefix ||
        !(suffix.length == 0 || spells(suffix, "b") || spells(suffix, "i") || spells(suffix, "ib")))
        return false;
    *bytes = (double)(UINT64_C(1024) << 10 * (prefix - prefixes));
    return true;
}

static bool valid_max_heap(double bytes) {
    return bytes == 0 || (bytes >= (double)SMALLEST_HEAP && bytes <= (double)LARGEST_HEAP);
}

static bool valid_growth(double growth) {
    return growth >= LEAST_GROWTH && growth <= MOST_GROWTH;
}

/* ---- Keys ---- */

typedef enum {
    VALUE_ACCEPTED,
    VALUE_INVALID
} verdict;

static const char *const layout_names[] = {[TANDEM_LAYOUT_CELLS] = "cells",
                                           [TANDEM_LAYOUT_TEMPLATE] = "template",
                                           [TANDEM_LAYOUT_BIBOP] = "bibop",
                                           [TANDEM_LAYOUT_COMPACT] = "compact",
                                           [TANDEM_LAYOUT_NQL] = "nql"};
static const char *const sync_names[] = {
    [TANDEM_SYNC_RCU] = "rcu", [TANDEM_SYNC_SEMAPHORE] = "semaphore"};
static const char *const compaction_names[] = {[TANDEM_COMPACTION_AUTO] = "auto",
                                               [TANDEM_COMPACTION_ALWAYS] = "always",
                                               [TANDEM_COMPACTION_NEVER] = "never"};

static verdict set_layout(tandem_config *config, span value) {
    size_t index = 0;
    if (!find_word(value, layout_names, COUNT(layout_names), &index))
        return VALUE_INVALID;
    config->layout = (tandem_layout)index;
    return VALUE_ACCEPTED;
}

static verdict set_sync(tandem_config *config, span value) {
    size_t index = 0;
    if (!find_word(value, sync_names, COUNT(sync_names), &index))
        return VALUE_INVALID;
    config->sync = (tandem_sync)index;
    return VALUE_ACCEPTED;
}

static verdict set_compact(tandem_config *config, span value) {
    size_t index = 0;
    if (!find_word(value, compaction_names, COUNT(compaction_names), &index))
        return VALUE_INVALID;
    config->compact = (tandem_compaction)index;
    return VALUE_ACCEPTED;
}

static verdict set_max_heap(tandem_config *config, span value) {
    double number = 0;
    double unit = 0;
    span rest;
    if (!read_number(value, &number, &rest))
        return VALUE_INVALID;
    if (rest.length > 0)
        rest = span_after(rest, strspn(rest.start, BLANKS));
    if (!read_unit(rest, &unit) || !valid_max_heap(number * unit))
        return VALUE_INVALID;
    config->max_heap = (size_t)(number * unit);
    return VALUE_ACCEPTED;
}

static verdict set_gc_threads(tandem_config *config, span value) {
    static const char *const automatic[] = {"auto"};
    size_t index = 0;
    double count = 0;
    span rest;
    if (!find_word(value, automatic, COUNT(automatic), &index) &&
        (!read_number(value, &count, &rest) || rest.length > 0 || count < 1 ||
         count > TANDEM_MAX_GC_THREADS || count != (uint32_t)count))
        return VALUE_INVALID;
    config->gc_threads = (uint32_t)count;
    return VALUE_ACCEPTED;
}

static verdict set_growth(tandem_config *config, span value) {
    double growth = 0;
    span rest;
    if (!read_number(value, &growth, &rest) || rest.length > 0 || !valid_growth(growth))
        return VALUE_INVALID;
    config->growth = growth;
    return VALUE_ACCEPTED;
}

static verdict set_switch(bool *field, span value) {
    static const char *const off_then_on[] = {"off", "on", "false", "true", "no", "yes", "0", "1"};
    size_t index = 0;
    if (!find_word(value, off_then_on, COUNT(off_then_on), &index))
        return VALUE_INVALID;
    *field = index % 2 == 1;
    return VALUE_ACCEPTED;
}

static verdict set_verify(tandem_config *config, span value) {
    return set_switch(&config->verify, value);
}

static verdict set_torture(tandem_config *config, span value) {
    return set_switch(&config->torture, value);
}

static verdict set_log(tandem_config *config, span value) {
    return set_switch(&config->log, value);
}

static verdict set_trace(tandem_config *config, span value) {
    bool is_on = false;
    if (set_switch(&is_on, value) == VALUE_ACCEPTED) {
        value.length = 0;
    } else if (is_quote(value.start[0])) {
        if (value.length < 2 || span_end(value)[-1] != value.start[0])
            return VALUE_INVALID;
        value = (span){value.start + 1, value.length - 2};
    }
    if (is_on || value.length >= sizeof config->trace)
        return VALUE_INVALID;
    memset(config->trace, 0, sizeof config->trace);
    memcpy(config->trace, value.start, value.length);
    return VALUE_ACCEPTED;
}

typedef struct {
    const char *key;
    verdict (*set)(tandem_config *config, span value);
    const char *choices;
} option;

static const option options_by_key[] = {
    {"layout", set_layout, "cells, template, bibop, compact or nql"},
    {"sync", set_sync, "rcu or semaphore"},
    {"max-heap", set_max_heap, "a size such as 512M or 1.5G, " HEAP_RANGE},
    {"growth", set_growth, "a number " GROWTH_RANGE},
    {"compact", set_compact, "auto, always or never"},
    {"verify", set_verify, "on or off"},
    {"torture", set_torture, "on or off"},
    {"log", set_log, "on or off"},
    {"trace", set_trace,
     "off or a file name of under 1024 bytes, in quotes if it has a blank or a comma"},
    {"gc-threads", set_gc_threads, "a whole number from 1 to 64, or auto"},
};

/* ---- Parsing. `origin` begins each message. ---- */

static tandem_status refuse_unknown_key(const char *origin, span key) {
    char keys[160] = "";
    for (size_t i = 0; i < COUNT(options_by_key); i++) {
        const size_t used = strlen(keys);
        (void)snprintf(keys + used, sizeof keys - used, "%s%s", used ? ", " : "",
                       options_by_key[i].key);
    }
    return fail(TANDEM_BAD_ARGUMENT, "%sunknown option %s; the options are %s", origin,
                quote(key).text, keys);
}

static const option *find_option(span key) {
    for (size_t i = 0; i < COUNT(options_by_key); i++)
        if (spells(key, options_by_key[i].key))
            return &options_by_key[i];
    return NULL;
}

/* One word, or two where a unit stands apart from its number, as in "64 MiB". A word that opens
 * with a quote runs at least to the closing one. */
static span value_at(const char *start) {
    if (is_quote(*start)) {
        const char *const rest = strchrnul(start + 1, *start);
        return (span){start, (size_t)(span_end(span_until(rest, SEPARATORS)) - start)};
    }
    span value = span_until(start, SEPARATORS);
    const span next = span_until(skip(span_end(value), BLANKS), SEPARATORS);
    double unit = 0;
    if (strspn(start, ".0123456789") > 0 && next.length > 0 && read_unit(next, &unit))
        value.length = (size_t)(span_end(next) - start);
    return value;
}

/* Applies the pair at the cursor and moves the cursor past it. */
static tandem_status apply_pair(tandem_config *config, const char *origin, const char **cursor) {
    const span key = span_until(*cursor, "=" SEPARATORS);
    const option *const known = find_option(key);
    if (!known)
        return refuse_unknown_key(origin, key.length ? key : span_until(*cursor, SEPARATORS));

    const char *const equals = skip(span_end(key), BLANKS);
    const span value = *equals == '=' ? value_at(skip(equals + 1, BLANKS)) : (span){equals, 0};
    if (value.length == 0)
        return fail(TANDEM_BAD_ARGUMENT, "%s%s needs a value; write %s= and then %s", origin,
                    known->key, known->key, known->choices);
    *cursor = span_end(value);

    if (known->set(config, value) == VALUE_ACCEPTED)
        return TANDEM_OK;
    return fail(TANDEM_BAD_ARGUMENT, "%s%s=%s is not valid; use %s", origin, known->key,
                quote(value).text, known->choices);
}

/* Writes `result` only if every pair is accepted. */
static tandem_status apply_text(tandem_config config, const char *origin, const char *text,
                                tandem_config *result) {
    for (const char *cursor = skip(text ? past_byte_order_mark(text) : "", SEPARATORS); *cursor;
         cursor = skip(cursor, SEPARATORS)) {
        const tandem_status status = apply_pair(&config, origin, &cursor);
        if (status != TANDEM_OK)
            return status;
    }
    *result = config;
    return TANDEM_OK;
}

/* ---- Configs ---- */

static tandem_status refuse_enum(const char *field, unsigned value, const char *type) {
    return fail(TANDEM_BAD_ARGUMENT, "tandem_config.%s is %u, which is not a %s of this version",
                field, value, type);
}

static tandem_status validate(const tandem_config *config) {
    if ((size_t)config->layout >= COUNT(layout_names))
        return refuse_enum("layout", config->layout, "tandem_layout");
    if ((size_t)config->sync >= COUNT(sync_names))
        return refuse_enum("sync", config->sync, "tandem_sync");
    if ((size_t)config->compact >= COUNT(compaction_names))
        return refuse_enum("compact", config->compact, "tandem_compaction");
    if (!valid_max_heap((double)config->max_heap))
        return fail(TANDEM_BAD_ARGUMENT, "tandem_config.max_heap is %zu bytes; use a size %s",
                    config->max_heap, HEAP_RANGE);
    if (config->gc_threads > TANDEM_MAX_GC_THREADS)
        return fail(TANDEM_BAD_ARGUMENT, "tandem_config.gc_threads is %u; the most is %d",
                    config->gc_threads, TANDEM_MAX_GC_THREADS);
    if (!valid_growth(config->growth))
        return fail(TANDEM_BAD_ARGUMENT,
                    "tandem_config.growth is %g; use a number %s, or start from "
                    "tandem_config_default()",
                    config->growth, GROWTH_RANGE);
    if (!memchr(config->trace, '\0', sizeof config->trace))
        return fail(TANDEM_BAD_ARGUMENT, "tandem_config.trace does not end in a null byte");
    return TANDEM_OK;
}

tandem_config tandem_config_default(void) {
    return (tandem_config){.layout = TANDEM_LAYOUT_CELLS,
                           .sync = TANDEM_SYNC_RCU,
                           .growth = 2,
                           .compact = TANDEM_COMPACTION_AUTO};
}

tandem_status tandem_config_parse(tandem_config *config, const char *options) {
    if (!config)
        return fail(TANDEM_BAD_ARGUMENT, "tandem_config_parse: the config is NULL");
    return apply_text(*config, "", options, config);
}

tandem_status config_resolve(const tandem_config *given, tandem_config *resolved) {
    const tandem_config config = given ? *given : tandem_config_default();
    const tandem_status status = validate(&config);
    if (status != TANDEM_OK)
        return status;
    return apply_text(config, "TANDEM_OPTIONS: ", secure_getenv("TANDEM_OPTIONS"), resolved);
}
