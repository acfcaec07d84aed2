# Builds deal.II's contrib/python-bindings, given as BINDINGS, against the installed library.
cmake_minimum_required(VERSION 3.18)

find_package(deal.II 9.4 REQUIRED PATHS /usr NO_CMAKE_ENVIRONMENT_PATH)
set(CMAKE_BUILD_TYPE Release CACHE STRING "")
deal_ii_initialize_cached_variables()
project(pydealii LANGUAGES C CXX)

find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
find_library(BOOST_PYTHON boost_python${Python3_VERSION_MAJOR}${Python3_VERSION_MINOR} REQUIRED)

file(GLOB sources ${BINDINGS}/source/*.cc)
add_library(Release MODULE ${sources})
set_target_properties(Release PROPERTIES PREFIX "")
deal_ii_setup_target(Release RELEASE)
target_include_directories(Release PRIVATE ${BINDINGS}/include ${Python3_INCLUDE_DIRS})
# The bindings only pass calls on, so optimising them would gain nothing.
target_compile_options(Release PRIVATE -O0 -g0)
# deal.II passes on the linker that it was built with, which need not be installed.
target_link_libraries(Release ${BOOST_PYTHON} -fuse-ld=bfd)
