file(GLOB sources CONFIGURE_DEPENDS *.cpp)
stretchd_test(cluster SOURCES ${sources} LIBRARIES stretchd_pipeline stretchd_test_daemon)
target_compile_definitions(cluster_tests PRIVATE STRETCHD_CLUSTER_TESTS="${CMAKE_CURRENT_SOURCE_DIR}")
