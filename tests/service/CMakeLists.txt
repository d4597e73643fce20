file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
stretchd_test(service SOURCES ${sources} LIBRARIES stretchd_service stretchd_test_support)
add_dependencies(service_tests stretchd)
