cmake_minimum_required(VERSION 3.22)
project(stretchd VERSION 0.1.0 DESCRIPTION "Changes the shape of video" LANGUAGES CXX)

option(STRETCHD_SERVICE "Build the stretchd program; OFF builds only the library stretchd::gpu" ${PROJECT_IS_TOP_LEVEL})
option(STRETCHD_TESTS "Build the tests" OFF)
option(STRETCHD_BENCH "Build the benchmarks" OFF)
option(STRETCHD_FUZZ "Build the libFuzzer targets; the fuzz preset sets what they need" OFF)
option(STRETCHD_WERROR "Treat warnings as errors" OFF)
set(STRETCHD_SANITIZE "" CACHE STRING "What to pass to -fsanitize=, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  # Only the kernels gain from -O3, and they ask for it themselves.
  string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  find_program(STRETCHD_CCACHE ccache)
  if(STRETCHD_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    # With a base folder, checkouts in different places share one cache. Depend mode preprocesses nothing twice.
    # Without that sloppiness it keeps nothing that uses a precompiled header.
    set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1
                                    CCACHE_DEPEND=1 CCACHE_SLOPPINESS=pch_defines,time_macros CCACHE_PCH_EXTSUM=1
                                    ${STRETCHD_CCACHE})
  endif()
endif()

add_compile_options(-Wall -Wextra -Wno-missing-field-initializers)
if(STRETCHD_WERROR)
  add_compile_options(-Werror)
endif()
if(STRETCHD_SANITIZE)
  add_compile_options(-fsanitize=${STRETCHD_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
  add_link_options(-fsanitize=${STRETCHD_SANITIZE})
endif()

include(GNUInstallDirs)
find_package(Threads REQUIRED)

if(PROJECT_IS_TOP_LEVEL)
  # Whatever writes a header at build time makes this depend on it, so that scripts/lint can run without a build.
  add_custom_target(generated_sources)
endif()

# stretchd_precompile(TARGET [HEADER...]): parsing the standard library is a third of a build. scripts/lint goes without
# this, and so finds an include that is missing.
function(stretchd_precompile target)
  if(NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    return()
  endif()
  set(headers <algorithm> <chrono> <cmath> <condition_variable> <deque> <functional> <map> <memory> <optional> <span>
              <string> <thread> <variant> <vector> <fmt/core.h> ${ARGN})
  target_precompile_headers(${target} PRIVATE ${headers})
  # ccache reads this in place of the compiled header, whose 100 MB take as long to hash as they save.
  file(CONFIGURE OUTPUT CMakeFiles/${target}.dir/cmake_pch.hxx.gch.sum
       CONTENT "${CMAKE_CXX_COMPILER_VERSION} ${fmt_VERSION} ${nlohmann_json_VERSION} ${headers}")
endfunction()

add_subdirectory(gpu)
if(STRETCHD_SERVICE)
  find_package(PkgConfig REQUIRED)
  find_package(fmt REQUIRED)
  find_package(nlohmann_json REQUIRED)
  add_subdirectory(config)
  add_subdirectory(pipeline)
  add_subdirectory(service)
  add_subdirectory(packaging)
endif()
if(STRETCHD_TESTS OR STRETCHD_BENCH OR STRETCHD_FUZZ)
  enable_testing()
  add_subdirectory(tests)
endif()
