/* What all threads share: the heap, the types, and the global names. */
#include "stress/lisp/compiler/tree.h"
#include "stress/lisp/machine/stack.h"
#include "stress/lisp/primitives/primitives.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The build makes this text from the files in prelude/. */
extern const char prelude_text[];

world lisp;
const primitive *primitives;

/* ---- C memory ---- */

struct allocation {
    allocation *next;
    max_align_t data[];
};

/* Much of this is known only to the heap. The list shows a leak checker that it is in use. */
static allocation *_Atomic kept;

static allocation *allocate(machine *vm, size_t bytes) {
    allocation *const block = calloc(1, sizeof *block + bytes);
    if (!block)
        no_memory(vm);
    return block;
}

void *keep(machine *vm, size_t bytes) {
    allocation *const block = allocate(vm, bytes);
    block->next = atomic_exchange(&kept, block);
    return block->data;
}

void *scratch(machine *vm, size_t bytes) {
    allocation *const block = allocate(vm, bytes);
    block->next = vm->scratch;
    vm->scratch = block;
    return block->data;
}

void drop_scratch(machine *vm) {
    while (vm->scratch) {
        allocation *const block = vm->scratch;
        vm->scratch = block->next;
        free(block);
    }
}

/* ---- Names. A symbol's plist is its built-in binding, and its value the program's. ---- */

value intern(machine *vm, const char *name) {
    return made(vm, tandem_intern(vm->m, name, strlen(name)));
}

char *kept_name(machine *vm, value symbol) {
    size_t length = 0;
    const char *const name = tandem_symbol_name(vm->m, symbol, &length);
    return memcpy(keep(vm, length + 1), name, length);
}

tandem_root *new_root(machine *vm, value v) {
    tandem_root *const root = tandem_root_create(vm->m, v);
    if (!root)
        no_memory(vm);
    return root;
}

static binding *new_binding(machine *vm, value symbol, value initial) {
    binding *const result = keep(vm, sizeof *result);
    result->name = kept_name(vm, symbol);
    result->value = new_root(vm, initial);
    return result;
}

binding *builtin_binding(machine *vm, value symbol) {
    if (tandem_is_nil(tandem_symbol_plist(vm->m, symbol))) {
        const value address = of_address(new_binding(vm, symbol, lisp.unbound));
        stored(vm, tandem_symbol_set_plist(vm->m, symbol, address));
    }
    return address_of(tandem_symbol_plist(vm->m, symbol));
}

static bool is_exported(const machine *vm, value symbol) {
    return !tandem_is_nil(tandem_symbol_plist(vm->m, symbol)) &&
           tandem_symbol_name(vm->m, symbol, NULL)[0] != '%';
}

binding *declare(machine *vm, value symbol) {
    value address;
    if (lisp.is_booting)
        return builtin_binding(vm, symbol);
    if (!tandem_symbol_value(vm->m, symbol, &address)) {
        const value initial = is_exported(vm, symbol)
                                  ? tandem_root_get(vm->m, builtin_binding(vm, symbol)->value)
                                  : lisp.unbound;
        address = of_address(new_binding(vm, symbol, initial));
        stored(vm, tandem_symbol_set_value(vm->m, symbol, address));
    }
    return address_of(address);
}

binding *visible_binding(machine *vm, value symbol) {
    if (is_exported(vm, symbol) && !tandem_symbol_value(vm->m, symbol, NULL))
        return builtin_binding(vm, symbol);
    return declare(vm, symbol);
}

/* ---- Starting ---- */

static const tandem_template *new_type(machine *vm, const char *name, size_t count,
                                       const tandem_field *fields) {
    const tandem_template_spec spec = {.name = name, .fields = fields, .field_count = count};
    const tandem_template *type = NULL;
    stored(vm, tandem_template_create(lisp.heap, &spec, &type));
    stored(vm, tandem_template_set_data(type, kept_name(vm, intern(vm, name))));
    return type;
}

static void create_types(machine *vm) {
    static const tandem_field closure[] = {[CLOSURE_CODE] = {"code", TANDEM_FIELD_INT, NULL},
                                           {"free", TANDEM_FIELD_VALUES, NULL}};
    static const tandem_field bytevector[] = {{"bytes", TANDEM_FIELD_BYTES, NULL}};
    static const tandem_field alias[] = {[ALIAS_SYMBOL] = {"symbol", TANDEM_FIELD_VALUE, NULL}};
    lisp.closure = new_type(vm, "procedure", 2, closure);
    lisp.bytevector = new_type(vm, "bytevector", 1, bytevector);
    lisp.alias = new_type(vm, "alias", 1, alias);
    lisp.character = new_type(vm, "character", 0, NULL);
    const tandem_template *const truth = new_type(vm, "boolean", 0, NULL);
    lisp.no = tandem_immediate(vm->m, truth, false);
    lisp.yes = tandem_immediate(vm->m, truth, true);
    lisp.unspecified = tandem_immediate(vm->m, new_type(vm, "unspecified", 0, NULL), 0);
    lisp.eof = tandem_immediate(vm->m, new_type(vm, "eof", 0, NULL), 0);
    lisp.unbound = tandem_immediate(vm->m, new_type(vm, "unbound", 0, NULL), 0);
    stored(vm, tandem_purify(vm->m, intern(vm, "..."), &lisp.ellipsis));
}

static void define_primitives(machine *vm) {
    for (const primitive *each = primitives; each; each = each->next) {
        binding *const name = builtin_binding(vm, intern(vm, each->name));
        name->primitive = fallbacks[each->opcode] = each;
        stored(vm, tandem_root_set(vm->m, name->value, primitive_closure(vm, each)));
    }
}

/* Compiles and runs one form of the prelude. The first call makes what that stands on. */
static bool load_form(machine *vm, const char **text) {
    if (setjmp(vm->trap))
        return false;
    if (!lisp.closure) {
        create_types(vm);
        define_special_forms(vm);
        define_primitives(vm);
        lisp.fail = builtin_binding(vm, intern(vm, "%fail"))->value;
    }
    const value form = read_item(vm, text);
    lisp.is_booting = !is_immediate(form, lisp.eof);
    const value procedure = compile(vm, form, lisp.no, "prelude", 0);
    drop_scratch(vm);
    return !tandem_is_none(run(vm, 1, &procedure));
}

bool create_world(machine *vm) {
    if (tandem_heap_create(NULL, &lisp.heap) || tandem_attach(lisp.heap, &vm->m)) {
        fprintf(stderr, "tandem-lisp: %s\n", tandem_last_error());
        return false;
    }
    tandem_enter(vm->m);
    lisp.is_booting = true;
    for (const char *text = prelude_text; load_form(vm, &text);)
        if (!lisp.is_booting)
            return true;
    fprintf(stderr, "tandem-lisp: cannot load the prelude: %s\n",
            vm->message[0] ? vm->message : tandem_last_error());
    return false;
}
