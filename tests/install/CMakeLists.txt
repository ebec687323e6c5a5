# A project that gets stdclock from the git repository at URL, or else from an installation.
cmake_minimum_required(VERSION 3.18)
project(user C)

if(URL)
  include(FetchContent)
  FetchContent_Declare(stdclock GIT_REPOSITORY "${URL}" GIT_TAG main)
  FetchContent_MakeAvailable(stdclock)
else()
  find_package(stdclock 0.1 REQUIRED)
endif()
add_executable(user main.c)
target_link_libraries(user PRIVATE stdclock::stdclock)
