file(GLOB parts CONFIGURE_DEPENDS oracle/*.c workloads/*.c)
add_library(harness_objects OBJECT
    fault.c monitor.c report_json.c report_text.c run.c settings.c tally.c trial.c worker.c
    ${parts})
tandem_target_defaults(harness_objects)
target_link_libraries(harness_objects PUBLIC Tandem::tandem_static Threads::Threads)

tandem_program(tandem-stress main.c)
target_link_libraries(tandem-stress PRIVATE harness_objects)

if(PROJECT_IS_TOP_LEVEL AND BUILD_TESTING)
    add_subdirectory(tests)
endif()
