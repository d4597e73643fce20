file(GLOB sources CONFIGURE_DEPENDS *.cpp)
stretchd_test(live SOURCES ${sources} LIBRARIES stretchd_pipeline stretchd_test_daemon ALONE "Live.ASlow*")
target_compile_definitions(live_tests PRIVATE STRETCHD_LIVE_TESTS="${CMAKE_CURRENT_SOURCE_DIR}")
