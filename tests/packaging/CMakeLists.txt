if(NOT STRETCHD_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  add_test(NAME Install.ProgramManPageAndCompletionWorkFromThePrefix
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install_test.sh ${PROJECT_BINARY_DIR})
  set_tests_properties(Install.ProgramManPageAndCompletionWorkFromThePrefix PROPERTIES LABELS packaging)
endif()
