include(${SOURCE}/stress/harness/tests/expect.cmake)

function(refused cause)
    run(2 ${BENCH} ${ARGN})
    expect_match(err "${cause}")
endfunction()

refused("no such benchmark: tress" tress)
refused("no such peer: bohm" --peers tandem,bohm)
refused("--threads takes a number from 1 to 64: 65" --threads 1,65)
refused("--runs takes a number from 1 to 99: 0" --runs 0)
refused("--minutes takes a number .*: soon" --minutes soon)
refused("colour" --options colour=red)

# A page with no block for the figures is refused before any run, and left as it was.
set(page "<!-- machine -->\n<!-- end -->\n<!-- trees -->\nprose\n<!-- window -->\n<!-- end -->\n")
file(WRITE ${SCRATCH}/performance.md "${page}")
run(1 ${BENCH} trees --docs ${SCRATCH})
expect_match(err "no block from <!-- trees -->")
file(READ ${SCRATCH}/performance.md after)
if(NOT after STREQUAL page)
    fail("the page was changed")
endif()

# A run that fails costs its own row and the exit status, and the other peers still report.
run(1 ${BENCH} live window --quick --runs 1 --threads 1 --peers tandem,glibc --options max-heap=8M)
expect_match(out "Not measured \\(FAILED\\): 2 GiB")
expect_match(out "\\| glibc ")

run(0 ${BENCH} trees --quick --runs 2 --threads 1 --peers tandem,boehm --json)
string(REGEX MATCHALL "[^\n]+" lines "${out}")
list(GET lines 0 out)
expect_member(STREQUAL boehm results 1 name)
expect_member(EQUAL 2 results 1 runs)
expect_member(GREATER 0 results 1 sorted_runs p50_us 1)
list(GET lines 1 out)
expect_member(STREQUAL "trees: wall time over boehm's" targets 0 name)
expect_member(GREATER 0 targets 0 value)
