# Each *_fuzz.c is one target. In a build with fuzzer-no-link among its sanitizers, which run.sh makes, they are
# libFuzzer programs. In any other they are tests that replay the files in seeds/.
file(GLOB targets CONFIGURE_DEPENDS *_fuzz.c)
add_library(akin_fuzz_support STATIC fuzz.c readers.c)
target_link_libraries(akin_fuzz_support PUBLIC akin_cli)
if(AKIN_SANITIZE MATCHES "fuzzer-no-link")
  target_link_options(akin_fuzz_support INTERFACE -fsanitize=fuzzer)
else()
  target_sources(akin_fuzz_support PRIVATE replay.c)
endif()

foreach(source ${targets})
  get_filename_component(target ${source} NAME_WE)
  string(REPLACE "_fuzz" "" name ${target})
  add_executable(${target} ${source})
  target_link_libraries(${target} PRIVATE akin_fuzz_support)
  file(GLOB seeds CONFIGURE_DEPENDS seeds/${name}/*)
  add_test(NAME ${target} COMMAND ${target} ${seeds})
endforeach()
