foreach(script smoke usage)
    add_test(NAME bench.${script} COMMAND ${CMAKE_COMMAND}
        -DBENCH=$<TARGET_FILE:tandem-bench> -DSOURCE=${PROJECT_SOURCE_DIR}
        -DSCRATCH=${CMAKE_CURRENT_BINARY_DIR}/${script} -P ${CMAKE_CURRENT_SOURCE_DIR}/${script}.cmake)
endforeach()

find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
    pkg_check_modules(CMOCKA QUIET IMPORTED_TARGET cmocka)
endif()
if(CMOCKA_FOUND)
    add_executable(bench_driver driver_test.c
        ../measure.c ../process.c ../roster.c ../verdicts.c ../peers/results.c)
    tandem_target_defaults(bench_driver)
    target_link_libraries(bench_driver PRIVATE Tandem::tandem_static PkgConfig::CMOCKA m)
    add_test(NAME bench.driver COMMAND bench_driver)
endif()
