file(GLOB parts CONFIGURE_DEPENDS oracle/*.c page/*.c workloads/*.c)
add_library(harness_objects OBJECT
    fault.c monitor.c report_json.c report_text.c run.c settings.c tally.c trial.c worker.c
    ${parts})
tandem_target_defaults(harness_objects)
target_link_libraries(harness_objects PUBLIC schedule Tandem::tandem_static Threads::Threads m)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page/style.css)
file(READ page/style.css style_bytes HEX)
string(REGEX REPLACE ".." "0x\\0," style_bytes "${style_bytes}")
configure_file(page/style.h.in page_style.h)
target_include_directories(harness_objects PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

tandem_program(tandem-stress main.c)
target_link_libraries(tandem-stress PRIVATE harness_objects)

if(PROJECT_IS_TOP_LEVEL AND BUILD_TESTING)
    add_subdirectory(tests)
endif()
