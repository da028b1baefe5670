# Builds flowtally with Cargo, and gives it to C and C++ as flowtally::shared and flowtally::static.
cmake_minimum_required(VERSION 3.21...3.31)

file(STRINGS Cargo.toml version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
set(description "Counts packets and bytes per flow in a few bits each")
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  project(flowtally VERSION ${version} DESCRIPTION "${description}" LANGUAGES C)
else()
  # CMake would give our version to a host that states none, and CPack would publish it.
  project(flowtally LANGUAGES C)
  set(PROJECT_VERSION ${version})
  set(PROJECT_DESCRIPTION "${description}")
endif()

if(NOT CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  message(FATAL_ERROR "flowtally's CMake build needs an ELF system, such as Linux. "
                      "Elsewhere, link what `cargo build --release` makes.")
endif()

option(FLOWTALLY_BUILD_COMMAND "Build the flowtally command" ${PROJECT_IS_TOP_LEVEL})
option(FLOWTALLY_INSTALL "Add flowtally's install rules" ${PROJECT_IS_TOP_LEVEL})
set(FLOWTALLY_CARGO_PROFILE release CACHE STRING "Cargo's profile, whatever the build type")
set(FLOWTALLY_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where Cargo builds")
set(FLOWTALLY_RUST_TARGET "" CACHE STRING "Rust's name for the target, or empty to detect it")

include(cmake/Machine.cmake)
include(cmake/Rust.cmake)
include(cmake/Cargo.cmake)
include(cmake/Prelink.cmake)

set(object "${PROJECT_BINARY_DIR}/flowtally.o")
flowtally_prelink(flowtally_object "${cargo_output_dir}/libflowtally.a" "${object}")
add_dependencies(flowtally_object flowtally_cargo)

foreach(kind shared static)
  string(TOUPPER ${kind} type)
  add_library(flowtally_${kind} ${type} "${object}")
  add_library(flowtally::${kind} ALIAS flowtally_${kind})
  add_dependencies(flowtally_${kind} flowtally_object)
  set_target_properties(flowtally_${kind} PROPERTIES
                        OUTPUT_NAME flowtally EXPORT_NAME ${kind} LINKER_LANGUAGE C)
  target_link_libraries(flowtally_${kind} PRIVATE ${rust_system_libraries})
  target_include_directories(flowtally_${kind} INTERFACE
                             "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
                             "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/bindings/cpp>"
                             "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/bindings/dpdk>")
endforeach()

# No release breaks a program, so the SONAME never changes.
set_target_properties(flowtally_shared PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
# Binding at load time keeps the dynamic linker out of the first packet's path.
target_link_options(flowtally_shared PRIVATE
                    LINKER:--as-needed,-z,relro,-z,now,-z,noexecstack)

if(FLOWTALLY_INSTALL)
  include(cmake/Install.cmake)
  if(PROJECT_IS_TOP_LEVEL)
    include(cmake/Package.cmake)
  endif()
endif()
