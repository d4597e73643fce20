file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(stretchd_config STATIC ${sources})
target_link_libraries(stretchd_config PUBLIC stretchd::gpu nlohmann_json::nlohmann_json fmt::fmt)
