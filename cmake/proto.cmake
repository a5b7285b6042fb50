# Generates C code for every file under proto/ and for gRPC's health and reflection services, and embeds the
# descriptors that reflection serves.
find_program(AKIN_PROTOC protoc REQUIRED)
find_path(AKIN_GRPC_PROTO grpc/health/v1/health.proto PATHS /usr/share /usr/local/share PATH_SUFFIXES grpc-proto)
if(NOT AKIN_GRPC_PROTO)
  message(FATAL_ERROR "grpc-proto is missing; deploy/install-deps.sh installs it")
endif()
set(AKIN_GENERATED ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${AKIN_GENERATED})
set(protoc ${AKIN_PROTOC} -I ${PROJECT_SOURCE_DIR}/proto -I ${AKIN_GRPC_PROTO})

file(GLOB_RECURSE protos CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/proto proto/*.proto)
list(TRANSFORM protos PREPEND ${PROJECT_SOURCE_DIR}/proto/ OUTPUT_VARIABLE proto_paths)
list(APPEND protos grpc/health/v1/health.proto grpc/reflection/v1/reflection.proto)
set(generated "")
foreach(proto ${protos})
  string(REPLACE ".proto" ".pb-c" stem ${AKIN_GENERATED}/${proto})
  list(APPEND generated ${stem}.c ${stem}.h)
endforeach()
add_custom_command(
  OUTPUT ${generated}
  COMMAND ${protoc} --c_out=${AKIN_GENERATED} ${protos}
  DEPENDS ${proto_paths})

# With the comments, which tools such as grpcurl show.
list(FILTER protos INCLUDE REGEX "^(akin|grpc)/")
set(descriptors ${AKIN_GENERATED}/descriptors)
add_custom_command(
  OUTPUT ${descriptors}.c
  COMMAND ${protoc} --include_imports --include_source_info -o ${descriptors}.pb ${protos}
          grpc/reflection/v1alpha/reflection.proto
  COMMAND ${CMAKE_COMMAND} -DNAME=akin_descriptor_set -DINPUT=${descriptors}.pb -DOUTPUT=${descriptors}.c
          -P ${CMAKE_CURRENT_LIST_DIR}/embed_bytes.cmake
  DEPENDS ${proto_paths} ${CMAKE_CURRENT_LIST_DIR}/embed_bytes.cmake)

add_library(akin_proto STATIC ${generated} ${descriptors}.c)
target_include_directories(akin_proto SYSTEM PUBLIC ${AKIN_GENERATED})
