find_package(Boost 1.81 REQUIRED CONFIG)
find_package(CLI11 REQUIRED)
find_package(CURL REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(spdlog REQUIRED)
find_package(SQLite3 REQUIRED)
pkg_check_modules(NATS REQUIRED IMPORTED_TARGET libnats)
pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-core)

file(GLOB console_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} web/*.html web/*.css web/*.js web/*.svg)
set(embedded_files api/openapi.json ${console_files})
list(JOIN embedded_files "," embedded_list)
add_custom_command(
  OUTPUT embedded.cpp
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=${CMAKE_CURRENT_BINARY_DIR}/embedded.cpp -DFILES=${embedded_list} -P embed.cmake
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS embed.cmake ${embedded_files}
  VERBATIM)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/app/main\\.cpp$")
add_library(stretchd_service STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/embedded.cpp)
target_compile_definitions(stretchd_service PRIVATE STRETCHD_VERSION="${PROJECT_VERSION}")
# Nothing here touches a pixel, and -O1 builds it much sooner.
target_compile_options(stretchd_service PRIVATE $<$<CONFIG:Release>:-O1>)
stretchd_precompile(stretchd_service <nlohmann/json.hpp>)
target_link_libraries(stretchd_service
  PUBLIC stretchd_pipeline
  PRIVATE Boost::headers CLI11::CLI11 CURL::libcurl OpenSSL::Crypto PkgConfig::PROMETHEUS spdlog::spdlog SQLite::SQLite3
          PkgConfig::NATS Threads::Threads)

add_executable(stretchd app/main.cpp)
target_link_libraries(stretchd PRIVATE stretchd_service)
set_target_properties(stretchd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
