# Each NAME_fuzzer.cpp is one program, which scripts/fuzz runs on seeds/NAME.
find_package(CURL REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *_fuzzer.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE stretchd_pipeline CURL::libcurl)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
endforeach()
target_sources(range_fuzzer PRIVATE ${PROJECT_SOURCE_DIR}/service/http/range.cpp)
