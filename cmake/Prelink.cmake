# Adds `target`, which turns Cargo's `archive` into one `object` whose only global symbols are
# flowtally_*. The archive carries Rust's standard library, and would clash with another that does.
function(flowtally_prelink target archive object)
  # Prefer GNU ld: the gold and LLVM linkers cannot all collect garbage in a partial link.
  execute_process(COMMAND "${CMAKE_C_COMPILER}" -print-prog-name=ld.bfd
                  OUTPUT_VARIABLE compilers_linker OUTPUT_STRIP_TRAILING_WHITESPACE)
  find_program(FLOWTALLY_LD NAMES "${compilers_linker}" "${CMAKE_LINKER}" REQUIRED)

  # The calls that the header declares are the roots; what they do not reach is dropped.
  set(header "${PROJECT_SOURCE_DIR}/include/flowtally.h")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${header}")
  file(STRINGS "${header}" declarations REGEX "^[a-z].*flowtally_[a-z0-9_]+\\(")
  string(REGEX MATCHALL "flowtally_[a-z0-9_]+\\(" roots "${declarations}")
  list(TRANSFORM roots REPLACE "(.*)\\(" "--require-defined=\\1")

  add_custom_command(OUTPUT "${object}"
    # Section groups are dissolved, or the final link would swap ours for the other library's.
    COMMAND "${FLOWTALLY_LD}" --relocatable --gc-sections --force-group-allocation ${roots}
            "${archive}" -o "${object}.all"
    # What only dropped code imported must go too. Rust's function names stay, for profilers.
    COMMAND "${CMAKE_OBJCOPY}" --wildcard "--keep-global-symbol=flowtally_*"
            --strip-unneeded "--keep-symbol=_R*" "--keep-symbol=_ZN*"
            --remove-section=.llvmbc --remove-section=.llvmcmd
            "${object}.all" "${object}"
    DEPENDS "${archive}"
    COMMENT "Hiding every symbol but flowtally_*"
    VERBATIM)
  add_custom_target(${target} DEPENDS "${object}")
endfunction()
