set(prelude syntax.scm data.scm control.scm text.scm ports.scm)
list(TRANSFORM prelude PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/prelude/)
add_custom_command(OUTPUT prelude.c DEPENDS embed.cmake ${prelude} VERBATIM
    COMMAND ${CMAKE_COMMAND} "-DINPUTS=${prelude}" -DOUTPUT=prelude.c
            -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake)
add_library(lisp_prelude STATIC prelude.c)

file(GLOB sources CONFIGURE_DEPENDS *.c compiler/*.c machine/*.c primitives/*.c)
tandem_program(tandem-lisp ${sources})
target_link_libraries(tandem-lisp PRIVATE lisp_prelude m)
# Vector loads stall on slots that were just written, and gcc would give all opcodes one jump.
if(CMAKE_C_COMPILER_ID STREQUAL GNU)
    set(gcc_options -fno-gcse -fno-crossjumping)
endif()
set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS
    "-fno-tree-vectorize;-fno-tree-slp-vectorize;${gcc_options}")

# This is the same interpreter on Boehm's collector, for the benchmark. No sanitizer allows the way
# that collector scans memory.
if(BOEHM_INCLUDE_DIR AND BOEHM_LIBRARY AND NOT TANDEM_SANITIZE)
    foreach(header bibop debug table template)
        file(CONFIGURE OUTPUT stand_in/tandem/${header}.h
             CONTENT "#include \"stress/lisp/boehm/stand_in.h\"\n")
    endforeach()
    add_executable(boehm-lisp EXCLUDE_FROM_ALL ${sources} boehm/stand_in.c)
    tandem_target_defaults(boehm-lisp)
    target_include_directories(boehm-lisp PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/stand_in)
    target_include_directories(boehm-lisp SYSTEM PRIVATE ${BOEHM_INCLUDE_DIR})
    target_link_libraries(boehm-lisp PRIVATE lisp_prelude ${BOEHM_LIBRARY} Threads::Threads m)
    set_target_properties(boehm-lisp PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${Tandem_BINARY_DIR}/bin)
endif()

if(PROJECT_IS_TOP_LEVEL AND BUILD_TESTING)
    add_subdirectory(tests)
endif()
