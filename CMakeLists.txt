cmake_minimum_required(VERSION 3.18)
project(stdclock VERSION 0.1.0 LANGUAGES C)

option(STDCLOCK_TESTS "Build the tests, which need Criterion" OFF)
option(STDCLOCK_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(STDCLOCK_SANITIZE_THREADS "Build with the thread sanitizer" OFF)
option(STDCLOCK_MPI "Build stdclock-mpi if MPI is found" ON)
option(STDCLOCK_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Assertions are cheap, and a broken invariant would otherwise give a wrong number.
string(REPLACE "-DNDEBUG" "" CMAKE_C_FLAGS_RELEASE "${CMAKE_C_FLAGS_RELEASE}")
set(CMAKE_C_STANDARD 17)
if(CMAKE_VERSION VERSION_LESS 3.21)
  set(CMAKE_C_STANDARD 11)
endif()
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Threads REQUIRED)
find_package(OpenCL)
find_library(SLEEF_LIBRARY sleef)
find_path(SLEEF_INCLUDE_DIR sleef.h)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h)
find_library(JANSSON_LIBRARY jansson)
find_path(JANSSON_INCLUDE_DIR jansson.h)
if(NOT OpenCL_FOUND OR NOT JANSSON_LIBRARY OR NOT JANSSON_INCLUDE_DIR
   OR NOT SLEEF_LIBRARY OR NOT SLEEF_INCLUDE_DIR OR NOT RANDOM123_INCLUDE_DIR)
  message(FATAL_ERROR "stdclock needs the OpenCL ICD loader, SLEEF, Random123 and jansson. Run tools/setup, or "
                      "install ocl-icd-opencl-dev, libsleef-dev, librandom123-dev and libjansson-dev.")
endif()

# libzip and libxlsxwriter are loaded when a workbook is read or written, so only their headers are needed here.
find_package(EXPAT)
find_path(ZIP_INCLUDE_DIR zip.h)
find_path(XLSXWRITER_INCLUDE_DIR xlsxwriter.h)
if(NOT EXPAT_FOUND OR NOT ZIP_INCLUDE_DIR OR NOT XLSXWRITER_INCLUDE_DIR)
  message(FATAL_ERROR "stdclock needs expat, libzip and libxlsxwriter for workbooks. Run tools/setup, or install "
                      "libexpat1-dev, libzip-dev and libxlsxwriter-dev.")
endif()

# Variates have the same bits on every processor only with SLEEF's `cinz` functions. Its other families round
# differently, so a seed would give other results and a checkpoint would resume on another path.
include(CheckLibraryExists)
set(CMAKE_REQUIRED_QUIET ON)
check_library_exists("${SLEEF_LIBRARY}" Sleef_cinz_logd1_u35purec "" SLEEF_HAS_CINZ)
if(NOT SLEEF_HAS_CINZ)
  unset(SLEEF_HAS_CINZ CACHE)
  message(FATAL_ERROR "${SLEEF_LIBRARY} lacks the `cinz` functions, which SLEEF 4 dropped. Install SLEEF 3.5 to 3.9, "
                      "and name it with -DSLEEF_LIBRARY=FILE -DSLEEF_INCLUDE_DIR=FOLDER.")
endif()

add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -Wno-missing-field-initializers)
# Results have the same bits everywhere only without fast maths, which is some compilers' default, and if multiplies
# and adds are never fused.
add_compile_options(-fno-fast-math -ffp-contract=off -fno-math-errno -fno-trapping-math)
add_link_options(-fno-fast-math)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64 AND CMAKE_C_COMPILER_ID STREQUAL GNU)
  # gcc 12 crashes when it vectorises some loops over these.
  add_compile_options(-fno-builtin-fmin -fno-builtin-fmax)
endif()
add_compile_definitions(_GNU_SOURCE)
if(NOT CMAKE_BUILD_TYPE)
  add_compile_options(-O3) # within another project that names no build type
