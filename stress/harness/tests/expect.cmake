# What the test scripts share. `run` leaves a command's output in `out` and `err`.
cmake_minimum_required(VERSION 3.21)
unset(ENV{TANDEM_OPTIONS})

function(fail what)
    message(FATAL_ERROR "${what}\ncommand: ${command}\nstdout: ${out}\nstderr: ${err}")
endfunction()

function(run expected_status)
    set(command "${ARGN}")
    execute_process(COMMAND ${ARGN} RESULT_VARIABLE status OUTPUT_VARIABLE out ERROR_VARIABLE err)
    if(NOT status MATCHES "^(${expected_status})$")
        fail("exit status ${status}, not ${expected_status}")
    endif()
    foreach(name command status out err)
        set(${name} "${${name}}" PARENT_SCOPE)
    endforeach()
endfunction()

function(expect_match stream pattern)
    if(NOT "${${stream}}" MATCHES "${pattern}")
        fail("${stream} does not match '${pattern}'")
    endif()
endfunction()

# Compares the member of the JSON in `out` that the remaining arguments lead to.
function(expect_member comparison expected)
    string(JSON found GET "${out}" ${ARGN})
    if(NOT "${found}" ${comparison} "${expected}")
        fail("${ARGN} is '${found}', which is not ${comparison} '${expected}'")
    endif()
endfunction()
