# One test a file, each with a Chromium of its own. scripts/test installs that, Node.js and the packages they need.
file(GLOB suites CONFIGURE_DEPENDS *_test.js)
foreach(suite IN LISTS suites)
  get_filename_component(name ${suite} NAME_WE)
  add_test(NAME Console.${name} COMMAND node ${suite})
  set_tests_properties(Console.${name} PROPERTIES LABELS console TIMEOUT 600
                       ENVIRONMENT "CONSOLE_DAEMON=$<TARGET_FILE:stretchd>")
endforeach()