endif()
if(STDCLOCK_WERROR)
  add_compile_options(-Werror)
endif()
if(STDCLOCK_SANITIZE)
  add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=address,undefined,float-cast-overflow)
endif()
if(STDCLOCK_SANITIZE_THREADS)
  add_compile_options(-fsanitize=thread -O1 -g1)
  add_link_options(-fsanitize=thread)
endif()

file(GLOB frames CONFIGURE_DEPENDS kernels/*)
add_custom_command(
  OUTPUT frames.c
  COMMAND "${CMAKE_COMMAND}" "-DFOLDER=${PROJECT_SOURCE_DIR}/kernels" -DOUTPUT=frames.c -DPREFIX=FRAME
          -P "${PROJECT_SOURCE_DIR}/cmake/embed.cmake"
  DEPENDS ${frames} cmake/embed.cmake
  VERBATIM)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS host/*.c)
list(FILTER sources EXCLUDE REGEX "/host/command/[^/]*$")
add_library(stdclock_core OBJECT ${sources} frames.c)
target_include_directories(stdclock_core PUBLIC host/include host kernels)
target_include_directories(stdclock_core SYSTEM PUBLIC "${SLEEF_INCLUDE_DIR}" "${RANDOM123_INCLUDE_DIR}"
                           "${JANSSON_INCLUDE_DIR}" "${ZIP_INCLUDE_DIR}" "${XLSXWRITER_INCLUDE_DIR}")
target_compile_definitions(stdclock_core PRIVATE STDCLOCK_VERSION="${PROJECT_VERSION}")
target_link_libraries(stdclock_core PUBLIC OpenCL::OpenCL "${SLEEF_LIBRARY}" "${JANSSON_LIBRARY}" EXPAT::EXPAT
                      Threads::Threads ${CMAKE_DL_LIBS} m)

add_library(stdclock SHARED)
add_library(stdclock::stdclock ALIAS stdclock)
target_link_libraries(stdclock PRIVATE stdclock_core)
target_include_directories(stdclock INTERFACE "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/host/include>")
target_link_options(stdclock PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map")
if(NOT SKBUILD)
  set_target_properties(stdclock PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
endif()

# The command holds its own copy of the library, so that it runs wherever it is copied to.
file(GLOB models CONFIGURE_DEPENDS models/*)
add_custom_command(
  OUTPUT models.c
  COMMAND "${CMAKE_COMMAND}" "-DFOLDER=${PROJECT_SOURCE_DIR}/models" -DOUTPUT=models.c -DPREFIX=MODEL
          -DLIST=EMBEDDED_MODELS -P "${PROJECT_SOURCE_DIR}/cmake/embed.cmake"
  DEPENDS ${models} cmake/embed.cmake
  VERBATIM)
file(GLOB command_sources CONFIGURE_DEPENDS host/command/*.c)
list(FILTER command_sources EXCLUDE REGEX "main[a-z_]*\\.c$")
add_library(stdclock_shell OBJECT ${command_sources} models.c)
target_link_libraries(stdclock_shell PRIVATE stdclock_core)
add_executable(stdclock_command host/command/main.c)
target_link_libraries(stdclock_command PRIVATE stdclock_shell stdclock_core)
set_target_properties(stdclock_command PROPERTIES OUTPUT_NAME stdclock)

if(STDCLOCK_MPI AND NOT SKBUILD)
  find_package(MPI QUIET COMPONENTS C)
endif()
if(MPI_C_FOUND)
  add_executable(stdclock_mpi host/command/main_mpi.c)
  target_link_libraries(stdclock_mpi PRIVATE stdclock_shell stdclock_core MPI::MPI_C)
  set_target_properties(stdclock_mpi PROPERTIES OUTPUT_NAME stdclock-mpi)
endif()

include(cmake/install.cmake)

if(STDCLOCK_TESTS)
  add_subdirectory(tests)
endif()
