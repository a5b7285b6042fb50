# Generates C code for every file under proto/.
find_program(AKIN_PROTOC protoc REQUIRED)
set(AKIN_GENERATED ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${AKIN_GENERATED})

file(GLOB_RECURSE protos CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/proto proto/*.proto)
list(TRANSFORM protos PREPEND ${PROJECT_SOURCE_DIR}/proto/ OUTPUT_VARIABLE proto_paths)
set(generated "")
foreach(proto ${protos})
  string(REPLACE ".proto" ".pb-c" stem ${AKIN_GENERATED}/${proto})
  list(APPEND generated ${stem}.c ${stem}.h)
endforeach()
add_custom_command(
  OUTPUT ${generated}
  COMMAND ${AKIN_PROTOC} -I ${PROJECT_SOURCE_DIR}/proto --c_out=${AKIN_GENERATED} ${protos}
  DEPENDS ${proto_paths})

add_library(akin_proto STATIC ${generated})
target_include_directories(akin_proto SYSTEM PUBLIC ${AKIN_GENERATED})
