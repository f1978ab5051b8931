/* Rays are read from one buffer and their hits written to another, so that little but tracing is timed. */
#include "tracing.h"

#include "harness/job.h"
#include "harness/pipeline.h"
#include "reference.h"
#include "structures.h"

#define RAY_STAGES \
    (VK_SHADER_STAGE_RAYGEN_BIT_KHR | VK_SHADER_STAGE_MISS_BIT_KHR | VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR)

enum { GROUP_GENERATION, GROUP_MISS, GROUP_FIRST_HIT, GROUPS = GROUP_FIRST_HIT + SHAPES };
enum { RECORD_BYTES = 64 }; /* the largest shaderGroupBaseAlignment */

typedef struct {
    RayKind kind;
    uint32_t side;
    Buffer rays, hits;
    Binding bindings[3];
} Batch;

static Batch batch_create(const Structures *structures, RayKind kind, uint32_t side)
{
    Batch batch = {kind, side};
    batch.rays = buffer_create(sizeof(Ray) * side * side, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    batch.hits = buffer_create(sizeof(Hit) * side * side, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    rays_generate(kind, side, batch.rays.data);
    batch.bindings[0] = bind_structure(structures->builds[TOP].dstAccelerationStructure);
    batch.bindings[1] = bind_storage(&batch.rays);
    batch.bindings[2] = bind_storage(&batch.hits);
    return batch;
}

static void batch_check(const Batch *batch, const Landscape *landscape)
{
    check_hits(landscape, batch->kind, batch->rays.data, batch->hits.data, batch->side * batch->side);
    report_bytes(batch->hits.data, batch->hits.size);
}

static void record_queries(VkCommandBuffer commands, const Batch *batch)
{
    Layout layout = layout_create(VK_SHADER_STAGE_COMPUTE_BIT, batch->bindings, COUNT(batch->bindings),
                                  sizeof batch->side);
    Kernel kernel = kernel_create(spirv_load_variant("rays.comp", batch->kind == RAYS_SHADOW), layout, NULL);
    kernel_bind(commands, &kernel, set_create(&layout, batch->bindings, COUNT(batch->bindings)),
                &batch->side);
    kernel_cover(commands, &kernel, batch->side, batch->side);
    memory_barrier(commands, USE_COMPUTE, USE_HOST_READ);
}

static VkPipeline ray_pipeline_create(const Layout *layout, bool shadow)
{
    const VkSpecializationInfo none = {0};
    VkPipelineShaderStageCreateInfo stages[GROUPS] = {
        shader_stage(VK_SHADER_STAGE_RAYGEN_BIT_KHR, spirv_load_variant("rays.rgen", shadow), &none),
        shader_stage(VK_SHADER_STAGE_MISS_BIT_KHR, spirv_load("rays.rmiss"), &none)};
    for (uint32_t i = 0; i < SHAPES; i++)
        stages[GROUP_FIRST_HIT + i] =
            shader_stage(VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, spirv_load_variant("rays.rchit", i), &none);
    VkRayTracingShaderGroupCreateInfoKHR groups[GROUPS];
    for (uint32_t i = 0; i < GROUPS; i++) {
        bool is_hit = i >= GROUP_FIRST_HIT;
        groups[i] = (VkRayTracingShaderGroupCreateInfoKHR){
            .sType = VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR,
            .type = is_hit ? VK_RAY_TRACING_SHADER_GROUP_TYPE_TRIANGLES_HIT_GROUP_KHR
                           : VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR,
            .generalShader = is_hit ? VK_SHADER_UNUSED_KHR : i,
            .closestHitShader = is_hit ? i : VK_SHADER_UNUSED_KHR,
            .anyHitShader = VK_SHADER_UNUSED_KHR,
            .intersectionShader = VK_SHADER_UNUSED_KHR};
    }
    VkRayTracingPipelineCreateInfoKHR info = {.sType = VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
                                              .stageCount = GROUPS,
                                              .pStages = stages,
                                              .groupCount = GROUPS,
                                              .pGroups = groups,
                                              .maxPipelineRayRecursionDepth = 1,
                                              .layout = layout->pipeline};
    VkPipeline pipeline;
    VK(DEVICE_FUNCTION(vkCreateRayTracingPipelinesKHR)(gpu.device, NULL, NULL, 1, &info, NULL, &pipeline));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline);
    return pipeline;
}

/* Returns the address of the first record. */
static VkDeviceAddress shader_table_create(VkPipeline pipeline)
{
    Buffer table = buffer_create((GROUPS + 1) * RECORD_BYTES, VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR |
                                                                  VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
    size_t start = -table.address % RECORD_BYTES;
    for (uint32_t i = 0; i < GROUPS; i++)
        VK(DEVICE_FUNCTION(vkGetRayTracingShaderGroupHandlesKHR)(
            gpu.device, pipeline, i, 1, RECORD_BYTES, (char *)table.data + start + i * RECORD_BYTES));
    return table.address + start;
}

static void record_pipeline(VkCommandBuffer commands, const Batch *batch)
{
    Layout layout = layout_create(RAY_STAGES, batch->bindings, COUNT(batch->bindings), 0);
    VkPipeline pipeline = ray_pipeline_create(&layout, batch->kind == RAYS_SHADOW);
    VkDeviceAddress table = shader_table_create(pipeline);
    VkStridedDeviceAddressRegionKHR regions[] = {
        {table + GROUP_GENERATION * RECORD_BYTES, RECORD_BYTES, RECORD_BYTES},
        {table + GROUP_MISS * RECORD_BYTES, RECORD_BYTES, RECORD_BYTES},
        {table + GROUP_FIRST_HIT * RECORD_BYTES, RECORD_BYTES, SHAPES * RECORD_BYTES},
        {0}};
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, pipeline);
    set_bind(commands, &layout, set_create(&layout, batch->bindings, COUNT(batch->bindings)));
    DEVICE_FUNCTION(vkCmdTraceRaysKHR)(commands, &regions[0], &regions[1], &regions[2], &regions[3],
                                       batch->side, batch->side, 1);
    memory_barrier(commands, USE_RAY_PIPELINE, USE_HOST_READ);
}

static void build_once(Structures *structures)
{
    VkCommandBuffer commands = once_begin();
    structures_record(commands, structures, VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR);
    once_finish(commands);
}

void run_rays(RayKind kind, bool by_pipeline)
{
    Landscape *landscape = landscape_create(MILLION_TRIANGLES);
    Structures structures;
    structures_create(&structures, landscape, false);
    build_once(&structures);

    Batch batch = batch_create(&structures, kind, scaled_side(TIMED_SIDE, 2, CHECKING_SIDE));
    VkCommandBuffer commands = job_begin();
    (by_pipeline ? record_pipeline : record_queries)(commands, &batch);
    job_measure((Job){.commands = commands, .buffers = &batch.hits, .buffer_count = 1});
    batch_check(&batch, landscape);
    landscape_destroy(landscape);
}

static void measure_building(Detail detail, VkBuildAccelerationStructureModeKHR mode)
{
    bool refit = mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    Landscape *landscape =
        landscape_create((Detail){scaled_side(detail.columns, 2, 1), scaled_side(detail.rows, 2, 1)});
    Structures structures;
    structures_create(&structures, landscape, refit);
    if (refit) {
        build_once(&structures);
        landscape_deform(landscape);
        structures_set_vertices(&structures, landscape);
    }
    VkCommandBuffer commands = job_begin();
    structures_record(commands, &structures, mode);
    job_measure((Job){.commands = commands});

    Batch batch = batch_create(&structures, RAYS_PRIMARY, CHECKING_SIDE);
    commands = once_begin();
    record_queries(commands, &batch);
    once_finish(commands);
    batch_check(&batch, landscape);
    landscape_destroy(landscape);
}

void run_build(Detail detail)
{
    measure_building(detail, VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR);
}

void run_refit(void)
{
    measure_building(MILLION_TRIANGLES, VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR);
}
