/* tandem_describe prints what a probe finds. It remembers nothing, since it must not allocate, so
 * limits on length and depth are what end a cycle. */
#include "mutator/bibop/arrays.h"
#include "mutator/bibop/bignums.h"
#include "mutator/checks.h"
#include "mutator/debug/probe.h"
#include "mutator/records/records.h"
#include "runtime/layouts/tables/trie.h"
#include "runtime/support/printable.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tandem/debug.h>

/* Raising any of these shows more of a value. The manual gives them. */
enum {
    MOST_ITEMS = 32,
    MOST_DEPTH = 8,
    MOST_VALUES = 512,
    MOST_BYTES = 256,
    SHARED_TEXT_BYTES = 2048
};

#define ELLIPSIS "..."

typedef struct {
    probe eye;
    char *text;
    size_t size, length;
    bool is_cut;
    size_t depth, values;
} printer;

/* NOLINTBEGIN(misc-no-recursion): MOST_DEPTH and LAST_LEVEL bound it. */
static void print_value(printer *self, word value);

/* A piece goes in whole or not at all, so no character is split. Room is left for an ellipsis. */
__attribute__((format(printf, 2, 3))) static void put(printer *self, const char *format, ...) {
    char piece[64];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    const size_t length = strlen(piece);
    self->is_cut |= self->length + length + sizeof ELLIPSIS > self->size;
    if (self->is_cut)
        return;
    memcpy(self->text + self->length, piece, length);
    self->length += length;
}

/* A NUL follows the text. */
static void put_escaped(printer *self, const char *text, size_t length) {
    for (size_t i = 0; i < length;) {
        const size_t printable = printable_length(text + i);
        if (printable == 0)
            put(self, "\\x%02x", (unsigned char)text[i]);
        else
            put(self, "%s%.*s", strchr("\"\\", text[i]) ? "\\" : "", (int)printable, text + i);
        i += larger(printable, 1);
    }
}

static void put_name(printer *self, const char *prefix, const char *name) {
    put(self, "%s", prefix);
    put_escaped(self, name, strlen(name));
}

static word word_at(const printer *self, probed_cell cell, size_t index) {
    return probe_word(&self->eye, cell, index);
}

static probed_cell part_at(const printer *self, probed_cell cell, size_t index) {
    return probe_cell(&self->eye, word_at(self, cell, index));
}

static bool is_pair(probed_cell cell) {
    return cell.home && cell.home->type == TANDEM_TYPE_PAIR;
}

/* Starts the item of that index. Returns false, after an ellipsis, if it is one too many. */
static bool begin_item(printer *self, size_t index) {
    const bool fits = index < MOST_ITEMS && self->values < MOST_VALUES;
    put(self, "%s%s", index > 0 ? " " : "", fits ? "" : ELLIPSIS);
    return fits;
}

static void print_slots(printer *self, probed_cell cell, size_t first, size_t count) {
    count = smaller(count, excess(cell.words, first));
    for (size_t i = 0; i < count; i++) {
        const word value = word_at(self, cell, first + i);
        if (value == UNUSED || !begin_item(self, i))
            return;
        print_value(self, value);
    }
}

static void print_bytes(printer *self, probed_cell cell, size_t first, size_t length) {
    word copy[MOST_BYTES / sizeof(word) + 1] = {0};
    const size_t shown =
        smaller(smaller(length, MOST_BYTES), excess(cell.words, first) * sizeof(word));
    for (size_t i = 0; i * sizeof(word) < shown; i++)
        copy[i] = word_at(self, cell, first + i);
    ((char *)copy)[shown] = '\0';
    put_escaped(self, (const char *)copy, shown);
    put(self, "%s", shown < length ? ELLIPSIS : "");
}

/* The word of that index holds a length, and so many bytes or values follow it. */
static void print_run(printer *self, probed_cell cell, size_t index, bool has_bytes) {
    put(self, "%s", has_bytes ? "\"" : "#(");
    (has_bytes ? print_bytes : print_slots)(self, cell, index + 1, word_at(self, cell, index));
    put(self, "%s", has_bytes ? "\"" : ")");
}

