file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(stretchd_config STATIC ${sources})
target_link_libraries(stretchd_config PUBLIC stretchd::gpu nlohmann_json::nlohmann_json fmt::fmt)
stretchd_precompile(stretchd_config <nlohmann/json.hpp>)
target_compile_options(stretchd_config PRIVATE $<$<CONFIG:Release>:-O1>)  # Nothing here is hot, and -O1 builds sooner.
