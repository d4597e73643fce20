pkg_check_modules(LIBAV REQUIRED IMPORTED_TARGET GLOBAL libavformat libavcodec libavutil libswresample libswscale)
pkg_check_modules(AVFILTER REQUIRED libavfilter)  # Its headers only: input/decode/filter_library.cpp loads it.
find_package(CURL REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(stretchd_pipeline STATIC ${sources})
target_link_libraries(stretchd_pipeline PUBLIC stretchd_config PkgConfig::LIBAV PRIVATE CURL::libcurl Threads::Threads
                      ${CMAKE_DL_LIBS})
target_include_directories(stretchd_pipeline SYSTEM PRIVATE ${AVFILTER_INCLUDE_DIRS})
target_compile_definitions(stretchd_pipeline PUBLIC __STDC_CONSTANT_MACROS)  # libavutil demands it of C++.
set_source_files_properties(analysis/bars/line_meter.cpp PROPERTIES COMPILE_OPTIONS -O3)  # Vectorises its sums.
# Lets the compiler vectorise the kernel's square roots and clamps. Its results stay the same on every processor.
set_source_files_properties(render/tone_map_kernel.cpp PROPERTIES COMPILE_OPTIONS
                            "-O3;-fno-math-errno;-fno-trapping-math;-ffinite-math-only;-fno-signed-zeros;-ffp-contract=off")
stretchd_precompile(stretchd_pipeline)
set_source_files_properties(analysis/bars/line_meter.cpp render/tone_map_kernel.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
