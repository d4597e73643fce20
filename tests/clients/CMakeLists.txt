# The API as other people's tools see it. scripts/test installs Node.js and the packages that these tests need.
file(GLOB suites CONFIGURE_DEPENDS *_test.js)
foreach(suite IN LISTS suites)
  get_filename_component(name ${suite} NAME_WE)
  add_test(NAME Clients.${name} COMMAND node ${suite})
  set_tests_properties(Clients.${name} PROPERTIES LABELS clients TIMEOUT 600
                       ENVIRONMENT "CONSOLE_DAEMON=$<TARGET_FILE:stretchd>")
endforeach()
