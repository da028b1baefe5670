# Shows that a step changes none of its caller's variables, but for those with flowtally's name.

function(record_variables file)
  get_cmake_property(names VARIABLES)
  list(REMOVE_DUPLICATES names)
  list(FILTER names EXCLUDE REGEX "^(flowtally_|FLOWTALLY_|ARG|file$|CMAKE_NUMBER_OF_MAKEFILES$)")
  set(text "")
  foreach(name IN LISTS names)
    string(APPEND text "${name}=${${name}}\n")
  endforeach()
  file(WRITE "${PROJECT_BINARY_DIR}/${file}" "${text}")
endfunction()

function(require_variables_as file)
  record_variables(now)
  execute_process(COMMAND diff ${file} now WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
                  COMMAND_ERROR_IS_FATAL ANY)
endfunction()