static void print_double(printer *self, word bits) {
    const double x = tandem_detail_double_of(bits);
    char digits[32];
    (void)snprintf(digits, sizeof digits, "%.15g", x);
    if (tandem_detail_bits_of(strtod(digits, NULL)) != bits)
        (void)snprintf(digits, sizeof digits, "%.17g", x);
    put(self, "%s%s", digits, digits[strspn(digits, "-0123456789")] ? "" : ".0");
}

static void print_list(printer *self, probed_cell pair) {
    put(self, "(");
    for (size_t i = 0; is_pair(pair) && begin_item(self, i); i++) {
        print_value(self, probe_side(&self->eye, pair, SIDE_CAR));
        const word rest = probe_side(&self->eye, pair, SIDE_CDR);
        pair = probe_cell(&self->eye, rest);
        if (rest != NIL && !is_pair(pair)) {
            put(self, " . ");
            print_value(self, rest);
        }
    }
    put(self, ")");
}

static void print_record(printer *self, probed_cell record) {
    const tandem_template *const type = probe_template(&self->eye, record);
    if (!type) {
        put(self, "#<invalid 0x%" PRIxPTR ">", record.object);
        return;
    }
    put_name(self, "#<", type->name);
    put(self, " ");
    for (size_t i = 0; i < type->spec.field_count && begin_item(self, i); i++) {
        const tandem_field *const field = &type->spec.fields[i];
        const word bits = word_at(self, record, FIRST_FIELD_WORD + i);
        put_name(self, "", field->name);
        put(self, "=");
        if (holds_value(field->kind))
            print_value(self, bits);
        else if (is_tail(field->kind))
            print_run(self, record, FIRST_FIELD_WORD + i, field->kind == TANDEM_FIELD_BYTES);
        else if (field->kind == TANDEM_FIELD_INT)
            put(self, "%" PRId64, (int64_t)bits);
        else
            print_double(self, bits);
    }
    put(self, ">");
}

static void print_bignum(printer *self, probed_cell bignum) {
    int64_t digits[MOST_ITEMS] = {0};
    size_t count = 0;
    probed_cell rest = part_at(self, bignum, BIGNUM_DIGITS);
    for (; is_pair(rest) && count < MOST_ITEMS; count++) {
        digits[count] = integer_in(probe_side(&self->eye, rest, SIDE_CAR));
        rest = probe_cell(&self->eye, probe_side(&self->eye, rest, SIDE_CDR));
    }
    put(self, "%s%s", integer_in(word_at(self, bignum, BIGNUM_SIGN)) < 0 ? "-" : "",
        is_pair(rest) ? ELLIPSIS : "");
    for (size_t i = larger(count, 1); i-- > 0;)
        put(self, "%0*" PRId64, i + 1 < count || is_pair(rest) ? DECIMALS_PER_DIGIT : 1, digits[i]);
}

static void print_array(printer *self, probed_cell data) {
    const size_t rank =
        smaller((size_t)integer_in(word_at(self, data, ARRAY_RANK_WORD)), TANDEM_ARRAY_MAX_RANK);
    put(self, "#<array (");
    print_slots(self, data, ARRAY_FIRST_DIMENSION_WORD, rank);
    put(self, ") #(");
    print_slots(self, data, ARRAY_FIRST_DIMENSION_WORD + rank,
                excess(word_at(self, data, 0), 1 + rank));
    put(self, ")>");
}

/* Prints the entries under a place of a trie. Returns false once there have been enough. */
static bool print_entries(printer *self, probed_cell place, size_t level, size_t *printed) {
    if (!place.home || level > LAST_LEVEL + 1)
        return true;
    if (place.home->tag == TAG_VECTOR) {
        const size_t length = smaller(word_at(self, place, 0), NODE_LENGTH);
        /* Nodes count as values, so that a loop of garbage ends. */
        self->values++;
        for (size_t i = 1; i <= length; i++)
            if (!print_entries(self, part_at(self, place, i), level + 1, printed) ||
                (self->values >= MOST_VALUES && !begin_item(self, *printed)))
                return false;
        return true;
    }
    const word value = word_at(self, place, TABLE_ENTRY_VALUE);
    if (value == UNUSED)
        return true;
    if (!begin_item(self, (*printed)++))
        return false;
    print_value(self, word_at(self, place, TABLE_ENTRY_KEY));
    put(self, "=>");
    print_value(self, value);
    return true;
}

