include("${CMAKE_CURRENT_LIST_DIR}/flowtally-targets.cmake")
