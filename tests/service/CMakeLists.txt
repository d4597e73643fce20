find_package(CURL REQUIRED)

file(GLOB harness CONFIGURE_DEPENDS harness/*.cpp)
add_library(stretchd_test_daemon STATIC ${harness})
target_compile_options(stretchd_test_daemon PRIVATE -O0)
target_link_libraries(stretchd_test_daemon PUBLIC stretchd_test_support GTest::gtest PRIVATE CURL::libcurl)
add_dependencies(stretchd_test_daemon stretchd)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${harness})
stretchd_test(service SOURCES ${sources} LIBRARIES stretchd_service stretchd_test_daemon)
target_compile_definitions(service_tests PRIVATE STRETCHD_SERVICE_TESTS="${CMAKE_CURRENT_SOURCE_DIR}")
