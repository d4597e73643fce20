file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
stretchd_test(service SOURCES ${sources} LIBRARIES stretchd_service stretchd_test_support)
target_compile_definitions(service_tests PRIVATE STRETCHD_PROGRAM="$<TARGET_FILE:stretchd>")
add_dependencies(service_tests stretchd)
