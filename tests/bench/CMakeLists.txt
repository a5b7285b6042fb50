# Benchmarks are built on request: `cmake --build build --target benchmarks`, or by name.
add_custom_target(benchmarks)

add_library(akin_bench STATIC EXCLUDE_FROM_ALL corpus.c measure.c plain_scan.c)
target_compile_options(akin_bench PUBLIC -Wall -Wextra -Wconversion $<$<BOOL:${AKIN_WERROR}>:-Werror>)
target_link_libraries(akin_bench PUBLIC akin_lib)

# akin_benchmark(NAME SOURCE...) makes build/tests/bench/NAME.
function(akin_benchmark name)
  add_executable(${name} EXCLUDE_FROM_ALL ${ARGN})
  target_link_libraries(${name} PRIVATE akin_bench)
  add_dependencies(benchmarks ${name})
endfunction()

akin_benchmark(engine_bench engine/clusterings.c engine/costs.c engine/live.c engine/main.c engine/recall.c
               engine/speed.c engine/workload.c)

# Always built, since a system test uses it too.
akin_benchmark(loadgen loadgen.c)
target_link_libraries(loadgen PRIVATE akin_cli)
set_target_properties(loadgen PROPERTIES EXCLUDE_FROM_ALL OFF)
akin_benchmark(peers_driver peers/driver.c)
akin_benchmark(paper_experiment paper/baselines.c paper/experiment.c paper/lists.c)
