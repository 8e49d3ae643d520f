include(${CMAKE_CURRENT_LIST_DIR}/expect.cmake)

# CMake's parser lets raw control characters pass.
function(expect_one_printable_line)
    expect_match(out "^{[ -~]*}\n$")
endfunction()

set(brief_run ${STRESS} --workload counters --threads 2 --seconds 0.1 --json)

run(0 ${brief_run} --seed 18446744073709551615 --options "sync=rcu, compact=auto")
expect_one_printable_line()
expect_member(STREQUAL ON ok)
expect_member(STREQUAL "sync=rcu, compact=auto" options)
expect_member(STREQUAL counters workloads 0 name)
expect_match(out "\"seed\":18446744073709551615,")
foreach(key cycles compactions relocated_bytes peak_committed_bytes)
    expect_member(GREATER 0 ${key})
endforeach()
string(JSON sum GET "${out}" ops_by_phase idle)
foreach(phase mark relocate update reclaim)
    expect_member(GREATER 0 ops_by_phase ${phase})
    string(JSON ops GET "${out}" ops_by_phase ${phase})
    math(EXPR sum "${sum} + ${ops}")
endforeach()
expect_member(EQUAL ${sum} ops)
set(shorter 1)
foreach(key p50_ns p99_ns p999_ns p9999_ns max_ns)
    expect_member(GREATER_EQUAL ${shorter} stalls ${key})
    string(JSON shorter GET "${out}" stalls ${key})
endforeach()

# A run is not meant to overlap phases that its options rule out, wherever those come from.
run(0 ${CMAKE_COMMAND} -E env TANDEM_OPTIONS=compact=never ${brief_run} --options compact=always)
expect_member(EQUAL 0 relocated_bytes)
expect_member(EQUAL 0 ops_by_phase relocate)
expect_member(GREATER 0 ops_by_phase mark)

# A matrix varies only what the options leave open.
run(0 ${brief_run} --matrix --options layout=bibop,gc-threads=3,torture=on)
string(JSON rows LENGTH "${out}" workloads)
expect_match(rows "^2$")
expect_member(STREQUAL "layout=bibop,sync=rcu,gc-threads=3" workloads 0 matrix)
expect_member(STREQUAL "layout=bibop,sync=semaphore,gc-threads=3" workloads 1 matrix)
run(0 ${brief_run} --matrix --options sync=semaphore,torture=on)
expect_member(STREQUAL "layout=nql,sync=semaphore,gc-threads=2" workloads 9 matrix)

run(0 ${STRESS} --list --json)
expect_member(STREQUAL graph workloads 0 name)

string(ASCII 1 27 127 controls)
set(hostile "\",\"ok\":true,\"x\":\"\\ \n\t${controls}%s%n</script>")
run(2 ${STRESS} --options "${hostile}" --json)
expect_one_printable_line()
expect_member(STREQUAL OFF ok)
expect_member(STREQUAL "${hostile}" options)

# A stray byte, an overlong form, a surrogate, and a sequence cut short.
string(ASCII 255 192 175 237 160 128 226 130 malformed)
run(2 ${STRESS} --json --options "${malformed}")
expect_one_printable_line()
string(REPEAT "�" 8 replaced)
expect_member(STREQUAL "${replaced}" options)
run(2 ${STRESS} --json --options "é€𝄞")
expect_member(STREQUAL "é€𝄞" options)
