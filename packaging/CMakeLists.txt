# Installs the components `program`, `manual` and `systemd`. gpu/install has `library`.
install(TARGETS stretchd RUNTIME COMPONENT program)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT program RENAME copyright)

# Laid out as in the source, so that the pages' links hold.
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT manual)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT manual)
install(FILES ${PROJECT_SOURCE_DIR}/config/stretchd.example.json DESTINATION ${CMAKE_INSTALL_DOCDIR}/config
        COMPONENT manual)

if(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
  message(STATUS "No man page or bash completion will be installed: making them needs CMAKE_CROSSCOMPILING_EMULATOR")
else()
  install(CODE "
    set(program \"${CMAKE_CROSSCOMPILING_EMULATOR}\" \"$<TARGET_FILE:stretchd>\")
    set(scratch \"${CMAKE_CURRENT_BINARY_DIR}\")
    set(man_folder \"${CMAKE_INSTALL_MANDIR}/man1\")
    set(completion_folder \"${CMAKE_INSTALL_DATADIR}/bash-completion/completions\")
    include(\"${CMAKE_CURRENT_SOURCE_DIR}/generated_files.cmake\")" COMPONENT manual)
endif()

function(install_unit name command description)
  configure_file(systemd/unit.in ${name} @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name} DESTINATION lib/systemd/system COMPONENT systemd)
endfunction()
install_unit(stretchd.service serve "stretchd, which changes the shape of video")
install_unit(stretchd-worker.service worker "stretchd worker, which runs the jobs of another machine")
install(FILES systemd/stretchd.json DESTINATION ${CMAKE_INSTALL_DATADIR}/stretchd COMPONENT systemd)

if(PROJECT_IS_TOP_LEVEL)
  include(debian/package.cmake)
endif()
