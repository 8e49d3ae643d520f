find_path(BOEHM_INCLUDE_DIR gc/gc.h)
find_library(BOEHM_LIBRARY gc)
mark_as_advanced(BOEHM_INCLUDE_DIR BOEHM_LIBRARY)
if(NOT BOEHM_INCLUDE_DIR OR NOT BOEHM_LIBRARY)
    tandem_skip(tandem-bench "the Boehm collector (libgc-dev)")
    return()
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
tandem_program(tandem-bench ${sources})
target_include_directories(tandem-bench SYSTEM PRIVATE ${BOEHM_INCLUDE_DIR})
target_link_libraries(tandem-bench PRIVATE ${BOEHM_LIBRARY})

# These test the results that the workloads compute, never their speed. Boehm's collector scans
# memory in ways that no sanitizer allows.
if(PROJECT_IS_TOP_LEVEL AND BUILD_TESTING AND NOT TANDEM_SANITIZE)
    foreach(workload trees scale)
        add_test(NAME bench.${workload} COMMAND tandem-bench ${workload} --quick --runs 1)
    endforeach()
    add_test(NAME bench.shrink COMMAND tandem-bench shrink --quick --runs 1 --json)
    add_test(NAME bench.bad_options COMMAND tandem-bench trees --options colour=red)
    set_tests_properties(bench.bad_options PROPERTIES PASS_REGULAR_EXPRESSION "colour")
endif()
