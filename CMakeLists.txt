cmake_minimum_required(VERSION 3.18)
project(perf_node CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

set(SANITIZERS "" CACHE STRING "The value of -fsanitize, if any")

# The glob only makes CMake configure again when a file comes or goes.
file(GLOB_RECURSE watched CONFIGURE_DEPENDS native/*.cc)
# The everyday build goes file by file, so that an edit compiles little. The others mostly start from nothing.
if(SANITIZERS)
  set(units ${CMAKE_BINARY_DIR}/units)
  file(GLOB_RECURSE joined native/*)
  set_property(DIRECTORY PROPERTY CMAKE_CONFIGURE_DEPENDS ${joined})
endif()
execute_process(COMMAND node native/sources.js ${units} WORKING_DIRECTORY ${CMAKE_SOURCE_DIR}
                OUTPUT_VARIABLE sources OUTPUT_STRIP_TRAILING_WHITESPACE)
string(REPLACE "\n" ";" sources "${sources}")

add_library(perf_node SHARED ${sources})
set_target_properties(perf_node PROPERTIES PREFIX "" SUFFIX ".node" CXX_VISIBILITY_PRESET hidden)
target_include_directories(perf_node PRIVATE native)
target_include_directories(perf_node SYSTEM PRIVATE ${CMAKE_JS_INC})
target_compile_definitions(perf_node PRIVATE NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_ADDON_API_DISABLE_DEPRECATED
                           NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
target_compile_options(perf_node PRIVATE -Wall -Wextra)
# Node unloads an addon when its last worker ends, while a thread of ours may still be running.
target_link_options(perf_node PRIVATE -Wl,-z,nodelete)
target_link_options(perf_node PRIVATE -Wl,--version-script=${CMAKE_SOURCE_DIR}/native/exports.map)
target_link_libraries(perf_node PRIVATE pthread ${CMAKE_DL_LIBS})

if(SANITIZERS)
  set(flags -fsanitize=${SANITIZERS} -fno-sanitize-recover=all)
  target_compile_options(perf_node PRIVATE ${flags} -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS -fno-omit-frame-pointer)
  # Beside ASan, the shared UBSan runtime ignores log_path.
  target_link_options(perf_node PRIVATE ${flags} -static-libubsan)
endif()
if(SANITIZERS STREQUAL thread)
  # ThreadSanitizer takes any clone() for a fork, and resets the state that our child shares. It leaves the alias alone.
  target_compile_definitions(perf_node PRIVATE clone=__clone)
endif()
