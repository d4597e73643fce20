# Adds the Vulkan back end to stretchd_gpu where its headers and glslc are found. The loader is never linked.
option(STRETCHD_VULKAN "Build the Vulkan back end, if its headers and glslc are found" ON)
find_path(STRETCHD_VULKAN_HEADERS vulkan/vulkan_core.h HINTS $ENV{VULKAN_SDK}/include)
find_program(STRETCHD_GLSLC glslc HINTS $ENV{VULKAN_SDK}/bin)

if(NOT (STRETCHD_VULKAN AND STRETCHD_VULKAN_HEADERS AND STRETCHD_GLSLC))
  message(STATUS "Building without the Vulkan back end, which needs STRETCHD_VULKAN, libvulkan-dev and glslc")
  target_sources(stretchd_gpu PRIVATE vulkan/absent/no_vulkan.cpp)
  return()
endif()

file(GLOB vulkan_sources CONFIGURE_DEPENDS vulkan/*.cpp)
file(GLOB shaders CONFIGURE_DEPENDS vulkan/shaders/*.comp)
file(GLOB shader_headers CONFIGURE_DEPENDS vulkan/shaders/*.glsl)
set(spirv_folder ${CMAKE_CURRENT_BINARY_DIR}/spirv)
file(MAKE_DIRECTORY ${spirv_folder})
foreach(shader IN LISTS shaders)
  get_filename_component(name ${shader} NAME)
  add_custom_command(OUTPUT ${spirv_folder}/${name}.inc DEPENDS ${shader} ${shader_headers} VERBATIM
                     COMMAND ${STRETCHD_GLSLC} --target-env=vulkan1.1 -O -Werror -mfmt=num ${shader}
                             -o ${spirv_folder}/${name}.inc)
  list(APPEND spirv ${spirv_folder}/${name}.inc)
endforeach()
add_custom_target(stretchd_shaders DEPENDS ${spirv})
add_dependencies(stretchd_gpu stretchd_shaders)
if(PROJECT_IS_TOP_LEVEL)
  add_dependencies(generated_sources stretchd_shaders)
endif()

target_sources(stretchd_gpu PRIVATE ${vulkan_sources})
target_include_directories(stretchd_gpu SYSTEM PRIVATE ${STRETCHD_VULKAN_HEADERS})
target_include_directories(stretchd_gpu PRIVATE ${spirv_folder})
target_link_libraries(stretchd_gpu PRIVATE ${CMAKE_DL_LIBS})
