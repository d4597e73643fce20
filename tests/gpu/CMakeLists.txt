find_package(nlohmann_json REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
stretchd_test(gpu SOURCES ${sources} LIBRARIES stretchd::gpu nlohmann_json::nlohmann_json)
set_source_files_properties(model.cpp picture.cpp PROPERTIES COMPILE_OPTIONS -O1)

if(NOT STRETCHD_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  add_test(NAME Install.ExampleBuildsAgainstTheInstalledTree
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install_test.sh ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR} ${CMAKE_CXX_COMPILER})
  set_tests_properties(Install.ExampleBuildsAgainstTheInstalledTree PROPERTIES LABELS gpu
                       ENVIRONMENT "CMAKE_GENERATOR=${CMAKE_GENERATOR}")
endif()

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/vulkan/CMakeLists.txt)
  add_subdirectory(vulkan)
endif()
