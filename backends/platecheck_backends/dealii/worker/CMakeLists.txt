cmake_minimum_required(VERSION 3.16)

find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR})
set(CMAKE_BUILD_TYPE Release CACHE STRING "")
deal_ii_initialize_cached_variables()
project(platecheck_worker LANGUAGES C CXX)

if(NOT DEAL_II_WITH_UMFPACK)
  message(FATAL_ERROR "platecheck needs a deal.II that was configured with UMFPACK")
endif()
find_path(MUPARSER_INCLUDE muParser.h REQUIRED)
find_library(MUPARSER muparser REQUIRED)

add_library(plate STATIC serve.cc space.cc plate.cc ranks.cc)
add_executable(worker worker.cc)
add_executable(faulty_worker faulty_worker.cc)

foreach(target plate worker faulty_worker)
  deal_ii_setup_target(${target})
  target_include_directories(${target} PRIVATE ${MUPARSER_INCLUDE})
  target_compile_options(${target} PRIVATE -std=c++17 -g0)
endforeach()

# deal.II passes on the linker that it was built with, which need not be installed.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(DEFAULT_LINKER -fuse-ld=bfd)
endif()
target_link_libraries(plate ${MUPARSER})
target_link_libraries(worker plate ${DEFAULT_LINKER})
target_link_libraries(faulty_worker plate ${DEFAULT_LINKER})
