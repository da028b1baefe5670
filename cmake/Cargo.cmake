# Defines the target flowtally_cargo, and sets
#   cargo_output_dir       where it leaves libflowtally.a and the command
#   rust_system_libraries  what that archive needs from the system

find_program(FLOWTALLY_CARGO cargo HINTS ENV CARGO_HOME "$ENV{HOME}/.cargo" PATH_SUFFIXES bin)
if(NOT FLOWTALLY_CARGO)
  message(FATAL_ERROR "flowtally is built by Cargo, which was not found. "
                      "Install Rust, or set FLOWTALLY_CARGO to the program's path.")
endif()
cmake_path(GET FLOWTALLY_CARGO PARENT_PATH cargo_dir)
find_program(FLOWTALLY_RUSTC rustc HINTS "${cargo_dir}" REQUIRED)

set(cargo_environment "RUSTC=${FLOWTALLY_RUSTC}")
set(target_flag "")
if(FLOWTALLY_RUST_TARGET)
  set(target_flag --target ${FLOWTALLY_RUST_TARGET})
  string(MAKE_C_IDENTIFIER "CARGO_TARGET_${FLOWTALLY_RUST_TARGET}_LINKER" linker_variable)
  string(TOUPPER ${linker_variable} linker_variable)
  list(APPEND cargo_environment "${linker_variable}=${CMAKE_C_COMPILER}")
elseif(CMAKE_CROSSCOMPILING)
  message(FATAL_ERROR "To cross-compile flowtally, set FLOWTALLY_RUST_TARGET, "
                      "for example to aarch64-unknown-linux-gnu.")
endif()

# The standard library is all that links to the system, so an empty crate gives the list.
set(probe "${PROJECT_BINARY_DIR}/probe")
file(WRITE "${probe}.rs" "")
execute_process(COMMAND "${FLOWTALLY_RUSTC}" ${target_flag} --color never --crate-type staticlib
                        --print native-static-libs "${probe}.rs" -o "${probe}.a"
                ERROR_VARIABLE rustc_said)
file(REMOVE "${probe}.rs" "${probe}.a")
if(NOT rustc_said MATCHES "native-static-libs: ([^\n]*)")
  message(FATAL_ERROR "${FLOWTALLY_RUSTC} cannot build a static library:\n${rustc_said}")
endif()
separate_arguments(rust_system_libraries UNIX_COMMAND "${CMAKE_MATCH_1}")
# The C compiler adds these itself, and under -static it knows to take another unwinder.
list(REMOVE_ITEM rust_system_libraries -lgcc_s -lc)

string(REGEX REPLACE "^dev$" debug profile_dir ${FLOWTALLY_CARGO_PROFILE})
cmake_path(APPEND FLOWTALLY_CARGO_TARGET_DIR ${FLOWTALLY_RUST_TARGET} ${profile_dir}
           OUTPUT_VARIABLE cargo_output_dir)

set(packages --package flowtally)
if(FLOWTALLY_BUILD_COMMAND)
  list(APPEND packages --package flowtally-cli)
endif()

# It always runs: Cargo knows best what is out of date, and leaves the rest untouched.
add_custom_target(flowtally_cargo
  COMMAND "${CMAKE_COMMAND}" -E env ${cargo_environment}
          "${FLOWTALLY_CARGO}" build --locked ${packages} ${target_flag}
          --profile ${FLOWTALLY_CARGO_PROFILE} --target-dir "${FLOWTALLY_CARGO_TARGET_DIR}"
  BYPRODUCTS "${cargo_output_dir}/libflowtally.a"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)
