/* tandem-lisp [FILE...] */
#include "stress/lisp/machine/stack.h"
#include "stress/lisp/primitives/primitives.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    SPARE_BYTES = 1 << 20
};

static const char usage[] =
    "usage: tandem-lisp [FILE...]\n"
    "Runs the Scheme files in order, or with none reads forms from standard input.\n"
    "TANDEM_OPTIONS sets the collector's options, such as max-heap=64M,layout=compact.\n";

/* Calls a procedure of the prelude, with a string or with nothing. */
static value call(machine *vm, const char *name, const char *text) {
    const value argument = text ? tandem_bytes(vm->m, text, strlen(text)) : TANDEM_NIL;
    /* The symbol and its binding exist, so only the argument needs memory. */
    const value procedure = tandem_root_get(vm->m, builtin_binding(vm, intern(vm, name))->value);
    return run(vm, text ? 2 : 1, (value[]){procedure, argument});
}

static bool run_files(machine *vm, char *const *names) {
    for (; *names; names++)
        if (!has_succeeded(call(vm, "%load", *names)))
            return false;
    return true;
}

/* Global variables may fill the heap. The spare is then given up, so that there is room to read
 * the form that clears them. */
static bool run_prompt(machine *vm) {
    const bool is_interactive = isatty(STDIN_FILENO);
    tandem_root *const spare = tandem_root_create(vm->m, TANDEM_NIL);
    bool is_clean = true, is_short = false;
    while (spare) {
        if (!is_short && tandem_is_nil(tandem_root_get(vm->m, spare)) &&
            tandem_heap_stats(lisp.heap).max_heap_bytes >= 8 * (uint64_t)SPARE_BYTES)
            tandem_root_set(vm->m, spare, tandem_bytes(vm->m, NULL, SPARE_BYTES));
        value result = call(vm, "%prompt", is_interactive ? "> " : "");
        if (!tandem_is_none(result) && tandem_eq(vm->m, result, lisp.eof))
            return is_clean;
        const bool is_stuck = tandem_is_none(result) && is_short;
        if (!tandem_is_none(result) && !is_false(result))
            result = run(vm, 1, &result);
        is_short = tandem_is_none(result);
        is_clean &= has_succeeded(result);
        if (is_stuck)
            break;
        if (is_short) {
            tandem_root_set(vm->m, spare, TANDEM_NIL);
            tandem_collect(vm->m, TANDEM_COMPACT);
        }
    }
    return false;
}

int main(int argc, char **argv) {
    if (argc > 1 && argv[1][0] == '-') {
        const bool is_help = strcmp(argv[1], "--help") == 0;
        if (!is_help)
            fprintf(stderr, "tandem-lisp: unknown option %s\n", argv[1]);
        fputs(usage, is_help ? stdout : stderr);
        return is_help ? 0 : 2;
    }
    value stack[STACK_SLOTS];
    machine vm = {.stack = stack};
    if (!create_world(&vm))
        return 1;
    bool is_clean = argc > 1 ? run_files(&vm, argv + 1) : run_prompt(&vm);
    is_clean &= has_succeeded(call(&vm, "%finish", NULL));
    end_program(&vm, is_clean ? 0 : 1);
}
