cmake_minimum_required(VERSION 3.21)
project(flowtop LANGUAGES C)

find_package(flowtally 0.1 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(dpdk REQUIRED IMPORTED_TARGET libdpdk)

add_executable(flowtop main.c options.c ports.c report.c)
target_link_libraries(flowtop PRIVATE flowtally::shared PkgConfig::dpdk)
