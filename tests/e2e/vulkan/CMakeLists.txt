stretchd_test(vulkan_jobs SOURCES jobs_test.cpp presenter_test.cpp ${PROJECT_SOURCE_DIR}/tests/gpu/test_device.cpp
              LIBRARIES stretchd_pipeline stretchd_test_daemon vulkan_drivers ALONE "*.ALostDeviceFailsAVulkanJob*")
