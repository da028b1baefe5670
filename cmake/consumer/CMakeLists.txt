# A project that uses flowtally, as the scripts in .ci build it outside the checkout. It takes
# flowtally from GIT_URL, from SOURCE_DIR, or else as installed.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES C)
include(Untouched.cmake)

# Names that a host may well use, and that CMake's version files set too.
set(PACKAGE_VERSION 7.7.7)
set(PACKAGE_VERSION_COMPATIBLE ours)

if(GIT_URL)
  include(FetchContent)
  FetchContent_Declare(flowtally GIT_REPOSITORY ${GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(flowtally)
else()
  record_variables(before)
  if(SOURCE_DIR)
    add_subdirectory("${SOURCE_DIR}" flowtally)
  else()
    find_package(flowtally 0.1 REQUIRED)
  endif()
  require_variables_as(before)
endif()

# Each script copies in the programs that it means to run, and names the LIBRARIES that they need.
file(GLOB programs programs/*.c)
foreach(program IN LISTS programs)
  cmake_path(GET program STEM name)
  foreach(kind shared static)
    add_executable(${name}_${kind} "${program}")
    target_link_libraries(${name}_${kind} PRIVATE flowtally::${kind} ${LIBRARIES})
  endforeach()
endforeach()

if(NOT CMAKE_CROSSCOMPILING)
  enable_language(CXX)
  add_executable(from_cpp from_cpp.cpp)
  target_compile_features(from_cpp PRIVATE cxx_std_17)
  target_link_libraries(from_cpp PRIVATE flowtally::static)
endif()
