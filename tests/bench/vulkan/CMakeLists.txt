add_executable(vulkan_bench EXCLUDE_FROM_ALL main.cpp)
target_link_libraries(vulkan_bench PRIVATE stretchd::gpu)
add_dependencies(benchmarks vulkan_bench)
