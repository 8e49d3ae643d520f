/* What another thread could see or do between two steps of a command. The linker's --wrap gives a
 * test its turn each time that the store releases one lock. */
#include "stress/cache/tests/checks.h"
#include "stress/cache/tests/local.h"

enum {
    ITEMS = 500,
    ITEM_LENGTH = 900,
    MOST_REFILLS = 20 * ITEMS
};

static local cache;
static size_t keys_used, turns;
/* The collector's threads unlock too. */
static _Thread_local const pthread_mutex_t *watched_lock;
static void (*take_turn)(void);

__typeof__(pthread_mutex_unlock) __real_pthread_mutex_unlock, __wrap_pthread_mutex_unlock;

int __wrap_pthread_mutex_unlock(pthread_mutex_t *lock) {
    const int result = __real_pthread_mutex_unlock(lock);
    if (lock == watched_lock) {
        turns++;
        take_turn();
    }
    return result;
}

static void put_new_item(void) {
    table *const items = &cache.store.table;
    tandem_mutator *const m = cache.handle.m;
    char digits[MOST_DIGITS];
    const hashed_key key = table_key(items, text_from_unsigned(keys_used++, digits));
    const tandem_value item = item_create(m, cache.store.item_type, key, ITEM_LENGTH, 0, INT64_MAX);
    table_lock(items, key);
    assert_true(table_put(items, m, key, item));
    table_unlock(items, key);
}

static int fill_cache(void **state) {
    (void)state;
    local_open(&cache, "max-heap=64M", MIB);
    keys_used = turns = 0;
    tandem_enter(cache.handle.m);
    while (keys_used < ITEMS)
        put_new_item();
    return 0;
}

static int close_cache(void **state) {
    (void)state;
    watched_lock = NULL;
    local_close(&cache);
    return 0;
}

static void expect_no_items(void) {
    assert_int_equal(cache.store.table.items, 0);
}

/* Or a delayed flush could take its place before it had run. */
static void an_immediate_flush_is_done_before_another_can_begin(void **state) {
    (void)state;
    watched_lock = &cache.store.flush_lock;
    take_turn = expect_no_items;
    store_flush(&cache.handle, 0);
    assert_true(turns > 0);
}

static void refill(void) {
    while (cache.store.table.items < ITEMS && keys_used < ITEMS + MOST_REFILLS)
        put_new_item();
}

static void eviction_ends_though_others_refill_the_table(void **state) {
    (void)state;
    tandem_root *const pending = store_create_root(&cache.handle);
    cache.store.budget = cache.store.table.bytes / 2;
    watched_lock = &cache.store.evictor.lock;
    take_turn = refill;
    assert_int_equal(store_prepare(&cache.handle, pending, text_of("a"), 1, 0, 0), OUTCOME_DONE);
    assert_in_range(cache.counters.of[EVICTIONS], ITEMS, 2 * ITEMS);
    assert_int_equal(cache.store.table.items, ITEMS);
}

#define WITH_ITEMS(test) cmocka_unit_test_setup_teardown(test, fill_cache, close_cache)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_ITEMS(an_immediate_flush_is_done_before_another_can_begin),
        WITH_ITEMS(eviction_ends_though_others_refill_the_table),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
