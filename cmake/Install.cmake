# Install rules. Every installed file finds the others by a relative path, so the tree can move.
include(CMakePackageConfigHelpers)

install(TARGETS flowtally_shared flowtally_static EXPORT flowtally)
install(FILES include/flowtally.h bindings/cpp/flowtally.hpp bindings/dpdk/flowtally_dpdk.h
        TYPE INCLUDE)
install(DIRECTORY bindings/cpp/flowtally TYPE INCLUDE)
install(FILES LICENSE-APACHE LICENSE-MIT DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/flowtally")
if(FLOWTALLY_BUILD_COMMAND)
  install(PROGRAMS "${cargo_output_dir}/flowtally" TYPE BIN)
endif()

set(config_dir "${CMAKE_INSTALL_LIBDIR}/cmake/flowtally")
install(EXPORT flowtally NAMESPACE flowtally:: FILE flowtally-config.cmake
        DESTINATION "${config_dir}")
write_basic_package_version_file(flowtally-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/flowtally-config-version.cmake" DESTINATION "${config_dir}")

file(RELATIVE_PATH pc_to_includedir
     "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN rust_system_libraries " " pc_system_libraries)
foreach(pc flowtally.pc flowtally-static.pc)
  configure_file(cmake/${pc}.in ${pc} @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/${pc}" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
endforeach()
