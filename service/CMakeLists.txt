find_package(CLI11 REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/cli/main\\.cpp$")
add_library(stretchd_service STATIC ${sources})
target_compile_definitions(stretchd_service PRIVATE STRETCHD_VERSION="${PROJECT_VERSION}")
target_link_libraries(stretchd_service PUBLIC stretchd_pipeline PRIVATE CLI11::CLI11)

add_executable(stretchd cli/main.cpp)
target_link_libraries(stretchd PRIVATE stretchd_service)
set_target_properties(stretchd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
