# Tests of the public contract, against the shared library. Each *_test.c is one program, which
# takes a pattern of test names as its argument.
file(GLOB sources CONFIGURE_DEPENDS *_test.c)
foreach(source IN LISTS sources)
    cmake_path(GET source STEM program)
    string(REGEX REPLACE "_test$" "" topic ${program})
    if(topic STREQUAL "checked" AND NOT TANDEM_CHECKED)
        add_library(${program} OBJECT EXCLUDE_FROM_ALL ${source}) # This is for lint.
    else()
        add_executable(${program} ${source})
        add_test(NAME api.${topic} COMMAND ${program})
        set_tests_properties(api.${topic} PROPERTIES TIMEOUT 240)
    endif()
    tandem_target_defaults(${program})
    target_link_libraries(${program} PRIVATE test_support)
endforeach()

foreach(program guest_sharing_test holdup_test host_rcu_test)
    target_link_libraries(${program} PRIVATE Tandem::urcu)
endforeach()

target_link_libraries(exports_test PRIVATE ${CMAKE_DL_LIBS})

pkg_check_modules(JANSSON QUIET IMPORTED_TARGET jansson)
if(JANSSON_FOUND)
    target_link_libraries(trace_test PRIVATE PkgConfig::JANSSON)
else()
    tandem_skip("the trace test" "Jansson (libjansson-dev)")
    set_target_properties(trace_test PROPERTIES EXCLUDE_FROM_ALL ON)
    set_tests_properties(api.trace PROPERTIES DISABLED ON)
endif()
