# What each tool tells a user about a program with a mistake, and about its twin without.
function(sanitizer_test topic sanitizer)
    if(TANDEM_SANITIZE STREQUAL sanitizer)
        add_executable(${topic}_test ${topic}_test.c)
        add_test(NAME sanitizers.${topic} COMMAND ${topic}_test)
    else()
        add_library(${topic}_test OBJECT ${topic}_test.c) # compiled, so that lint sees it
    endif()
    tandem_target_defaults(${topic}_test)
    target_link_libraries(${topic}_test PRIVATE test_support)
endfunction()

sanitizer_test(user_race thread)
sanitizer_test(stale_pointer address)
