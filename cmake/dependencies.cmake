# find_library, because pkg-config needs over half a minute to resolve gRPC's dependencies and gRPC's own
# CMake package demands the C++ libraries.
find_package(Threads REQUIRED)
set(AKIN_SYSTEM_LIBRARIES Threads::Threads m)
foreach(name grpc gpr protobuf-c rocksdb stemmer utf8proc jansson microhttpd gnutls z zstd lzma)
  find_library(AKIN_LIBRARY_${name} ${name})
  if(NOT AKIN_LIBRARY_${name})
    message(FATAL_ERROR "lib${name} is missing; deploy/install-deps.sh installs it")
  endif()
  list(APPEND AKIN_SYSTEM_LIBRARIES ${AKIN_LIBRARY_${name}})
endforeach()
add_link_options(-Wl,--as-needed)
