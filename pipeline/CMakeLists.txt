pkg_check_modules(LIBAV REQUIRED IMPORTED_TARGET GLOBAL libavformat libavcodec libavfilter libavutil libswresample libswscale)
find_package(CURL REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(stretchd_pipeline STATIC ${sources})
target_link_libraries(stretchd_pipeline PUBLIC stretchd_config PkgConfig::LIBAV PRIVATE CURL::libcurl Threads::Threads)
