/* Reads the prelude, and only the syntax that it uses. Programs are read by prelude/text.scm. */
#include "stress/lisp/compiler/tree.h"

#include <ctype.h>
#include <string.h>

static char skip_blanks(const char **text) {
    while (isspace((uint8_t) * *text) || **text == ';')
        *text += **text == ';' ? strcspn(*text, "\n") : 1;
    return **text;
}

static value read_items(machine *vm, const char **text) {
    list_builder list = {0};
    value tail = TANDEM_NIL;
    while (skip_blanks(text) != ')') {
        if (**text == '.' && isspace((uint8_t)(*text)[1])) {
            ++*text;
            tail = read_item(vm, text);
        } else {
            add_item(vm, &list, read_item(vm, text));
        }
    }
    ++*text;
    return finish_list(vm, &list, tail);
}

value read_item(machine *vm, const char **text) {
    const char c = skip_blanks(text), *const token = (*text)++;
    if (c == 0)
        return lisp.eof;
    if (c == '(')
        return read_items(vm, text);
    if (c == '"') {
        /* There are no escapes, since the prelude can make any string from characters. */
        *text = strchr(*text, '"') + 1;
        return string(vm, token + 1, (size_t)(*text - token) - 2);
    }
    if (c == '\'')
        return cons(vm, intern(vm, "quote"), list_of_one(vm, read_item(vm, text)));
    if (c == '#' && token[1] == '(') {
        value items = read_item(vm, text);
        const size_t count = (size_t)list_length(vm, items);
        const value vector = made(vm, tandem_vector(vm->m, count, TANDEM_NIL));
        for (size_t i = 0; i < count; i++, items = cdr(vm, items))
            tandem_vector_set(vm->m, vector, i, car(vm, items));
        return vector;
    }
    *text += c == '#' && token[1] == '\\' ? 2 : 0;
    *text += strcspn(*text, " \n()");
    const size_t length = (size_t)(*text - token);
    if (c == '#' && token[1] == '\\')
        return character(vm, length == 3 ? (uint8_t)token[2] : token[2] == 's' ? ' ' : '\n');
    const value atom = c == '#' ? boolean(token[1] == 't') : parse_number(vm, token, length, 10);
    return c == '#' || !is_false(atom) ? atom : made(vm, tandem_intern(vm->m, token, length));
}
