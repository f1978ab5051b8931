/* Rows of compute shaders that are hard for a driver on a processor. They check themselves against plain C.
 */
#include "harness/gpu.h"
#include "rows.h"
#include "workloads.h"

static void open_device(bool matrices)
{
    VkPhysicalDeviceCooperativeMatrixFeaturesKHR cooperative = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_COOPERATIVE_MATRIX_FEATURES_KHR,
        .cooperativeMatrix = VK_TRUE};
    VkPhysicalDeviceVulkan12Features features12 = {.sType =
                                                       VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                   .pNext = matrices ? &cooperative : NULL,
                                                   .storageBuffer8BitAccess = VK_TRUE,
                                                   .shaderFloat16 = VK_TRUE,
                                                   .shaderInt8 = VK_TRUE,
                                                   .vulkanMemoryModel = matrices};
    VkPhysicalDeviceVulkan11Features features11 = {.sType =
                                                       VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES,
                                                   .pNext = &features12,
                                                   .storageBuffer16BitAccess = VK_TRUE};
    gpu_open_with((Needs){.features = {.shaderInt16 = VK_TRUE},
                          .feature_chain = &features11,
                          .extensions = {matrices ? VK_KHR_COOPERATIVE_MATRIX_EXTENSION_NAME : NULL}});
}

void compute_rows(void)
{
    static const struct {
        const char *name;
        void (*run)(void);
        bool matrices;
    } rows[] = {
        {"coopmat_f16", run_product_f16, true},
        {"coopmat_f32", run_product_f32, true},
        {"int8", run_int8},
        {"int16", run_int16},
        {"f16", run_f16},
        {"interpreter", run_interpreter},
        {"atomics", run_atomics},
        {"traversal", run_traversal},
    };
    for (size_t i = 0; i < COUNT(rows); i++) {
        if (row_wanted(IN_C, "compute_%s", rows[i].name)) {
            open_device(rows[i].matrices);
            rows[i].run();
        }
    }
}