static void print_cell(printer *self, probed_cell cell) {
    const tandem_type type = cell.home->type;
    if (type == TANDEM_TYPE_PAIR) {
        print_list(self, cell);
    } else if (type == TANDEM_TYPE_VECTOR || type == TANDEM_TYPE_BYTES) {
        print_run(self, cell, 0, type == TANDEM_TYPE_BYTES);
    } else if (type == TANDEM_TYPE_RECORD) {
        print_record(self, cell);
    } else if (type == TANDEM_TYPE_FLONUM) {
        print_double(self, word_at(self, cell, 0));
    } else if (type == TANDEM_TYPE_BIGNUM) {
        print_bignum(self, cell);
    } else if (type == TANDEM_TYPE_ARRAY) {
        print_array(self, part_at(self, cell, 0));
    } else if (cell.home->id == BOX_SPACE) {
        print_value(self, word_at(self, cell, 0));
    } else if (cell.home->id == SYMBOL_SPACE) {
        const probed_cell name = part_at(self, cell, SYMBOL_NAME);
        print_bytes(self, name, 1, excess(word_at(self, name, 0), 1));
    } else if (cell.home->id == TABLE_SPACE) {
        put(self, "#<table {");
        print_entries(self, part_at(self, cell, TABLE_ROOT), 0, &(size_t){0});
        put(self, "}>");
    } else if (type == TANDEM_TYPE_STACK) {
        /* Its slots lie outside the arena, where a stale pointer cannot be followed. */
        put(self, "#<stack>");
    } else {
        put(self, "#<%s ", cell.home->name);
        print_slots(self, cell, 0, cell.home->pointers);
        put(self, ">");
    }
}

static void print_value(printer *self, word value) {
    const probed_cell cell = probe_cell(&self->eye, value);
    const bool is_stored_form = value <= VALUE_MASK;
    const tandem_template *const type =
        self->eye.heap && is_stored_form && is_immediate(value)
            ? template_of_immediate(&self->eye.heap->templates, value)
            : NULL;
    self->values++;
    if (value == NIL || value == NONE) {
        put(self, "%s", value == NIL ? "nil" : "#<none>");
    } else if (is_stored_form && tag_of(value) == TAG_FIXNUM) {
        put(self, "%" PRId64, integer_in(value));
    } else if (type) {
        put_name(self, "#<", type->name);
        put(self, " %" PRIu32 ">", (uint32_t)(value >> TAG_BITS));
    } else if (value == POISON) {
        put(self, "#<freed>");
    } else if (!cell.home) {
        put(self, "#<invalid 0x%" PRIxPTR ">", value);
    } else if (self->depth == MOST_DEPTH) {
        put(self, ELLIPSIS);
    } else {
        self->depth++;
        print_cell(self, cell);
        self->depth--;
    }
}
/* NOLINTEND(misc-no-recursion) */

static probe probe_for(tandem_mutator *m, word value) {
    if (!m)
        return (probe){guess_heap_unlocked(value), NULL};
    /* The child of a fork must not read its parent's heap. */
    return (probe){sync_is_inherited(&m->heap->sync) ? NULL : m->heap, m->depth > 0 ? m : NULL};
}

const char *tandem_describe(tandem_mutator *m, tandem_value v, char *text, size_t size) {
    static char shared_text[SHARED_TEXT_BYTES];
    if (!text) {
        text = shared_text;
        size = sizeof shared_text;
    }
    if (size == 0)
        return "";
    printer self = {.eye = probe_for(m, stored_form(v)), .text = text, .size = size};
    print_value(&self, stored_form(v));
    (void)snprintf(text + self.length, size - self.length, "%s", self.is_cut ? ELLIPSIS : "");
    return text;
}
