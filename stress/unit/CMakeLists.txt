# Tests of internals, which link the library's objects and so can see its hidden names.
foreach(name gcpdl munch pacer seal verify)
    add_executable(unit_${name} ${name}_test.c)
    tandem_target_defaults(unit_${name})
    target_link_libraries(unit_${name} PRIVATE tandem_objects PkgConfig::CMOCKA)
    add_test(NAME unit.${name} COMMAND unit_${name})
    set_tests_properties(unit.${name} PROPERTIES TIMEOUT 120)
endforeach()
