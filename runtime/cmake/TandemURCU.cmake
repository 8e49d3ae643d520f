# Defines Tandem::urcu if liburcu's memb flavour is found. The installed package reads this too.
find_path(TANDEM_URCU_INCLUDE_DIR urcu/urcu-memb.h)
find_library(TANDEM_URCU_LIBRARY urcu-memb)
mark_as_advanced(TANDEM_URCU_INCLUDE_DIR TANDEM_URCU_LIBRARY)

if(TANDEM_URCU_INCLUDE_DIR AND TANDEM_URCU_LIBRARY AND NOT TARGET Tandem::urcu)
    add_library(Tandem::urcu UNKNOWN IMPORTED)
    set_target_properties(Tandem::urcu PROPERTIES
        IMPORTED_LOCATION ${TANDEM_URCU_LIBRARY}
        INTERFACE_INCLUDE_DIRECTORIES ${TANDEM_URCU_INCLUDE_DIR})
endif()
