include(${CMAKE_CURRENT_LIST_DIR}/expect.cmake)

function(expect_refusal cause)
    run(2 ${STRESS} ${ARGN})
    expect_match(err "${cause}")
    expect_match(out "^$")
endfunction()

expect_refusal("unknown argument '--thread'" --thread 2)
expect_refusal("unknown argument 'graph'" graph)
expect_refusal("unknown workload 'grape'. choose from all, graph, " --workload grape)
expect_refusal("--seed needs a value" --seed)
expect_refusal("--options: .*colour" --options colour=red)
expect_refusal("--options: trace=.* in quotes" --options "trace='a" --options "b'")
foreach(flag workload threads seconds seed options report schedule steps)
    foreach(next --matrix --jsno -h)
        expect_refusal("--${flag} needs a value, but is followed by the flag '${next}'"
            --${flag} ${next})
    endforeach()
endforeach()
run(2 ${STRESS} --report --json)
expect_member(MATCHES "^--report needs a value" error)
expect_refusal("--workload is given twice, as 'graph' and as 'hide'"
    --workload graph --workload hide)
expect_refusal("--report is given twice, as '1' and as '2'" --report 1 --report=2)
# The last value of a plain setting wins.
run(0 ${STRESS} --workload churn --json --threads 1 --threads=2 --seed 3 --seed 4
    --seconds 1000 --seconds 0.2)
expect_member(EQUAL 2 threads)
expect_member(EQUAL 4 seed)
expect_match(err "--seconds is given twice: '0.2' replaces '1000'")
foreach(flag threads seed schedule steps)
    run("0|2" ${STRESS} --list --${flag} 1 --${flag}=2) # only the checked build has schedules
    expect_match(err "--${flag} is given twice: '2' replaces '1'")
endforeach()
foreach(flag threads seconds seed schedule steps)
    expect_refusal("--${flag} '1,5' has a decimal comma" --${flag} 1,5)
endforeach()
foreach(bad 0 257 -1 2x 1.5 "")
    expect_refusal("--threads takes .* not '${bad}'" --threads=${bad})
endforeach()
foreach(bad 0 -1 nan inf 1e99 1s 1..2 "")
    expect_refusal("--seconds takes .* not '${bad}'" --seconds=${bad})
endforeach()
foreach(bad -1 18446744073709551616 seven)
    expect_refusal("--seed takes .* not '${bad}'" --seed ${bad})
endforeach()
run(2 ${CMAKE_COMMAND} -E env TANDEM_OPTIONS=sync=never ${STRESS})
expect_match(err "TANDEM_OPTIONS: .*never")

run(0 ${STRESS} --help)
expect_match(out "^usage: tandem-stress ")
run(0 ${STRESS} --list)
foreach(name graph mixed stack-machine tokens counters hide queue archive lists nql records symbols
        arrays weak tables finalizers pins fragment listpdl fibers churn limit pool publish)
    expect_match(out "(^|\n)${name} +[a-z]")
endforeach()

# These lose nothing. `stress/run --race` adds a --matrix to any that it was given.
run(0 ${STRESS} --list --matrix --matrix --workload graph --workload=graph --report=--odd.html)
run(0 ${STRESS} --workload counters --seconds 0.1 --json --options "'sync=semaphore'"
    --options compact=never)
expect_member(STREQUAL "sync=semaphore,compact=never" options)
expect_member(EQUAL 0 relocated_bytes)

run(0 ${STRESS} --workload=graph --threads=1 --seconds=0.1 --seed=7)
expect_match(out "--workload graph --threads 1 --seconds 0.1 --seed 7\n")
expect_match(out "mark +relocate +update +reclaim +cycles +moved +peak heap\ngraph .* ok\n")
expect_match(out "p99.9 .*\nPASS: ")
# The status line is for terminals alone.
expect_match(err "^$")
