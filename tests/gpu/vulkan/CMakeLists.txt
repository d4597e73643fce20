find_library(STRETCHD_LLVMPIPE vulkan_lvp)
if(NOT TARGET stretchd_shaders OR NOT STRETCHD_LLVMPIPE)
  add_test(NAME Vulkan.All COMMAND ${CMAKE_COMMAND} -E echo
                                   "[ RUN      ] Vulkan.All\n: Skipped\nNeeds libvulkan-dev, glslc and mesa-vulkan-drivers.")
  set_tests_properties(Vulkan.All PROPERTIES LABELS vulkan SKIP_REGULAR_EXPRESSION Skipped)
  return()
endif()

add_library(simulated_card MODULE card/simulated_card.cpp)
target_include_directories(simulated_card PRIVATE ${PROJECT_SOURCE_DIR})
target_include_directories(simulated_card SYSTEM PRIVATE ${STRETCHD_VULKAN_HEADERS})
target_compile_definitions(simulated_card PRIVATE STRETCHD_LLVMPIPE="${STRETCHD_LLVMPIPE}")
target_compile_options(simulated_card PRIVATE -O0)
target_link_libraries(simulated_card PRIVATE ${CMAKE_DL_LIBS})

function(write_manifest name library)
  file(GENERATE OUTPUT ${name}.json CONTENT
       "{\"file_format_version\": \"1.0.0\", \"ICD\": {\"api_version\": \"1.2.0\", \"library_path\": \"${library}\"}}\n")
endfunction()
write_manifest(card $<TARGET_FILE:simulated_card>)
write_manifest(llvmpipe ${STRETCHD_LLVMPIPE})

# For every test program that chooses its driver.
add_library(vulkan_drivers STATIC drivers.cpp)
target_include_directories(vulkan_drivers PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_definitions(vulkan_drivers PRIVATE STRETCHD_DRIVER_FOLDER="${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(vulkan_drivers PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(vulkan_drivers simulated_card)

stretchd_test(vulkan SOURCES agreement_test.cpp card_test.cpp choice_test.cpp driver_limits_test.cpp ../picture.cpp
                             ../test_device.cpp
              LIBRARIES stretchd::gpu vulkan_drivers ALONE "Choice.AutoMeasures*")
target_include_directories(vulkan_tests SYSTEM PRIVATE ${STRETCHD_VULKAN_HEADERS})
set_source_files_properties(driver_limits_test.cpp PROPERTIES COMPILE_DEFINITIONS
                            STRETCHD_SPIRV_FOLDER="${PROJECT_BINARY_DIR}/gpu/spirv")

# The CPU's tests again. Each group is one process, so that it compiles each shader once.
function(again_on_vulkan name filter)
  add_test(NAME OnVulkan.${name} COMMAND gpu_tests --gtest_filter=${filter})
  set_tests_properties(OnVulkan.${name} PROPERTIES LABELS vulkan TIMEOUT 600 SKIP_REGULAR_EXPRESSION "${ARGN}"
                       ENVIRONMENT "STRETCHD_TEST_BACKEND=vulkan;STRETCHD_SHARED=${PROJECT_SOURCE_DIR}/../shared")
endfunction()
again_on_vulkan(Conformance Conformance.* "\\[  SKIPPED \\]")
again_on_vulkan(Video Video.*)
again_on_vulkan(RulesAndPixels -Conformance.*:Video.*:*Kernels*:Isa.*)

if(STRETCHD_SERVICE)
  add_subdirectory(${PROJECT_SOURCE_DIR}/tests/e2e/vulkan e2e)
endif()
