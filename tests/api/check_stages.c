/* INLAY_CHECK in the stages of meshes and rays. */
#include "checked.h"
#include "compile.h"

static VkPipelineShaderStageCreateInfo stage_of(VkShaderStageFlagBits stage, const char *name,
                                                const char *source)
{
    VkShaderModuleCreateInfo *module =
        KEPT(VkShaderModuleCreateInfo, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO);
    module->pCode =
        gpu_own(VK_OBJECT_TYPE_UNKNOWN,
                compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, text("// options: -S %s\n%s", name, source),
                               VK_API_VERSION_1_3, &module->codeSize));
    return (VkPipelineShaderStageCreateInfo){VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, module,
                                             .stage = stage, .pName = "main"};
}

static Pipeline pipeline_for(Set set, VkPipelineBindPoint bind_point)
{
    Pipeline pipeline = make_compute_pipeline("void main() {}", .sets = {set.layout});
    pipeline.bind_point = bind_point;
    return pipeline;
}

static void draw_meshes(const char *between)
{
    const char *common = "#extension GL_EXT_mesh_shader : require\nlayout(local_size_x = 32) in;"
                         "taskPayloadSharedEXT uint payload[32];";
    VkPipelineShaderStageCreateInfo stages[] = {
        stage_of(VK_SHADER_STAGE_TASK_BIT_EXT, "task",
                 text("%s void main() { payload[gl_LocalInvocationIndex] = 7; EmitMeshTasksEXT(1, 1, 1); }",
                      common)),
        stage_of(VK_SHADER_STAGE_MESH_BIT_EXT, "mesh",
                 text("%s layout(points, max_vertices = 1, max_primitives = 1) out;" WORDS_AT_0
                      "shared uint word;"
                      "void main() { SetMeshOutputsEXT(0, 0); if (gl_LocalInvocationIndex == 0) word = "
                      "payload[31]; %s;"
                      "if (gl_LocalInvocationIndex == 20) words[0] = word; }",
                      common, between)),
    };
    Buffer out = buffer_of(0);
    Set set = make_set(storage_buffer(out));
    Pipeline pipeline = pipeline_for(set, VK_PIPELINE_BIND_POINT_GRAPHICS);
    VkGraphicsPipelineCreateInfo info = {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                         .stageCount = COUNT_OF(stages), .pStages = stages,
                                         .pRasterizationState =
                                             &(VkPipelineRasterizationStateCreateInfo){
                                                 VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
                                                 .rasterizerDiscardEnable = true, .lineWidth = 1},
                                         .layout = pipeline.layout};
    VK(vkCreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline.handle));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline.handle);
    vkCmdBeginRendering(gpu.commands, &(VkRenderingInfo){VK_STRUCTURE_TYPE_RENDERING_INFO,
                                                         .renderArea.extent = {1, 1}, .layerCount = 1});
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
    GPU_COMMAND(vkCmdDrawMeshTasksEXT)(gpu.commands, 1, 1, 1);
    end_rendering();
    submit();
    assert_words(out.data, 7);
}

CHECKED(a_mesh_shader_has_its_shared_memory_watched)
{
    reopen_listening(.api_version = VK_API_VERSION_1_4, .extensions = {"VK_EXT_mesh_shader"},
                     .without_layer = true);
    draw_meshes("barrier()");
    assert_silent();
    draw_meshes("");
    assert_report("shared-memory-race: read *; invocation (20, 0, 0) of workgroup (0, 0, 0); mesh shader");
}

CHECKED(a_launch_needs_barriers_too)
{
    reopen_listening(.api_version = VK_API_VERSION_1_4, .without_layer = true,
                     .extensions = {"VK_KHR_ray_tracing_pipeline", "VK_KHR_acceleration_structure",
                                    "VK_KHR_deferred_host_operations"});
    Buffer data = make_buffer(.size = 16), table = make_buffer(.size = 64);
    Set set = make_set(storage_buffer(data));
    Pipeline pipeline = pipeline_for(set, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR);
    VkPipelineShaderStageCreateInfo stage = stage_of(VK_SHADER_STAGE_RAYGEN_BIT_KHR, "rgen",
                                                     "#extension GL_EXT_ray_tracing : require\n" WORDS_AT_0
                                                     "void main() { words[gl_LaunchIDEXT.x] = 1; }");
    VkRayTracingShaderGroupCreateInfoKHR group = {
        VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR, .closestHitShader = VK_SHADER_UNUSED_KHR,
        .anyHitShader = VK_SHADER_UNUSED_KHR, .intersectionShader = VK_SHADER_UNUSED_KHR};
    VkRayTracingPipelineCreateInfoKHR info = {VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
                                              .stageCount = 1,
                                              .pStages = &stage,
                                              .groupCount = 1,
                                              .pGroups = &group,
                                              .layout = pipeline.layout};
    VK(GPU_COMMAND(vkCreateRayTracingPipelinesKHR)(gpu.device, NULL, NULL, 1, &info, NULL, &pipeline.handle));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline.handle);
    VK(GPU_COMMAND(vkGetRayTracingShaderGroupHandlesKHR)(gpu.device, pipeline.handle, 0, 1, table.size,
                                                         table.data));
    VkStridedDeviceAddressRegionKHR generation = {buffer_address(table), table.size, table.size}, none = {0};
    for (int has_barrier = 1; has_barrier >= 0; has_barrier--) {
        assert_silent();
        vkCmdFillBuffer(gpu.commands, data.handle, 0, 4, 5);
        if (has_barrier)
            barrier();
        bind_pipeline(pipeline);
        bind_set(pipeline, 0, set.handle);
        GPU_COMMAND(vkCmdTraceRaysKHR)(gpu.commands, &generation, &none, &none, &none, 4, 1, 1);
        submit();
        assert_words(data.data, 1, 1, 1, 1);
    }
    assert_report("missing-barrier: write * by a ray_generation shader: * the write by a transfer, *; launch "
                  "(0, 0, 0);");
}
