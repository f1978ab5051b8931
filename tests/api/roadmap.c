/* Holds the driver against VP_KHR_roadmap_2026, as the registry's profile file defines it, and lists all that
 * it lacks. */
#include "harness.h"

enum { MAX_EXTENSIONS = 1024 };

static VkExtensionProperties extensions[MAX_EXTENSIONS];
static uint32_t extension_count, met, lacking;

static void list_extensions(void)
{
    uint32_t of_instance = MAX_EXTENSIONS;
    VK(vkEnumerateInstanceExtensionProperties(NULL, &of_instance, extensions));
    uint32_t of_device = MAX_EXTENSIONS - of_instance;
    VK(vkEnumerateDeviceExtensionProperties(gpu.physical_device, NULL, &of_device, extensions + of_instance));
    extension_count = of_instance + of_device;
}

/* 0 if it is not offered. */
static uint32_t extension_version(const char *name)
{
    for (uint32_t index = 0; index < extension_count; index++)
        if (strcmp(extensions[index].extensionName, name) == 0)
            return extensions[index].specVersion;
    return 0;
}

/* A structure that the driver does not know stays zero. */
#define QUERY(kind, Type, structure_type) ((const Type *)query_##kind(&(Type){structure_type}))

static const void *query_features(void *structure)
{
    VkPhysicalDeviceFeatures2 head = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, structure};
    vkGetPhysicalDeviceFeatures2(gpu.physical_device,
                                 ((VkBaseOutStructure *)structure)->sType == head.sType ? structure : &head);
    return structure;
}

static const void *query_properties(void *structure)
{
    VkPhysicalDeviceProperties2 head = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, structure};
    vkGetPhysicalDeviceProperties2(
        gpu.physical_device, ((VkBaseOutStructure *)structure)->sType == head.sType ? structure : &head);
    return structure;
}

static void require(const char *what, bool holds)
{
    if (!holds)
        print_error("the driver lacks %s\n", what);
    met += holds;
    lacking += !holds;
}

TEST(the_driver_meets_the_roadmap_profile)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4, .without_layer = true);
    list_extensions();
#include "roadmap_requirements.h"
    assert_int_not_equal(met, 0);
    if (lacking)
        fail_msg("%u of %u requirements are not met", lacking, met + lacking);
}
