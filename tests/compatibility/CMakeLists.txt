find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(SQLite3 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
stretchd_test(compatibility SOURCES ${sources} LIBRARIES stretchd_test_daemon OpenSSL::Crypto SQLite::SQLite3)
target_compile_definitions(compatibility_tests PRIVATE STRETCHD_RELEASE_1="${CMAKE_CURRENT_SOURCE_DIR}/release1")
