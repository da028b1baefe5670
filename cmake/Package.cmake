# `cpack` makes a tarball and a Debian package of the installed tree, named for the machine that
# they run on.
set(CPACK_GENERATOR TGZ)
if(machine_debian_name OR NOT is_foreign)
  list(APPEND CPACK_GENERATOR DEB)
endif()
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_PACKAGE_CONTACT "The flowtally project" CACHE STRING "The packages' maintainer")
set(CPACK_PACKAGE_VENDOR flowtally)
set(CPACK_PACKAGE_DESCRIPTION "Shared and static libraries, C, C++ and DPDK headers, and a command.")

string(REGEX MATCH "^[^-]+" processor ${rust_target})
string(REGEX MATCH "-musl" musl ${rust_target})
string(TOLOWER "flowtally-${PROJECT_VERSION}-${CMAKE_SYSTEM_NAME}-${processor}${musl}"
       CPACK_PACKAGE_FILE_NAME)

set(CPACK_PRE_BUILD_SCRIPTS "${CMAKE_CURRENT_LIST_DIR}/DebianLayout.cmake")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
if(is_foreign)
  # dpkg would describe this machine. The C library that was linked against is surely new enough.
  set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE ${machine_debian_name})
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libc6 (>= ${machine_glibc}), libgcc-s1")
else()
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
endif()
include(CPack)
