/* Rows that build, trace or draw one landscape. They check themselves against rays traced in plain C. */
#include "harness/gpu.h"
#include "rays/tracing.h"
#include "rows.h"

static void open_for_rays(bool by_pipeline)
{
    VkPhysicalDeviceRayQueryFeaturesKHR queries = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR, .rayQuery = VK_TRUE};
    VkPhysicalDeviceRayTracingPipelineFeaturesKHR pipelines = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR,
        .rayTracingPipeline = VK_TRUE};
    VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR,
        .pNext = by_pipeline ? (void *)&pipelines : &queries,
        .accelerationStructure = VK_TRUE};
    VkPhysicalDeviceVulkan12Features features12 = {.sType =
                                                       VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                   .pNext = &structures,
                                                   .bufferDeviceAddress = VK_TRUE};
    gpu_open_with((Needs){.feature_chain = &features12,
                          .extensions = {by_pipeline ? VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME
                                                     : VK_KHR_RAY_QUERY_EXTENSION_NAME,
                                         VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME,
                                         VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME}});
}

static void open_for_meshes(void)
{
    VkPhysicalDeviceMeshShaderFeaturesEXT meshes = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MESH_SHADER_FEATURES_EXT,
        .taskShader = VK_TRUE,
        .meshShader = VK_TRUE};
    gpu_open_with((Needs){.feature_chain = &meshes, .extensions = {VK_EXT_MESH_SHADER_EXTENSION_NAME}});
}

void ray_rows(void)
{
    for (RayKind kind = 0; kind < RAY_KINDS; kind++) {
        for (int by_pipeline = 0; by_pipeline < 2; by_pipeline++) {
            if (row_wanted(BY_RAYS, "rays_%s_%s", ray_kind_names[kind], by_pipeline ? "pipeline" : "query")) {
                open_for_rays(by_pipeline);
                run_rays(kind, by_pipeline);
            }
        }
    }
    for (int large = 0; large < 2; large++) {
        if (row_wanted(BY_RAYS, "rays_build_%s", large ? "1m" : "100k")) {
            open_for_rays(false);
            run_build(large ? MILLION_TRIANGLES : TENTH_OF_THAT);
        }
    }
    if (row_wanted(BY_RAYS, "rays_refit")) {
        open_for_rays(false);
        run_refit();
    }
    if (row_wanted(BY_RAYS, "meshlets")) {
        open_for_meshes();
        run_meshlets();
    }
}
