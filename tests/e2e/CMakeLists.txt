file(GLOB sources CONFIGURE_DEPENDS *.cpp)
stretchd_test(e2e SOURCES ${sources} LIBRARIES stretchd_test_daemon)
