file(GLOB sources CONFIGURE_DEPENDS *.cpp)
stretchd_test(config SOURCES ${sources} LIBRARIES stretchd_config stretchd_test_support)
target_compile_definitions(config_tests PRIVATE STRETCHD_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
