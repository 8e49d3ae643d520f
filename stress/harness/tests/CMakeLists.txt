add_executable(harness_sabotaged sabotage.c)
tandem_target_defaults(harness_sabotaged)
target_link_libraries(harness_sabotaged PRIVATE harness_objects)
foreach(name vector_cas root_cas root_set detail_root_get detail_poke steele_clobber
        detail_bytes_view section_phase hunk_set cons_as detail_record symbol_set_value nql_store
        nql_isolate_and_replace weak_get add_finalizer identity_hash table_set heap_create
        weak_refers_to table_count template_set_data unwind)
    target_link_options(harness_sabotaged PRIVATE LINKER:--wrap=tandem_${name})
endforeach()

find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
    pkg_check_modules(CMOCKA QUIET IMPORTED_TARGET cmocka)
endif()
if(CMOCKA_FOUND)
    add_executable(harness_digest_test digest_test.c ../page/digest.c)
    tandem_target_defaults(harness_digest_test)
    target_link_libraries(harness_digest_test PRIVATE PkgConfig::CMOCKA)
    add_test(NAME harness.digest COMMAND harness_digest_test)
endif()

add_test(NAME harness.plain COMMAND tandem-stress --threads 3 --seconds 2 --options max-heap=32M)
set_tests_properties(harness.plain PROPERTIES TIMEOUT 300)

# The optimized and the checked build cover the matrix between them. The sanitizers take a sample.
if(TANDEM_SANITIZE STREQUAL "thread")
    set(share -DFIRST=0 -DCOUNT=1)
elseif(TANDEM_SANITIZE STREQUAL "address")
    set(share -DFIRST=1 -DCOUNT=2)
elseif(TANDEM_CHECKED)
    set(share -DFIRST=LAYOUT_COUNT -DCOUNT=LAYOUT_COUNT)
else()
    set(share -DFIRST=0 -DCOUNT=LAYOUT_COUNT)
endif()

foreach(script usage json failures matrix report)
    add_test(NAME harness.${script} COMMAND ${CMAKE_COMMAND} ${share}
        -DSTRESS=$<TARGET_FILE:tandem-stress> -DSABOTAGED=$<TARGET_FILE:harness_sabotaged>
        -P ${CMAKE_CURRENT_SOURCE_DIR}/${script}.cmake)
    set_tests_properties(harness.${script} PROPERTIES TIMEOUT 300)
endforeach()
