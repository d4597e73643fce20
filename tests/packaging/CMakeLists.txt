if(NOT STRETCHD_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  add_test(NAME Install.ProgramManPageAndCompletionWorkFromThePrefix
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install_test.sh ${PROJECT_BINARY_DIR})
  set_tests_properties(Install.ProgramManPageAndCompletionWorkFromThePrefix PROPERTIES LABELS packaging)

  add_test(NAME Units.StartAfterTheGpuDriversThatTheyAllow
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/units_test.sh ${PROJECT_BINARY_DIR}/packaging)
  add_test(NAME Entrypoint.TheLibraryPathReachesOnlyTheUnprivilegedProgram
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/entrypoint_test.sh ${PROJECT_SOURCE_DIR}/docker ${CMAKE_CXX_COMPILER})
  set_tests_properties(Units.StartAfterTheGpuDriversThatTheyAllow
                       Entrypoint.TheLibraryPathReachesOnlyTheUnprivilegedProgram
                       PROPERTIES LABELS packaging SKIP_REGULAR_EXPRESSION ": Skipped")
endif()
