# Defines Tandem::tandem, and Tandem::tandem_static, which also needs liburcu's development files.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/TandemURCU.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/TandemTargets.cmake")
