# What is installed, for the system, for a .deb and for a Python wheel.
if(SKBUILD)
  install(TARGETS stdclock LIBRARY DESTINATION stdclock)
  install(TARGETS stdclock_command RUNTIME DESTINATION "${SKBUILD_SCRIPTS_DIR}")
  return()
endif()

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(config_folder "${CMAKE_INSTALL_LIBDIR}/cmake/stdclock")

install(TARGETS stdclock EXPORT stdclock LIBRARY INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(TARGETS stdclock_command RUNTIME)
if(TARGET stdclock_mpi)
  install(TARGETS stdclock_mpi RUNTIME COMPONENT mpi)
endif()
install(FILES host/include/stdclock.h TYPE INCLUDE)
install(DIRECTORY models DESTINATION "${CMAKE_INSTALL_DATADIR}/stdclock")
install(FILES docs/stdclock.1 DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
install(FILES README.md LICENSE DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/stdclock")
install(DIRECTORY docs DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/stdclock" PATTERN "*.1" EXCLUDE)

install(EXPORT stdclock NAMESPACE stdclock:: FILE stdclockConfig.cmake DESTINATION "${config_folder}")
write_basic_package_version_file(stdclockConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/stdclockConfigVersion.cmake" DESTINATION "${config_folder}")

# Its paths are relative to its own place, so that it is right for any prefix.
file(RELATIVE_PATH to_headers "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
file(WRITE "${PROJECT_BINARY_DIR}/stdclock.pc"
     "Name: stdclock\nDescription: Simulates thousands of designs of a discrete-event system at once\n"
     "Version: ${PROJECT_VERSION}\nCflags: -I\${pcfiledir}/${to_headers}\nLibs: -L\${pcfiledir}/.. -lstdclock\n")
install(FILES "${PROJECT_BINARY_DIR}/stdclock.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The stdclock project")
  set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Simulates thousands of designs of a discrete-event system at once")
  set(CPACK_STRIP_FILES ON)
  # stdclock-mpi is a package of its own, so that the main one needs no MPI.
  set(CPACK_DEB_COMPONENT_INSTALL ON)
  set(CPACK_DEBIAN_UNSPECIFIED_PACKAGE_NAME stdclock)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # The compiler, the algebra and the libraries for workbooks are found at run time, where dpkg-shlibdeps cannot see
  # them.
  file(STRINGS "${XLSXWRITER_INCLUDE_DIR}/xlsxwriter.h" xlsxwriter_version REGEX "define LXW_SOVERSION")
  string(REGEX MATCH "[0-9]+" xlsxwriter_version "${xlsxwriter_version}")
  string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS "gcc | c-compiler" libc6-dev "libopenblas0-pthread | libblas.so.3"
         liblapacke "libzip5 | libzip4t64 | libzip4" "libxlsxwriter${xlsxwriter_version}")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "opencl-icd, libclblast1")
  include(CPack)
endif()
