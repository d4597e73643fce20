add_test(NAME CheckLayers.RefusesEveryKindOfWrongIncludeAndNamespace
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check_layers_test.sh ${PROJECT_SOURCE_DIR}/scripts/check-layers)
set_tests_properties(CheckLayers.RefusesEveryKindOfWrongIncludeAndNamespace PROPERTIES LABELS scripts)
