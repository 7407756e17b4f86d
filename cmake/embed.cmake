# embed_files(TARGET FUNCTION FILE...) compiles the contents of the files into TARGET. It generates a C++ function named
# FUNCTION, which returns an EmbeddedFile (bridge/base/embedded.h) for each file.
function(embed_files target function)
  set(assembly "")
  set(declarations "")
  set(entries "")
  set(index 0)
  foreach(file IN LISTS ARGN)
    cmake_path(GET file FILENAME name)
    set(symbol ${function}_${index})
    # A compiler cache does not track files included with .incbin, and would reuse an outdated object file. So each
    # file's hash is written into the generated source, which then changes whenever the file does.
    file(SHA1 "${file}" hash)
    file(SIZE "${file}" size)
    string(APPEND assembly "    \".global ${symbol}\\n${symbol}: .incbin \\\"${file}\\\" /* ${hash} */\\n\"\n")
    string(APPEND declarations "extern \"C\" const char ${symbol}[];\n")
    string(APPEND entries "        {\"${name}\", {${symbol}, ${size}}},\n")
    math(EXPR index "${index} + 1")
  endforeach()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${ARGN})
  set(source ${CMAKE_CURRENT_BINARY_DIR}/${function}.cpp)
  file(CONFIGURE OUTPUT ${source} @ONLY CONTENT [[
#include "bridge/base/embedded.h"

asm(".pushsection .rodata\n"
@assembly@    ".popsection\n");
@declarations@
namespace meterbridge {
std::span<const EmbeddedFile> @function@() {
    static const EmbeddedFile files[] = {
@entries@    };
    return files;
}
}
]])
  target_sources(${target} PRIVATE ${source})
  set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
