# Runs at install time: installs the man page and the bash completion that `program` prints.

# install_output(NAME FOLDER COMMAND ...): what the commands print, as a pipeline, becomes FOLDER/NAME.
macro(install_output name folder)
  execute_process(${ARGN} OUTPUT_FILE ${scratch}/${name} COMMAND_ERROR_IS_FATAL ANY)
  set(destination ${folder})
  if(NOT IS_ABSOLUTE ${destination})
    set(destination ${CMAKE_INSTALL_PREFIX}/${destination})
  endif()
  file(INSTALL ${scratch}/${name} DESTINATION ${destination} TYPE FILE)
  file(REMOVE ${scratch}/${name})
endmacro()

install_output(stretchd.1.gz ${man_folder} COMMAND ${program} __manual COMMAND gzip -9n)
install_output(stretchd ${completion_folder} COMMAND ${program} __completion)
