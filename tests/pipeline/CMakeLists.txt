file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
if(sources)
  stretchd_test(pipeline SOURCES ${sources} LIBRARIES stretchd_pipeline stretchd_test_support)
endif()
