# Finds Rust, and chooses the target that suits the C compiler. Sets
#   rust_target            Rust's name for the machine to build for
#   is_foreign             whether that takes a cross build
#   rust_system_libraries  what Rust's standard library needs from the system
#   rust_unwinder          an archive that it needs too and the system may lack, or ""

# These run here, so a toolchain file's sysroot is no place to look for them.
find_program(FLOWTALLY_CARGO cargo HINTS ENV CARGO_HOME "$ENV{HOME}/.cargo" PATH_SUFFIXES bin
             NO_CMAKE_FIND_ROOT_PATH)
if(NOT FLOWTALLY_CARGO)
  message(FATAL_ERROR "flowtally is built by Cargo, which was not found. "
                      "Install Rust, or set FLOWTALLY_CARGO to the program's path.")
endif()
cmake_path(GET FLOWTALLY_CARGO PARENT_PATH cargo_dir)
find_program(FLOWTALLY_RUSTC NAMES $ENV{RUSTC} rustc HINTS "${cargo_dir}" REQUIRED
             NO_CMAKE_FIND_ROOT_PATH)

# Sets `said` to all that rustc prints. It runs where Cargo will, as rustup goes by the directory.
function(flowtally_ask_rustc)
  separate_arguments(flags UNIX_COMMAND "$ENV{RUSTFLAGS}")
  execute_process(COMMAND "${FLOWTALLY_RUSTC}" ${flags} ${ARGN}
                  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
                  OUTPUT_VARIABLE said ERROR_VARIABLE said)
  set(said "${said}" PARENT_SCOPE)
endfunction()

flowtally_ask_rustc(--version --verbose)
if(NOT said MATCHES "host: ([^\n]+)")
  message(FATAL_ERROR "${FLOWTALLY_RUSTC} does not run:\n${said}")
endif()
set(rust_host ${CMAKE_MATCH_1})

# Sets `out` to whether the C compiler may be one for `target`. Distributions put their own name
# in the middle, as in aarch64-poky-linux-gnu, so only the processor and the C library count.
function(flowtally_suits target out)
  set(names ${target} ${machine_rust_target})
  list(TRANSFORM names REPLACE "^(arm|thumb)[^-]*" arm)
  list(TRANSFORM names REPLACE "-.*-" "-")
  list(REMOVE_DUPLICATES names)
  if(target AND NOT names MATCHES ";")
    set(${out} TRUE PARENT_SCOPE)
  else()
    set(${out} FALSE PARENT_SCOPE)
  endif()
endfunction()

flowtally_suits("$ENV{CARGO_BUILD_TARGET}" environment_suits)
flowtally_suits(${rust_host} host_suits)
if(FLOWTALLY_RUST_TARGET)
  set(rust_target ${FLOWTALLY_RUST_TARGET})
elseif(environment_suits)
  set(rust_target $ENV{CARGO_BUILD_TARGET})
elseif(host_suits AND (machine_rust_target OR NOT CMAKE_CROSSCOMPILING))
  set(rust_target ${rust_host})
elseif(machine_rust_target)
  set(rust_target ${machine_rust_target})
else()
  message(FATAL_ERROR "flowtally cannot tell what ${CMAKE_C_COMPILER} builds for. Set "
                      "FLOWTALLY_RUST_TARGET to one of `rustc --print target-list`.")
endif()
message(STATUS "flowtally: Rust builds for ${rust_target}")

set(is_foreign FALSE)
if(CMAKE_CROSSCOMPILING OR NOT rust_target STREQUAL rust_host)
  set(is_foreign TRUE)
endif()

# The standard library is all that links to the system, so an empty crate gives the list.
set(probe "${PROJECT_BINARY_DIR}/probe")
file(WRITE "${probe}.rs" "//! Empty.\n")
flowtally_ask_rustc(--target ${rust_target} --color never --crate-type staticlib
                    --print native-static-libs "${probe}.rs" -o "${probe}.a")
file(REMOVE "${probe}.rs" "${probe}.a")
if(NOT said MATCHES "native-static-libs: ([^\n]*)")
  message(FATAL_ERROR "${FLOWTALLY_RUSTC} cannot build a static library for ${rust_target}. "
                      "With rustup, try `rustup target add ${rust_target}`.\n${said}")
endif()
separate_arguments(rust_system_libraries UNIX_COMMAND "${CMAKE_MATCH_1}")
# The C compiler adds these itself, and under -static it knows to take another unwinder.
list(REMOVE_ITEM rust_system_libraries -lgcc_s -lc)

# On musl, -lunwind means the copy that comes with Rust, where no C linker looks. Without such a
# copy the C compiler's own unwinder serves, as it does on glibc.
set(rust_unwinder "")
if(rust_target MATCHES "-musl" AND "-lunwind" IN_LIST rust_system_libraries)
  list(REMOVE_ITEM rust_system_libraries -lunwind)
  flowtally_ask_rustc(--target ${rust_target} --print target-libdir)
  string(STRIP "${said}" rust_library_dir)
  if(EXISTS "${rust_library_dir}/self-contained/libunwind.a")
    set(rust_unwinder "${rust_library_dir}/self-contained/libunwind.a")
    # It finds a program's frames by an index that GCC leaves out under -static.
    list(APPEND rust_system_libraries -Wl,--eh-frame-hdr)
  endif()
endif()
