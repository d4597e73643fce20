cmake_minimum_required(VERSION 3.22)
project(letterbox_nv12 LANGUAGES CXX)

find_package(stretchd REQUIRED)
add_executable(letterbox_nv12 letterbox_nv12.cpp)
target_link_libraries(letterbox_nv12 PRIVATE stretchd::gpu)
