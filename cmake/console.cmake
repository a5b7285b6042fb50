# Compiles the files of console/ into the program, as akin_console_asset() of cli/console.h.
#
# Included, it adds the build step; that step runs this same file as a script, with FILES and OUTPUT set.
if(NOT CMAKE_SCRIPT_MODE_FILE)
  file(GLOB console_files CONFIGURE_DEPENDS console/*.html console/*.css console/*.js console/*.svg)
  add_custom_command(
    OUTPUT ${AKIN_GENERATED}/console.c
    COMMAND ${CMAKE_COMMAND} "-DFILES=${console_files}" -DOUTPUT=${AKIN_GENERATED}/console.c
            -P ${CMAKE_CURRENT_LIST_FILE}
    DEPENDS ${console_files} ${CMAKE_CURRENT_LIST_FILE}
    VERBATIM)
  target_sources(akin_cli PRIVATE ${AKIN_GENERATED}/console.c)
  return()
endif()

set(type.html "text/html; charset=utf-8")
set(type.css "text/css; charset=utf-8")
set(type.js "text/javascript; charset=utf-8")
set(type.svg "image/svg+xml")

set(entries "")
foreach(file ${FILES})
  cmake_path(GET file FILENAME name)
  cmake_path(GET file EXTENSION LAST_ONLY extension)
  if(name STREQUAL "index.html")
    set(name "")
  endif()
  file(SIZE ${file} size)
  file(READ ${file} hex HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${hex}")
  string(APPEND entries "    {\"/${name}\", \"${type${extension}}\", \"${bytes}\", ${size}},\n")
endforeach()

file(WRITE ${OUTPUT} "/* Generated from console/ by cmake/console.cmake. */
#include \"cli/console.h\"

#include <string.h>

static const struct akin_asset assets[] = {
${entries}};

const struct akin_asset *akin_console_asset(const char *path) {
    for (size_t i = 0; i < sizeof assets / sizeof assets[0]; i++)
        if (strcmp(assets[i].path, path) == 0)
            return &assets[i];
    return NULL;
}
")
