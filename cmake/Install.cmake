# Install rules. Every installed file finds the others by a relative path, so the tree can move.
include(CMakePackageConfigHelpers)
# It fills the cache, which moves a host's own files too, so it waits until it is needed.
include(GNUInstallDirs)

install(TARGETS flowtally_shared flowtally_static EXPORT flowtally
        INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(FILES include/flowtally.h bindings/cpp/flowtally.hpp bindings/dpdk/flowtally_dpdk.h
        TYPE INCLUDE)
install(DIRECTORY bindings/cpp/flowtally TYPE INCLUDE)
install(FILES LICENSE-APACHE LICENSE-MIT DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/flowtally")
if(FLOWTALLY_BUILD_COMMAND)
  install(PROGRAMS "${cargo_output_dir}/flowtally" TYPE BIN)
  install(DIRECTORY cli/man/ DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
  install(FILES cli/completions/flowtally.bash RENAME flowtally
          DESTINATION "${CMAKE_INSTALL_DATADIR}/bash-completion/completions")
  install(FILES cli/completions/_flowtally
          DESTINATION "${CMAKE_INSTALL_DATADIR}/zsh/site-functions")
  install(FILES cli/completions/flowtally.fish
          DESTINATION "${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d")
endif()

set(config_dir "${CMAKE_INSTALL_LIBDIR}/cmake/flowtally")
# An export NAME.cmake includes every NAME-*.cmake beside it. Named flowtally-config, it would run
# the version file among its caller's variables.
install(EXPORT flowtally NAMESPACE flowtally:: FILE flowtally-targets.cmake
        DESTINATION "${config_dir}")
write_basic_package_version_file(flowtally-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/flowtally-config.cmake "${PROJECT_BINARY_DIR}/flowtally-config-version.cmake"
        DESTINATION "${config_dir}")

file(RELATIVE_PATH pc_to_includedir
     "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN rust_system_libraries " " pc_system_libraries)
foreach(pc flowtally.pc flowtally-static.pc)
  configure_file(cmake/${pc}.in ${pc} @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/${pc}" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
endforeach()
