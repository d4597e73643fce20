# Installs the component `library`: headers, libstretchd_gpu.a, a CMake package and a pkg-config file.
include(CMakePackageConfigHelpers)

set(headers gpu.hpp
    core/color.hpp core/format.hpp core/geometry.hpp core/image.hpp core/isa.hpp core/scaling.hpp core/status.hpp
    core/vulkan_device.hpp device/caps.hpp device/device.hpp device/surface.hpp device/swap_chain.hpp)
foreach(header IN LISTS headers)
  get_filename_component(folder ${header} DIRECTORY)
  install(FILES ${header} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/stretchd/gpu/${folder} COMPONENT library)
endforeach()

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/stretchd)
install(TARGETS stretchd_gpu EXPORT stretchd ARCHIVE COMPONENT library)
install(EXPORT stretchd NAMESPACE stretchd:: FILE stretchd-targets.cmake DESTINATION ${package} COMPONENT library)
write_basic_package_version_file(stretchd-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES install/stretchd-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/stretchd-config-version.cmake
        DESTINATION ${package} COMPONENT library)

# Relative to the file's own place, so that the tree works under any prefix.
file(RELATIVE_PATH pkgconfig_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(install/stretchd.pc.in stretchd.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/stretchd.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT library)
