if(STRETCHD_TESTS)
  find_package(GTest REQUIRED)
  include(GoogleTest)

  # stretchd_test(NAME SOURCES files... LIBRARIES targets...): one GoogleTest program, its tests labelled NAME.
  function(stretchd_test name)
    cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
    add_executable(${name}_tests ${ARG_SOURCES})
    target_compile_options(${name}_tests PRIVATE -O0)
    target_link_libraries(${name}_tests PRIVATE ${ARG_LIBRARIES} GTest::gtest_main)
    gtest_discover_tests(${name}_tests DISCOVERY_TIMEOUT 120 NO_PRETTY_VALUES PROPERTIES LABELS ${name} TIMEOUT 600
                         ENVIRONMENT "STRETCHD_SHARED=${PROJECT_SOURCE_DIR}/../shared")
  endfunction()

  set(folders gpu)
  if(STRETCHD_SERVICE)
    list(APPEND folders support config pipeline service e2e live)
  endif()
endif()
if(STRETCHD_BENCH)
  add_custom_target(benchmarks)
  list(APPEND folders bench)
endif()

foreach(folder IN LISTS folders)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  endif()
endforeach()
