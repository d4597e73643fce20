# `cpack` makes stretchd_VERSION_ARCH.deb, for the Debian or Ubuntu release that it runs on.
set(STRETCHD_MAINTAINER "The stretchd project <stretchd@localhost>" CACHE STRING "The Maintainer field of the .deb")

# Only a package may write to /etc, whatever its prefix.
install(FILES systemd/stretchd.json DESTINATION /etc/stretchd COMPONENT configuration EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_COMPONENTS_ALL program manual systemd configuration)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PACKAGE_CONTACT ${STRETCHD_MAINTAINER})
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "daemon and command that change the shape of video")
set(CPACK_PACKAGE_DESCRIPTION "stretchd decodes a clip or a live stream, fits each frame to a new size or
aspect on the CPU or a Vulkan GPU, and encodes it again. It runs as a command,
or as a daemon with a JSON API and a web console.")

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION video)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# dpkg-shlibdeps cannot see libavfilter and the Vulkan loader, which are loaded when first needed.
string(REGEX MATCH "^[0-9]+" avfilter_major "${AVFILTER_VERSION}")
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libavfilter${avfilter_major}, libvulkan1, ca-certificates, adduser")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "mesa-vulkan-drivers | vulkan-icd, bash-completion")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
foreach(file conffiles postinst prerm postrm)
  list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/${file})
endforeach()

# CPack's source package would take in build folders and media. `git archive` makes that one.
set(CPACK_SOURCE_GENERATOR "")
include(CPack)
