find_path(BOEHM_INCLUDE_DIR gc/gc.h)
find_library(BOEHM_LIBRARY gc)
mark_as_advanced(BOEHM_INCLUDE_DIR BOEHM_LIBRARY)
if(NOT BOEHM_INCLUDE_DIR OR NOT BOEHM_LIBRARY)
    tandem_skip(tandem-bench "the Boehm collector (libgc-dev)")
    return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *.c benchmarks/*.c output/*.c peers/*.c)
tandem_program(tandem-bench ${sources})
target_include_directories(tandem-bench SYSTEM PRIVATE ${BOEHM_INCLUDE_DIR})
target_link_libraries(tandem-bench PRIVATE ${BOEHM_LIBRARY} ${CMAKE_DL_LIBS} m)

# These test what the benchmarks compute, never their speed, and in the optimized build alone.
# Boehm's collector scans memory in ways that no sanitizer allows.
if(PROJECT_IS_TOP_LEVEL AND BUILD_TESTING AND NOT TANDEM_SANITIZE AND NOT TANDEM_CHECKED)
    add_subdirectory(tests)
endif()
