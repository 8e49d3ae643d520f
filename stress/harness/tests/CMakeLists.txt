add_executable(harness_sabotaged sabotage.c)
tandem_target_defaults(harness_sabotaged)
target_link_libraries(harness_sabotaged PRIVATE harness_objects)
foreach(name vector_cas root_cas root_set root_get poke steele_clobber bytes_data section_phase)
    target_link_options(harness_sabotaged PRIVATE LINKER:--wrap=tandem_${name})
endforeach()

foreach(sync rcu semaphore)
    add_test(NAME harness.${sync} COMMAND tandem-stress --threads 3 --seconds 2
        --options sync=${sync},max-heap=32M)
    add_test(NAME harness.${sync}.torture COMMAND tandem-stress --threads 3 --seconds 2
        --options sync=${sync},max-heap=32M,torture=on,verify=on)
    set_tests_properties(harness.${sync} harness.${sync}.torture PROPERTIES TIMEOUT 300)
endforeach()

foreach(script usage json failures)
    add_test(NAME harness.${script} COMMAND ${CMAKE_COMMAND}
        -DSTRESS=$<TARGET_FILE:tandem-stress> -DSABOTAGED=$<TARGET_FILE:harness_sabotaged>
        -P ${CMAKE_CURRENT_SOURCE_DIR}/${script}.cmake)
    set_tests_properties(harness.${script} PROPERTIES TIMEOUT 300)
endforeach()
