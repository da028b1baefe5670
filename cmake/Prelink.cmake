# Sets the cache entry `variable` to the binutils `program` that goes with the C compiler, or else
# to CMake's `fallback`. A compiler that has none of its own answers with the bare name.
function(flowtally_find_binutil variable program fallback)
  execute_process(COMMAND ${c_compiler} -print-prog-name=${program}
                  OUTPUT_VARIABLE path OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(CMAKE_CROSSCOMPILING AND NOT IS_ABSOLUTE "${path}")
    set(path "")
  endif()
  find_program(${variable} NAMES ${path} "${fallback}" REQUIRED NO_CMAKE_FIND_ROOT_PATH)
endfunction()

# Sets `out` to the command of a linker that can prelink for the C compiler's machine.
function(flowtally_find_prelinker out)
  # Prefer GNU ld: the gold and LLVM linkers cannot all collect garbage in a partial link.
  flowtally_find_binutil(FLOWTALLY_LD ld.bfd "${CMAKE_LINKER}")
  # Section groups are dissolved, or the final link would swap ours for another Rust library's.
  set(command "${FLOWTALLY_LD}" --relocatable --gc-sections --force-group-allocation)

  # One linker may serve several machines. The compiler's dry run shows how it names this one.
  execute_process(COMMAND ${c_compiler} "-###" /dev/null ERROR_VARIABLE dry_run OUTPUT_QUIET)
  if(dry_run MATCHES " \"?-m\"? \"?([a-z0-9_]+)")
    list(APPEND command -m ${CMAKE_MATCH_1})
  endif()

  execute_process(COMMAND ${command} --version RESULT_VARIABLE failed ERROR_VARIABLE said
                  OUTPUT_QUIET)
  if(failed)
    set(refused "${FLOWTALLY_LD}")
    # The next run looks again.
    unset(FLOWTALLY_LD CACHE)
    message(FATAL_ERROR "flowtally needs GNU ld for ${rust_target}, which ${refused} is not. "
                        "Install that machine's binutils, or set FLOWTALLY_LD.\n${said}")
  endif()
  set(${out} "${command}" PARENT_SCOPE)
endfunction()

# Adds `target`, which turns Cargo's `archive` into one `object` whose only global symbols are
# flowtally_*. The archive carries Rust's standard library, and would clash with another that does.
function(flowtally_prelink target archive object)
  flowtally_find_prelinker(prelinker)
  flowtally_find_binutil(FLOWTALLY_OBJCOPY objcopy "${CMAKE_OBJCOPY}")

  # The calls that the header declares are the roots; what they do not reach is dropped.
  set(header "${PROJECT_SOURCE_DIR}/include/flowtally.h")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${header}")
  file(STRINGS "${header}" declarations REGEX "^[a-z].*flowtally_[a-z0-9_]+\\(")
  string(REGEX MATCHALL "flowtally_[a-z0-9_]+\\(" roots "${declarations}")
  list(TRANSFORM roots REPLACE "(.*)\\(" "--require-defined=\\1")

  add_custom_command(OUTPUT "${object}"
    COMMAND ${prelinker} ${roots} "${archive}" ${rust_unwinder} -o "${object}.all"
    # What only dropped code imported must go too. Rust's function names stay, for profilers.
    COMMAND "${FLOWTALLY_OBJCOPY}" --wildcard "--keep-global-symbol=flowtally_*"
            --strip-unneeded "--keep-symbol=_R*" "--keep-symbol=_ZN*"
            --remove-section=.llvmbc --remove-section=.llvmcmd
            "${object}.all" "${object}"
    DEPENDS "${archive}"
    COMMENT "Hiding every symbol but flowtally_*"
    VERBATIM)
  add_custom_target(${target} DEPENDS "${object}")
endfunction()
