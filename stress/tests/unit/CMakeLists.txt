# Tests of internals, which link the library's objects and so can see its hidden names.
add_library(unit_support STATIC held_cycle.c tripwire.c)
tandem_target_defaults(unit_support)
target_include_directories(unit_support PRIVATE ${PROJECT_SOURCE_DIR}/runtime/include)
target_link_libraries(unit_support PRIVATE Tandem::urcu PkgConfig::CMOCKA)

# The other folders' fixtures are linked as files, since their targets bring the shared library.
function(link_fixtures target)
    target_link_libraries(${target} PRIVATE unit_support
        $<TARGET_FILE:image_support> $<TARGET_FILE:test_support> PkgConfig::CMOCKA)
    add_dependencies(${target} image_support test_support)
endfunction()

foreach(name compaction crew gcpdl list_munch munch node_table nursery pacer paper_faults pool
        referents requests reserve seal size_class stack_barrier stall_queue unmark verify waits)
    add_executable(unit_${name} ${name}_test.c)
    tandem_target_defaults(unit_${name})
    target_link_libraries(unit_${name} PRIVATE tandem_objects)
    link_fixtures(unit_${name})
    add_test(NAME unit.${name} COMMAND unit_${name})
    set_tests_properties(unit.${name} PROPERTIES TIMEOUT 120)
endforeach()

if(TANDEM_CHECKED OR TANDEM_SANITIZE)
    set(has_invariants ON)
    add_executable(unit_invariant invariant_test.c)
    add_test(NAME unit.invariant COMMAND unit_invariant)
else()
    add_library(unit_invariant OBJECT EXCLUDE_FROM_ALL invariant_test.c) # This is for lint.
endif()
tandem_target_defaults(unit_invariant)
target_link_libraries(unit_invariant PRIVATE tandem_objects PkgConfig::CMOCKA)
add_test(NAME unit.invariants_by_build
    COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} "-DOBJECTS=$<TARGET_OBJECTS:tandem_objects>"
        -DEXPECTED=${has_invariants} -P ${CMAKE_CURRENT_SOURCE_DIR}/invariants_by_build.cmake)

# A test that gets the library's calls of the remaining arguments, as __wrap_NAME. They are renamed
# before the final link, which would also wrap the test's own calls and a sanitizer's.
function(wrapping_test name)
    list(TRANSFORM ARGN PREPEND --wrap= OUTPUT_VARIABLE options)
    add_custom_command(OUTPUT ${name}_wrapped.o
        COMMAND ${CMAKE_LINKER} -r ${options} -o ${name}_wrapped.o $<TARGET_OBJECTS:tandem_objects>
        DEPENDS tandem_objects $<TARGET_OBJECTS:tandem_objects>
        COMMAND_EXPAND_LISTS VERBATIM)
    add_executable(unit_${name} ${name}_test.c ${name}_wrapped.o)
    tandem_target_defaults(unit_${name})
    target_include_directories(unit_${name} PRIVATE ${PROJECT_SOURCE_DIR}/runtime/include)
    target_link_libraries(unit_${name} PRIVATE Tandem::urcu Threads::Threads)
    link_fixtures(unit_${name})
    add_test(NAME unit.${name} COMMAND unit_${name} ${${name}_filter})
    set_tests_properties(unit.${name} PROPERTIES TIMEOUT 120)
endfunction()

wrapping_test(cgroup fopen open sched_getaffinity)
wrapping_test(pages madvise)
wrapping_test(image_failure calloc free pwrite pread fchmod fsync renameat)
wrapping_test(walk_races each_field)
wrapping_test(table_windows waiting_room_admit tracer_forget_dead swap_component)
wrapping_test(hash_room pool_redeem_metadata munch_counting_stall)
wrapping_test(ephemeron waiting_room_admit waiting_room_wake)
target_compile_definitions(unit_ephemeron PRIVATE
    CHAIN_LENGTH=$<IF:$<BOOL:${TANDEM_SANITIZE}>,10000,100000>)
wrapping_test(paused waiting_room_admit tracer_forget_dead obarray_forget_dead hash_carry_slowly
    munch_counting_stall)
if(TANDEM_SANITIZE)
    set(failure_filter one_request_fails/watched) # a quarter of the runs, as each is slow there
endif()
wrapping_test(failure calloc posix_memalign getline __getdelim free mmap munmap mprotect
    pthread_create pthread_join pthread_key_create pthread_key_delete pthread_setspecific
    open eventfd close fopen fclose)
target_sources(unit_failure PRIVATE failing_calls.c)
