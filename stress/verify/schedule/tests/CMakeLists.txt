add_library(schedule_table_objects OBJECT EXCLUDE_FROM_ALL
    episode_player.c episodes.c main.c places.c races.c rush.c table.c ../../../tests/support/fixture.c)
tandem_target_defaults(schedule_table_objects)
target_link_libraries(schedule_table_objects PUBLIC schedule PkgConfig::CMOCKA)

if(TANDEM_CHECKED)
    add_executable(schedule_table)
    tandem_target_defaults(schedule_table)
    target_link_libraries(schedule_table PRIVATE schedule_table_objects)
    add_test(NAME schedule.table COMMAND schedule_table)
    set_tests_properties(schedule.table PROPERTIES TIMEOUT 240)
endif()

foreach(script usage repeats)
    if(TANDEM_CHECKED OR script STREQUAL "usage")
        add_test(NAME schedule.${script} COMMAND ${CMAKE_COMMAND} -DCHECKED=${TANDEM_CHECKED}
            -DSTRESS=$<TARGET_FILE:tandem-stress> -DSABOTAGED=$<TARGET_FILE:harness_sabotaged>
            -P ${CMAKE_CURRENT_SOURCE_DIR}/${script}.cmake)
        set_tests_properties(schedule.${script} PROPERTIES TIMEOUT 240)
    endif()
endforeach()
