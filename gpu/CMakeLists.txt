file(GLOB sources CONFIGURE_DEPENDS core/*.cpp cpu/*.cpp device/*.cpp)
add_library(stretchd_gpu STATIC ${sources})
add_library(stretchd::gpu ALIAS stretchd_gpu)
set_target_properties(stretchd_gpu PROPERTIES EXPORT_NAME gpu POSITION_INDEPENDENT_CODE ON)
target_compile_features(stretchd_gpu PUBLIC cxx_std_20)
target_link_libraries(stretchd_gpu PRIVATE Threads::Threads)

# Fused multiply-adds would change DXGI's formula, and make results differ between processors.
target_compile_options(stretchd_gpu PRIVATE -ffp-contract=off -fno-semantic-interposition)
if(NOT STRETCHD_SANITIZE)
  file(GLOB loops cpu/kernels_*.cpp cpu/transpose_*.cpp cpu/float_job.cpp cpu/image_ops.cpp core/sample.cpp)
  set_source_files_properties(${loops} PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O3>)
endif()

# The project's own files include "gpu/..."; a user includes <stretchd/gpu/gpu.hpp>, installed or not.
file(CONFIGURE OUTPUT include/stretchd/gpu/gpu.hpp CONTENT "#include \"gpu/gpu.hpp\"\n")
target_include_directories(stretchd_gpu PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>
                           $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

include(vulkan/vulkan.cmake)
include(install/install.cmake)
