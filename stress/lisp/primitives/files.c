/* Input and output. Each transfer may wait, so it runs outside the section, on C memory. */
#include "stress/lisp/machine/stack.h"
#include "stress/lisp/primitives/primitives.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tandem/debug.h>
#include <unistd.h>

enum {
    READ_BYTES = 1 << 16
};

/* The copy has so many spare bytes, which are zeros. */
static char *copy_of(machine *vm, span text, size_t spare) {
    return memcpy(scratch(vm, text.length + spare), text.data, text.length);
}

static const char *file_name(machine *vm, value v) {
    const span name = text_of(vm, v);
    if (memchr(name.data, 0, name.length))
        wrong_type(vm, v, "a file's name");
    return copy_of(vm, name, 1);
}

/* Tandem's calls keep errno, so this may follow them. */
static value outcome(machine *vm, const char *name, bool is_done) {
    if (!is_done)
        fail(vm, TANDEM_NIL, "%s: %s", name, strerror(errno));
    return lisp.unspecified;
}

/* Gives the text with more input after it. That cannot be read twice, so this must not leave it to
 * the machine to try again. To ask for as much again as there is makes the copying linear. */
PRIMITIVE(read_stdin, "%read-stdin", 1, 1) {
    const size_t kept = text_of(vm, args[0]).length, room = kept + READ_BYTES;
    char *const text = copy_of(vm, text_of(vm, args[0]), room);
    step_out(vm);
    fflush(stdout);
    const ssize_t more = read(STDIN_FILENO, text + kept, room);
    step_in(vm);
    const size_t length = kept + (more < 0 ? 0 : (size_t)more);
    const value result = tandem_bytes(vm->m, text, length);
    if (!tandem_is_none(result))
        return result;
    vm->retried = vm->pc;
    collect(vm, TANDEM_COMPACT);
    return string(vm, text, length);
}

PRIMITIVE(read_file, "%read-file", 1, 1) {
    const char *const name = file_name(vm, args[0]);
    char buffer[READ_BYTES], *data = NULL;
    size_t length = 0, piece = 1;
    step_out(vm);
    FILE *const from = fopen(name, "re"), *const to = from ? open_memstream(&data, &length) : NULL;
    while (to && (piece = fread(buffer, 1, sizeof buffer, from)) > 0 &&
           fwrite(buffer, 1, piece, to) == piece) {
    }
    const int error = piece > 0 || ferror(from) ? errno : 0;
    if (to)
        fclose(to);
    if (from)
        fclose(from);
    step_in(vm);
    const value text = error ? TANDEM_NIL : tandem_bytes(vm->m, data, length);
    free(data);
    errno = error;
    outcome(vm, name, !error);
    return made(vm, text);
}

/* The arguments are 1 or 2, and a string, or #f to flush. */
PRIMITIVE(write_stream, "%write-stream", 2, 2) {
    FILE *const to = known_fixnum(args[0]) == STDOUT_FILENO ? stdout : stderr;
    const size_t length = is_false(args[1]) ? 0 : text_of(vm, args[1]).length;
    const char *const text = is_false(args[1]) ? NULL : copy_of(vm, text_of(vm, args[1]), 0);
    step_out(vm);
    if (to == stderr)
        fflush(stdout);
    const bool is_done = text ? fwrite(text, 1, length, to) == length : fflush(to) == 0;
    step_in(vm);
    return outcome(vm, to == stdout ? "stdout" : "stderr", is_done);
}

/* The arguments are a name, a string, and whether to append. */
PRIMITIVE(write_file, "%write-file", 3, 3) {
    const char *const name = file_name(vm, args[0]), *const mode = is_false(args[2]) ? "we" : "ae";
    const size_t length = text_of(vm, args[1]).length;
    const char *const text = copy_of(vm, text_of(vm, args[1]), 0);
    step_out(vm);
    FILE *const to = fopen(name, mode);
    const bool is_written = to && fwrite(text, 1, length, to) == length;
    const bool is_closed = to && fclose(to) == 0;
    step_in(vm);
    return outcome(vm, name, is_written && is_closed);
}

FORMULA(file_exists, "file-exists?", 1, 1, boolean(access(file_name(vm, args[0]), F_OK) == 0))

PRIMITIVE(delete_file, "delete-file", 1, 1) {
    const char *const name = file_name(vm, args[0]);
    return outcome(vm, name, unlink(name) == 0);
}

/* The machine's stack is parked meanwhile, so the dump shows what that keeps too. */
PRIMITIVE(dump_heap, "dump-heap", 1, 1) {
    const char *const name = file_name(vm, args[0]);
    step_out(vm);
    const tandem_status status = tandem_dump_heap(vm->m, name);
    step_in(vm);
    if (status != TANDEM_OK)
        fail(vm, TANDEM_NIL, "%s", tandem_last_error());
    return lisp.unspecified;
}

/* The arguments are a form, its table of lines, its file, and a line in case the table has none. */
FORMULA(compile_form, "%compile", 4, 4,
        compile(vm, args[0], args[1], file_name(vm, args[2]), known_fixnum(args[3])))
FORMULA(declare_name, "%declare!", 1, 1, of_address(declare(vm, args[0])))
