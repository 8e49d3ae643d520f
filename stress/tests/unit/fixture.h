#ifndef STRESS_TESTS_UNIT_FIXTURE_H
#define STRESS_TESTS_UNIT_FIXTURE_H

#include "mutator/checks.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

typedef struct {
    tandem_heap *heap;
    tandem_mutator *m;
} fixture;

static inline tandem_heap *create_heap_with(const char *options, tandem_misuse_handler *on_misuse) {
    tandem_config config = tandem_config_default();
    config.on_misuse = on_misuse;
    tandem_heap *created = NULL;
    assert_int_equal(tandem_config_parse(&config, options), TANDEM_OK);
    assert_int_equal(tandem_heap_create(&config, &created), TANDEM_OK);
    return created;
}

static inline fixture open_fixture(const char *options, tandem_misuse_handler *on_misuse) {
    fixture opened = {.heap = create_heap_with(options, on_misuse)};
    assert_int_equal(tandem_attach(opened.heap, &opened.m), TANDEM_OK);
    return opened;
}

static inline void close_fixture(fixture opened) {
    tandem_detach(opened.m);
    assert_int_equal(tandem_heap_destroy(opened.heap), TANDEM_OK);
}

#endif
