find_package(PkgConfig REQUIRED)
pkg_check_modules(PEERS REQUIRED IMPORTED_TARGET zimg libswscale libavutil)
find_library(LIBYUV yuv REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS stage/*.cpp)
add_executable(stage_bench EXCLUDE_FROM_ALL ${sources})
target_link_libraries(stage_bench PRIVATE stretchd::gpu PkgConfig::PEERS ${LIBYUV})
add_dependencies(benchmarks stage_bench)

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/vulkan/CMakeLists.txt)
  add_subdirectory(vulkan)
endif()
add_subdirectory(cluster)
