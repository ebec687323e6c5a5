find_package(PkgConfig REQUIRED)
pkg_check_modules(CRITERION REQUIRED IMPORTED_TARGET criterion)

add_executable(stdclock_races races/races.c)
target_link_libraries(stdclock_races PRIVATE stdclock_core)
if(STDCLOCK_SANITIZE_THREADS)
  return()
endif()

file(GLOB test_sources CONFIGURE_DEPENDS */*.c)
list(FILTER test_sources EXCLUDE REGEX "/(driver|fuzz|install|races)/[^/]*$")
add_executable(stdclock_tests ${test_sources})
target_include_directories(stdclock_tests PRIVATE .)
target_link_libraries(stdclock_tests PRIVATE stdclock_core PkgConfig::CRITERION)
target_compile_definitions(stdclock_tests PRIVATE ROOT="${PROJECT_SOURCE_DIR}" BUILD="${PROJECT_BINARY_DIR}")
target_compile_options(stdclock_tests PRIVATE -O0)
add_library(stand_in MODULE driver/stand_in.c)
target_link_libraries(stand_in PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(stdclock_tests stdclock_command stdclock stand_in)

# These are known here only so that the lint sees them.
add_library(only_linted OBJECT EXCLUDE_FROM_ALL ../perf/baseline.c ../perf/general.c fuzz/fuzz.c install/main.c)
set_source_files_properties(../perf/general.c PROPERTIES COMPILE_OPTIONS -mavx2)
target_link_libraries(only_linted PRIVATE stdclock_core)
