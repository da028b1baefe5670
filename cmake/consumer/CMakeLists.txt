# A project that uses flowtally, as .ci/package builds it outside the checkout, together with
# examples/top_flows.c. It takes flowtally from GIT_URL, from SOURCE_DIR, or else as installed.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES C CXX)

if(GIT_URL)
  include(FetchContent)
  FetchContent_Declare(flowtally GIT_REPOSITORY ${GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(flowtally)
elseif(SOURCE_DIR)
  add_subdirectory(${SOURCE_DIR} flowtally)
else()
  find_package(flowtally 0.1 REQUIRED)
endif()

foreach(kind shared static)
  add_executable(top_flows_${kind} top_flows.c)
  target_link_libraries(top_flows_${kind} PRIVATE flowtally::${kind} pcap)
endforeach()

add_executable(from_cpp from_cpp.cpp)
target_compile_features(from_cpp PRIVATE cxx_std_17)
target_link_libraries(from_cpp PRIVATE flowtally::static)
