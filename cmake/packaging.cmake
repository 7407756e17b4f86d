# The files that `cmake --install` installs and that `cpack` puts in the Debian package. The container image installs
# only the component `program`.
install(TARGETS meterbridge COMPONENT program)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright COMPONENT program)

install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
install(DIRECTORY docs examples DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY mappings DESTINATION ${CMAKE_INSTALL_DATADIR}/meterbridge)
install(FILES packaging/meterbridge.yaml DESTINATION ${CMAKE_INSTALL_DATADIR}/meterbridge)
install(FILES packaging/meterbridge.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES packaging/meterbridge.sysusers DESTINATION lib/sysusers.d RENAME meterbridge.conf)

# The systemd unit contains the program's absolute path. `cmake --install --prefix` and CPack can each change that path,
# so the unit is generated at install time.
set(unit ${PROJECT_BINARY_DIR}/meterbridge.service)
install(CODE "set(bindir [[${CMAKE_INSTALL_BINDIR}]])
              cmake_path(ABSOLUTE_PATH bindir BASE_DIRECTORY \"\${CMAKE_INSTALL_PREFIX}\")
              configure_file([[${PROJECT_SOURCE_DIR}/packaging/meterbridge.service.in]] [[${unit}]] @ONLY)
              file(INSTALL [[${unit}]] DESTINATION \"\${CMAKE_INSTALL_PREFIX}/lib/systemd/system\")
              file(REMOVE [[${unit}]])")

set(CPACK_GENERATOR DEB)
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The meterbridge authors")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Polls power meters on RS-485 or through a gateway, publishes their values as JSON
on MQTT, and turns command topics into register writes.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "systemd-standalone-sysusers | systemd-sysusers, tzdata")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "mosquitto, mosquitto-clients")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/packaging/debian/*)
include(CPack)
