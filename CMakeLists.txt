cmake_minimum_required(VERSION 3.22)
project(akin VERSION 1.0.0 DESCRIPTION "Similarity search with field weights chosen per query" LANGUAGES C)

option(AKIN_TESTS "Build the unit tests and benchmarks" ON)
option(AKIN_WERROR "Treat compiler warnings as errors" OFF)
set(AKIN_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Assertions guard our own invariants and stay on in every build.
set(CMAKE_C_FLAGS_RELEASE "-O2")
set(CMAKE_C_FLAGS_RELWITHDEBINFO "-O2 -g")
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_GNU_SOURCE)
# Fused multiply-adds would make scores depend on the CPU.
add_compile_options(-ffp-contract=off)
if(AKIN_SANITIZE)
  add_compile_options(-fsanitize=${AKIN_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -g)
  add_link_options(-fsanitize=${AKIN_SANITIZE})
endif()

include(cmake/dependencies.cmake)
include(cmake/proto.cmake)

# One static library for each top-level folder; the link order is the direction of the includes.
function(akin_layer folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.c)
  list(FILTER sources EXCLUDE REGEX "/cli/main\\.c$")
  add_library(akin_${folder} STATIC ${sources})
  target_include_directories(akin_${folder} PUBLIC ${PROJECT_SOURCE_DIR})
  target_compile_definitions(akin_${folder} PUBLIC AKIN_VERSION="${PROJECT_VERSION}")
  target_compile_options(akin_${folder} PRIVATE -Wall -Wextra -Wconversion $<$<BOOL:${AKIN_WERROR}>:-Werror>)
  target_link_libraries(akin_${folder} PUBLIC ${ARGN})
endfunction()

akin_layer(lib akin_proto ${AKIN_SYSTEM_LIBRARIES})
akin_layer(shard akin_lib)
akin_layer(coordinator akin_lib)
akin_layer(cli akin_coordinator akin_shard)

add_executable(akin cli/main.c)
target_compile_options(akin PRIVATE -Wall -Wextra -Wconversion $<$<BOOL:${AKIN_WERROR}>:-Werror>)
target_link_libraries(akin PRIVATE akin_cli)

include(cmake/console.cmake OPTIONAL)
include(cmake/package.cmake OPTIONAL)

if(AKIN_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
