# Defines the target flowtally_cargo, and sets
#   cargo_output_dir  where it leaves libflowtally.a and the command

# Prelinking gives the library a standard library of its own, so every panic there is the library's.
set(cargo_environment "RUSTC=${FLOWTALLY_RUSTC}" FLOWTALLY_PRIVATE_STD=1)
if(is_foreign)
  # Cargo takes a linker without arguments, so a script supplies them. Cargo goes by the script's
  # name to see whether it has changed.
  list(TRANSFORM c_compiler REPLACE "'" "'\\\\''" OUTPUT_VARIABLE words)
  list(JOIN words "' '" words)
  string(CONFIGURE [[
#!/bin/sh
# musl-gcc does not know -static-pie, and would name a loader that crashes the program.
case " $* " in *" -static-pie "*) set -- "$@" -Wl,--no-dynamic-linker ;; esac
exec '@words@' "$@"
]] script @ONLY)
  string(MD5 checksum "${script}")
  set(linker "${PROJECT_BINARY_DIR}/linker-${checksum}")
  file(WRITE "${linker}" "${script}")
  file(CHMOD "${linker}" PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)

  string(MAKE_C_IDENTIFIER "CARGO_TARGET_${rust_target}_LINKER" linker_variable)
  string(TOUPPER ${linker_variable} linker_variable)
  list(APPEND cargo_environment "${linker_variable}=${linker}")
endif()

string(REGEX REPLACE "^dev$" debug profile_dir ${FLOWTALLY_CARGO_PROFILE})
set(cargo_output_dir "${FLOWTALLY_CARGO_TARGET_DIR}/${rust_target}/${profile_dir}")

set(packages --package flowtally)
if(FLOWTALLY_BUILD_COMMAND)
  list(APPEND packages --package flowtally-cli)
endif()

# It always runs: Cargo knows best what is out of date, and leaves the rest untouched.
# The host's environment and .cargo/config.toml reach it. So it is told the target, which decides
# where the archive goes, and that panics unwind, without which the C interface cannot catch them.
add_custom_target(flowtally_cargo
  COMMAND "${CMAKE_COMMAND}" -E env ${cargo_environment}
          "${FLOWTALLY_CARGO}" build --locked ${packages} --target ${rust_target}
          --profile ${FLOWTALLY_CARGO_PROFILE} --target-dir "${FLOWTALLY_CARGO_TARGET_DIR}"
          --config "profile.${FLOWTALLY_CARGO_PROFILE}.panic='unwind'"
  BYPRODUCTS "${cargo_output_dir}/libflowtally.a"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)
