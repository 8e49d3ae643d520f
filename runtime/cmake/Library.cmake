# One set of objects makes both libraries. Unit tests link the objects to reach the internals.

include(${CMAKE_CURRENT_LIST_DIR}/TandemURCU.cmake)
if(NOT TARGET Tandem::urcu)
    message(FATAL_ERROR "Tandem needs liburcu 0.11 or later, with its headers "
                        "(liburcu-dev on Debian, userspace-rcu-devel on Fedora)")
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS sync/*.c runtime/*.c phases/*.c mutator/*.c)
add_library(tandem_objects OBJECT ${sources})
tandem_target_defaults(tandem_objects)
target_include_directories(tandem_objects PUBLIC
    ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/runtime/include)
target_link_libraries(tandem_objects PUBLIC Tandem::urcu Threads::Threads)
# objcopy cannot hide names inside LTO bytecode, so a parent's LTO stops at this library.
set_target_properties(tandem_objects PROPERTIES
    POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden UNITY_BUILD OFF
    INTERPROCEDURAL_OPTIMIZATION OFF)
target_compile_options(tandem_objects PRIVATE -fno-lto -fno-common -fno-semantic-interposition)
if(NOT CMAKE_C_FLAGS MATCHES "(^| )-O")
    # A parent that chose no build type and no level still gets a fast collector.
    target_compile_options(tandem_objects PRIVATE $<$<CONFIG:>:-O2>)
endif()

add_library(tandem SHARED $<TARGET_OBJECTS:tandem_objects>)
set_target_properties(tandem PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
# nodelete: an attached thread runs the library's code when it exits, even after a dlclose.
target_link_options(tandem PRIVATE
    LINKER:-Bsymbolic-functions LINKER:-z,nodelete ${tandem_sanitizer_flags})

# Visibility alone does not stop `munch` in an archive from clashing with a program's `munch`. So
# the objects become one, whose hidden names are made local. Section groups are dissolved: the
# final link could discard one that a local name points into.
set(sealed ${PROJECT_BINARY_DIR}/sealed/$<CONFIG>/tandem.o)
add_custom_command(OUTPUT ${sealed}
    COMMAND ${CMAKE_COMMAND} -E make_directory ${PROJECT_BINARY_DIR}/sealed/$<CONFIG>
    COMMAND ${CMAKE_LINKER} -r -o ${sealed}.merged $<TARGET_OBJECTS:tandem_objects>
    COMMAND ${CMAKE_OBJCOPY} --localize-hidden --remove-section=.group ${sealed}.merged ${sealed}
    DEPENDS tandem_objects $<TARGET_OBJECTS:tandem_objects>
    COMMENT "Hiding the static library's internals"
    COMMAND_EXPAND_LISTS VERBATIM)
add_library(tandem_static STATIC ${sealed})
set_target_properties(tandem_static PROPERTIES OUTPUT_NAME tandem LINKER_LANGUAGE C)

foreach(library tandem tandem_static)
    add_library(Tandem::${library} ALIAS ${library})
    target_include_directories(${library} INTERFACE
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/runtime/include>)
    target_link_libraries(${library} PRIVATE Tandem::urcu PUBLIC Threads::Threads)
    # The fast paths are inline, so a sanitizer must see the program as well as the library.
    target_compile_options(${library} INTERFACE ${tandem_sanitizer_flags})
    target_link_options(${library} INTERFACE ${tandem_sanitizer_flags})
endforeach()
