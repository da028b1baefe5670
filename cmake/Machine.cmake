# Asks the C compiler what it builds for, so that Rust, the linker and the packages can follow it.
# Sets
#   c_compiler           the compiler's command, with the flags that choose a machine and a sysroot
#   machine_rust_target  Rust's name for that machine, or "" if the table below lacks it
#   machine_debian_name  Debian's name for it, or ""
#   machine_glibc        the version of its C library, or "" if that is not glibc

separate_arguments(c_compiler UNIX_COMMAND
                   "${CMAKE_C_COMPILER_ARG1} ${CMAKE_C_FLAGS} ${CMAKE_EXE_LINKER_FLAGS}")
# rustc chooses the kind of program that it links, and instruments nothing.
list(FILTER c_compiler EXCLUDE REGEX
     "^(-static|-static-pie|-pie|-no-pie|-pg|--coverage|-fprofile.*|-fsanitize.*|-Werror.*)$")
list(PREPEND c_compiler "${CMAKE_C_COMPILER}")

# CMake keeps these settings out of CMAKE_C_FLAGS. It names each one's flag if the compiler has it.
macro(flowtally_pass_on setting flag)
  if(${setting} AND CMAKE_C_COMPILE_OPTIONS_${flag})
    list(APPEND c_compiler "${CMAKE_C_COMPILE_OPTIONS_${flag}}${${setting}}")
  endif()
endmacro()
flowtally_pass_on(CMAKE_C_COMPILER_TARGET TARGET)
flowtally_pass_on(CMAKE_C_COMPILER_EXTERNAL_TOOLCHAIN EXTERNAL_TOOLCHAIN)
flowtally_pass_on(CMAKE_SYSROOT SYSROOT)
flowtally_pass_on(CMAKE_SYSROOT_LINK SYSROOT)

# Macros tell more than -dumpmachine, which misses -m32 and wrappers such as musl-gcc.
execute_process(COMMAND ${c_compiler} -E -dM -include limits.h -x c /dev/null
                OUTPUT_VARIABLE c_macros ERROR_QUIET)
set(machine_glibc "")
if(c_macros MATCHES "define __GLIBC_MINOR__ ([0-9]+)")
  set(machine_glibc 2.${CMAKE_MATCH_1})
endif()

set(machine_rust_target "")
set(machine_debian_name "")
# Names the machine if its compiler defines all the macros that follow `debian_name`.
function(flowtally_machine processor abi debian_name)
  foreach(macro __linux__ "__BYTE_ORDER__ __ORDER_LITTLE_ENDIAN__" ${ARGN})
    if(NOT c_macros MATCHES "define ${macro}[ \n]" OR ANDROID)
      return()
    endif()
  endforeach()
  if(NOT machine_glibc)
    # musl has no macro of its own.
    set(machine_rust_target ${processor}-unknown-linux-musl${abi} PARENT_SCOPE)
  elseif(NOT c_macros MATCHES "define __UCLIBC__")
    set(machine_rust_target ${processor}-unknown-linux-gnu${abi} PARENT_SCOPE)
    set(machine_debian_name ${debian_name} PARENT_SCOPE)
  endif()
endfunction()
flowtally_machine(x86_64 "" amd64 __x86_64__ __LP64__)
flowtally_machine(i686 "" i386 __i386__)
flowtally_machine(aarch64 "" arm64 __aarch64__ __LP64__)
flowtally_machine(armv7 eabihf armhf __arm__ "__ARM_ARCH [78]" __ARM_PCS_VFP)
flowtally_machine(powerpc64le "" ppc64el __powerpc64__)
flowtally_machine(riscv64gc "" riscv64 "__riscv_xlen 64")
