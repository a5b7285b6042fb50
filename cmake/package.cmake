# `cmake --install` and the Debian package.
include(GNUInstallDirs)

# The program writes its own manual page and completion scripts, from its tables of flags.
set(made ${PROJECT_BINARY_DIR}/share)
if(NOT AKIN_SANITIZE)
  add_custom_command(
    TARGET akin POST_BUILD
    COMMAND ${CMAKE_COMMAND} -E make_directory ${made}
    COMMAND akin help --man > ${made}/akin.1
    COMMAND gzip -9nf ${made}/akin.1
    COMMAND akin completion bash > ${made}/akin.bash
    COMMAND akin completion zsh > ${made}/_akin
    BYPRODUCTS ${made}/akin.1.gz ${made}/akin.bash ${made}/_akin)
endif()

install(TARGETS akin COMPONENT program)
install(FILES ${made}/akin.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT program)
install(FILES ${made}/akin.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME akin
        COMPONENT program)
install(DIRECTORY proto/akin DESTINATION ${CMAKE_INSTALL_DATADIR}/akin/proto COMPONENT program)
install(DIRECTORY deploy/sample DESTINATION ${CMAKE_INSTALL_DATADIR}/akin COMPONENT program)
install(FILES README.md TYPE DOC COMPONENT program)
install(DIRECTORY docs TYPE DOC COMPONENT program)
install(FILES ${made}/_akin DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/site-functions COMPONENT local)

# Only in the package: these belong at fixed paths, whatever the prefix.
install(FILES ${made}/_akin DESTINATION /usr/share/zsh/vendor-completions COMPONENT debian EXCLUDE_FROM_ALL)
install(FILES deploy/debian/akin.service DESTINATION /lib/systemd/system COMPONENT debian EXCLUDE_FROM_ALL)
install(FILES deploy/debian/akin.default DESTINATION /etc/default RENAME akin COMPONENT debian EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Akin project")
set(CPACK_PACKAGE_DESCRIPTION
    "Akin finds the records most like a query, where records have several text
fields and each query says how much each field counts. One program is the
command line, the gRPC and HTTP server, and the parts of a cluster.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL program debian)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst prerm postrm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${PROJECT_SOURCE_DIR}/deploy/debian/)
include(CPack)
