#include "rows.h"

#include "harness/gpu.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const char *wanted; /* none while listing */
static bool found;
static Check found_check;

static void open_device(void)
{
    VkPhysicalDeviceTransformFeedbackFeaturesEXT feedback = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TRANSFORM_FEEDBACK_FEATURES_EXT,
        .transformFeedback = VK_TRUE};
    VkPhysicalDeviceVulkan12Features features12 = {.sType =
                                                       VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                   .pNext = &feedback,
                                                   .shaderSampledImageArrayNonUniformIndexing = VK_TRUE,
                                                   .shaderOutputLayer = VK_TRUE};
    gpu_open_with((Needs){.features = {.imageCubeArray = VK_TRUE,
                                       .dualSrcBlend = VK_TRUE,
                                       .logicOp = VK_TRUE,
                                       .largePoints = VK_TRUE,
                                       .samplerAnisotropy = VK_TRUE,
                                       .textureCompressionBC = VK_TRUE,
                                       .fragmentStoresAndAtomics = VK_TRUE,
                                       .shaderSampledImageArrayDynamicIndexing = VK_TRUE},
                          .feature_chain = &features12,
                          .extensions = {VK_EXT_TRANSFORM_FEEDBACK_EXTENSION_NAME}});
}

bool row_wanted(Check check, const char *name_format, ...)
{
    static const char *const check_names[] = {
        [SAME_BITS] = "same_bits", [CLOSE] = "close", [LOOSE] = "loose",
        [COARSE] = "coarse",       [IN_C] = "in_c",   [BY_RAYS] = "by_rays"};
    char name[80];
    va_list arguments;
    va_start(arguments, name_format);
    vsnprintf(name, sizeof name, name_format, arguments);
    va_end(arguments);

    if (!wanted)
        printf("%s %s\n", name, check_names[check]);
    if (!wanted || strcmp(name, wanted) != 0)
        return false;
    if (found)
        fail("two rows are called %s", name);
    found = true;
    found_check = check;
    if (check != IN_C && check != BY_RAYS)
        open_device();
    return true;
}

Check row_check(void)
{
    return found_check;
}

static void announce_rows(void)
{
    sampling_rows();
    attachment_rows();
    subpass_rows();
    storage_rows();
    primitive_rows();
    transfer_rows();
    compute_rows();
    ray_rows();
}

void sweep_list(void)
{
    wanted = NULL;
    announce_rows();
}

bool sweep_run(const char *name)
{
    wanted = name;
    announce_rows();
    return found;
}
