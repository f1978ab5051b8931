#include "rays.h"

int rays_set_up(void **state)
{
    harness_set_up(state);
    reopen_gpu(.extensions = {RAY_EXTENSIONS});
    return 0;
}

/* ---- Structures ---- */

static Buffer make_ray_buffer(const void *data, VkDeviceSize size)
{
    return make_buffer(MAX(size, 1), size ? data : NULL,
                       VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                           VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT |
                           VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR |
                           VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR |
                           VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR);
}

Structure make_unbuilt(VkAccelerationStructureTypeKHR level, VkDeviceSize size)
{
    Structure structure = {.buffer = make_ray_buffer(NULL, size), .level = level};
    VkAccelerationStructureCreateInfoKHR info = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
                                                 .buffer = structure.buffer.handle, .size = size,
                                                 .type = level};
    VK(GPU_COMMAND(vkCreateAccelerationStructureKHR)(gpu.device, &info, NULL, &structure.handle));
    VkAccelerationStructureDeviceAddressInfoKHR which = {
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR,
        .accelerationStructure = gpu_own(VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_KHR, structure.handle)};
    structure.address = GPU_COMMAND(vkGetAccelerationStructureDeviceAddressKHR)(gpu.device, &which);
    return structure;
}

static VkDeviceOrHostAddressConstKHR place_input(const StructureOptions *options, const void *data,
                                                 size_t size)
{
    if (options->way == ON_HOST)
        return (VkDeviceOrHostAddressConstKHR){.hostAddress = data};
    return (VkDeviceOrHostAddressConstKHR){buffer_address(make_ray_buffer(data, size * options->count))};
}

static VkAccelerationStructureGeometryKHR describe_geometry(const StructureOptions *options)
{
    VkAccelerationStructureGeometryKHR result = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR};
    if (options->triangles) {
        result.geometry.triangles = (VkAccelerationStructureGeometryTrianglesDataKHR){
            VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
            .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
            .vertexData = place_input(options, options->triangles, sizeof(Triangle)),
            .vertexStride = sizeof(float[3]),
            .maxVertex = MAX(3 * options->count, 1) - 1,
            .indexType = VK_INDEX_TYPE_NONE_KHR};
    } else if (options->boxes) {
        result.geometryType = VK_GEOMETRY_TYPE_AABBS_KHR;
        result.geometry.aabbs = (VkAccelerationStructureGeometryAabbsDataKHR){
            VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_AABBS_DATA_KHR,
            .data = place_input(options, options->boxes, sizeof(Box)), .stride = sizeof(Box)};
    } else {
        result.geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR;
        result.geometry.instances = (VkAccelerationStructureGeometryInstancesDataKHR){
            VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR,
            .data = place_input(options, options->instances, sizeof(Instance))};
    }
    return result;
}

Structure rays_build(const StructureOptions *options)
{
    VkAccelerationStructureGeometryKHR geometries[2];
    geometries[0] = geometries[1] = describe_geometry(options);
    geometries[0].flags = VK_GEOMETRY_OPAQUE_BIT_KHR;
    uint32_t first = options->doubted && options->doubted == options->count;
    const uint32_t counts[] = {options->count - options->doubted, options->doubted}, *most = counts + first;
    const VkAccelerationStructureBuildRangeInfoKHR parts[] = {{counts[0]},
                                                              {counts[1], counts[0] * sizeof(Triangle)}},
                                                   *ranges = parts + first;
    VkAccelerationStructureBuildGeometryInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR,
        .type = options->instances ? VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
                                   : VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR,
        .flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR |
                 VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_COMPACTION_BIT_KHR,
        .mode = options->from.handle ? VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR
                                     : VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR,
        .srcAccelerationStructure = options->from.handle,
        .geometryCount = 2 - first - !options->doubted,
        .pGeometries = geometries + first,
    };
    VkAccelerationStructureBuildSizesInfoKHR sizes = {
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR};
    GPU_COMMAND(vkGetAccelerationStructureBuildSizesKHR)(
        gpu.device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_HOST_OR_DEVICE_KHR, &info, most, &sizes);
    Structure structure =
        options->to.handle ? options->to : make_unbuilt(info.type, sizes.accelerationStructureSize);
    info.dstAccelerationStructure = structure.handle;
    Buffer work =
        make_ray_buffer(NULL, options->from.handle ? sizes.updateScratchSize : sizes.buildScratchSize);
    memset(work.data, 0xa5, work.size);
    info.scratchData.deviceAddress = buffer_address(work);
    if (options->way == ON_HOST) {
        info.scratchData.hostAddress = work.data;
        VK(GPU_COMMAND(vkBuildAccelerationStructuresKHR)(gpu.device, VK_NULL_HANDLE, 1, &info, &ranges));
    } else if (options->way == INDIRECTLY) {
        VkDeviceAddress address = buffer_address(make_ray_buffer(ranges, info.geometryCount * sizeof *parts));
        GPU_COMMAND(vkCmdBuildAccelerationStructuresIndirectKHR)(gpu.commands, 1, &info, &address,
                                                                 &(uint32_t){sizeof *parts}, &most);
    } else {
        GPU_COMMAND(vkCmdBuildAccelerationStructuresKHR)(gpu.commands, 1, &info, &ranges);
    }
    submit();
    return structure;
}

Instance instance_of(Structure structure)
{
    return (Instance){
        {{{1}, {0, 1}, {0, 0, 1}}}, .mask = 0xff, .accelerationStructureReference = structure.address};
}

Structure scene_of(Structure structure)
{
    Instance instance = instance_of(structure);
    return build_structure(.instances = &instance, .count = 1);
}

uint64_t query_structure(Structure structure, VkQueryType type)
{
    VkQueryPool pool = make_query_pool(type, 0, 1);
    GPU_COMMAND(vkCmdWriteAccelerationStructuresPropertiesKHR)(gpu.commands, 1, &structure.handle, type, pool,
                                                               0);
    submit();
    uint64_t value;
    VK(vkGetQueryPoolResults(gpu.device, pool, 0, 1, sizeof value, &value, sizeof value,
                             VK_QUERY_RESULT_64_BIT));
    return value;
}

Buffer serialise(Structure structure)
{
    Buffer bytes = make_ray_buffer(
        NULL, query_structure(structure, VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR));
    VkCopyAccelerationStructureToMemoryInfoKHR info = {
        VK_STRUCTURE_TYPE_COPY_ACCELERATION_STRUCTURE_TO_MEMORY_INFO_KHR,
        NULL,
        structure.handle,
        {buffer_address(bytes)},
        VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR};
    GPU_COMMAND(vkCmdCopyAccelerationStructureToMemoryKHR)(gpu.commands, &info);
    submit();
    return bytes;
}

void deserialise(Structure to, Buffer from)
{
    VkCopyMemoryToAccelerationStructureInfoKHR info = {
        VK_STRUCTURE_TYPE_COPY_MEMORY_TO_ACCELERATION_STRUCTURE_INFO_KHR,
        NULL,
        {buffer_address(from)},
        to.handle,
        VK_COPY_ACCELERATION_STRUCTURE_MODE_DESERIALIZE_KHR};
    GPU_COMMAND(vkCmdCopyMemoryToAccelerationStructureKHR)(gpu.commands, &info);
    submit();
}

/* ---- Pipelines ---- */

const char ray_declarations[] = R"(
    #extension GL_EXT_buffer_reference : enable
    #define SCENE accelerationStructureEXT(scene)
    struct Ray { vec3 origin; float t_min; vec3 direction; float t_max; uint flags, hidden; };
    struct Hit { uint kind, instance, custom_index, geometry, primitive; float t; vec2 uv; uint candidates; };
    layout(buffer_reference, scalar, buffer_reference_align = 4) buffer Rays { Ray at[]; };
    layout(buffer_reference, scalar, buffer_reference_align = 4) buffer Hits { Hit at[]; };
    layout(buffer_reference, scalar, buffer_reference_align = 4) buffer Words { uint at[]; };
    layout(buffer_reference, scalar, buffer_reference_align = 4) buffer Boxes { vec3 at[][2]; };
    layout(push_constant) uniform Inputs { uvec2 scene; Rays rays; Hits hits; Boxes boxes; };
    #define words Words(hits)
    bool enters_box(int box, vec3 origin, vec3 direction, out float t)
    {
        vec3 a = (boxes.at[box][0] - origin) / direction, b = (boxes.at[box][1] - origin) / direction;
        vec3 near = min(a, b), far = max(a, b);
        t = max(max(near.x, near.y), near.z);
        return t < min(min(far.x, far.y), far.z);
    }
)";

static uint32_t add_stage(VkRayTracingPipelineCreateInfoKHR *info, VkShaderStageFlagBits stage,
                          const char *source)
{
    if (!source)
        return VK_SHADER_UNUSED_KHR;
    ((VkPipelineShaderStageCreateInfo *)info->pStages)[info->stageCount] = kit_stage(
        stage, text("#extension GL_EXT_ray_tracing : enable\n%s%s", ray_declarations, source), NULL);
    return info->stageCount++;
}

static VkRayTracingShaderGroupCreateInfoKHR add_group(VkRayTracingPipelineCreateInfoKHR *info, Group group)
{
    VkRayTracingShaderGroupCreateInfoKHR result = {
        VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR};
    result.generalShader = group.generation
                               ? add_stage(info, VK_SHADER_STAGE_RAYGEN_BIT_KHR, group.generation)
                           : group.miss ? add_stage(info, VK_SHADER_STAGE_MISS_BIT_KHR, group.miss)
                                        : add_stage(info, VK_SHADER_STAGE_CALLABLE_BIT_KHR, group.callable);
    result.closestHitShader = add_stage(info, VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, group.closest_hit);
    result.anyHitShader = add_stage(info, VK_SHADER_STAGE_ANY_HIT_BIT_KHR, group.any_hit);
    result.intersectionShader = add_stage(info, VK_SHADER_STAGE_INTERSECTION_BIT_KHR, group.intersection);
    if (result.generalShader == VK_SHADER_UNUSED_KHR)
        result.type = group.intersection ? VK_RAY_TRACING_SHADER_GROUP_TYPE_PROCEDURAL_HIT_GROUP_KHR
                                         : VK_RAY_TRACING_SHADER_GROUP_TYPE_TRIANGLES_HIT_GROUP_KHR;
    return result;
}

Pipeline rays_pipeline(const RayPipelineOptions *options)
{
    Pipeline pipeline = {.layout = kit_layout((VkDescriptorSetLayout[KIT_MAX_SETS]){0}),
                         .bind_point = VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR};
    VkPipelineShaderStageCreateInfo stages[3 * MAX_GROUPS];
    VkRayTracingShaderGroupCreateInfoKHR groups[MAX_GROUPS];
    VkPipelineLibraryCreateInfoKHR libraries = {VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, NULL,
                                                options->library != NULL, &options->library};
    VkRayTracingPipelineInterfaceCreateInfoKHR interface = {
        VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_INTERFACE_CREATE_INFO_KHR, NULL, 128, 32};
    VkRayTracingPipelineCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
        .flags = options->is_library ? VK_PIPELINE_CREATE_LIBRARY_BIT_KHR : 0,
        .pStages = stages,
        .pGroups = groups,
        .maxPipelineRayRecursionDepth = 31,
        .pLibraryInfo = &libraries,
        .pLibraryInterface = &interface,
        .layout = pipeline.layout,
    };
    for (uint32_t i = 0; i < MAX_GROUPS && memcmp(&options->groups[i], &(Group){0}, sizeof(Group)) != 0; i++)
        groups[info.groupCount++] = add_group(&info, options->groups[i]);
    VK(GPU_COMMAND(vkCreateRayTracingPipelinesKHR)(gpu.device, VK_NULL_HANDLE, VK_NULL_HANDLE, 1, &info, NULL,
                                                   &pipeline.handle));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline.handle);
    return pipeline;
}

Buffer make_records(Pipeline pipeline, uint32_t count)
{
    Buffer records = make_ray_buffer(NULL, (size_t)count * RECORD_BYTES);
    for (size_t i = 0; i < count; i++)
        VK(GPU_COMMAND(vkGetRayTracingShaderGroupHandlesKHR)(gpu.device, pipeline.handle, i, 1, HANDLE_BYTES,
                                                             (uint8_t *)records.data + i * RECORD_BYTES));
    return records;
}

void record_launch(Pipeline pipeline, Buffer records, RayInputs inputs, uint32_t width)
{
    VkStridedDeviceAddressRegionKHR all = {buffer_address(records), RECORD_BYTES, records.size},
                                    first = {all.deviceAddress, RECORD_BYTES, RECORD_BYTES};
    bind_pipeline(pipeline);
    push_constants(pipeline, &inputs, sizeof inputs);
    GPU_COMMAND(vkCmdTraceRaysKHR)(gpu.commands, &first, &all, &all, &all, width, 1, 1);
}

/* ---- Casting ---- */

enum { QUERY_GROUP = 32 };

Caster make_query_caster(void)
{
    return (Caster){
        make_compute_pipeline(text("#extension GL_EXT_ray_query : enable\n%s%s", ray_declarations, R"(
        layout(local_size_x = 32) in;
        #define CANDIDATE(what) rayQueryGetIntersection##what##EXT(query, false)
        #define COMMITTED(what) rayQueryGetIntersection##what##EXT(query, true)
        void main()
        {
            Ray ray = rays.at[gl_GlobalInvocationID.x];
            Hit hit = Hit(0, 0, 0, 0, 0, 0, vec2(0), 0);
            rayQueryEXT query;
            rayQueryInitializeEXT(query, SCENE, ray.flags, ~ray.hidden, ray.origin, ray.t_min, ray.direction, ray.t_max);
            while (rayQueryProceedEXT(query)) {
                float t;
                if (CANDIDATE(Type) == gl_RayQueryCandidateIntersectionTriangleEXT) {
                    hit.candidates++;
                    if (CANDIDATE(PrimitiveIndex) % 3 != 2)
                        rayQueryConfirmIntersectionEXT(query);
                } else if (enters_box(CANDIDATE(PrimitiveIndex), CANDIDATE(ObjectRayOrigin), CANDIDATE(ObjectRayDirection), t) &&
                           t >= ray.t_min && t <= (COMMITTED(Type) == 0 ? ray.t_max : COMMITTED(T))) {
                    rayQueryGenerateIntersectionEXT(query, t);
                }
            }
            if (COMMITTED(Type) != 0)
                hit = Hit(3, COMMITTED(InstanceId), COMMITTED(InstanceCustomIndex), COMMITTED(GeometryIndex),
                          COMMITTED(PrimitiveIndex), COMMITTED(T), vec2(0), hit.candidates);
            if (COMMITTED(Type) == gl_RayQueryCommittedIntersectionTriangleEXT) {
                hit.kind = COMMITTED(FrontFace) ? 1 : 2;
                hit.uv = COMMITTED(Barycentrics);
            }
            hits.at[gl_GlobalInvocationID.x] = hit;
        })"))};
}

Caster make_pipeline_caster(void)
{
    static const char generation[] = R"(
        layout(location = 0) rayPayloadEXT Hit hit;
        void main()
        {
            Ray ray = rays.at[gl_LaunchIDEXT.x];
            hit = Hit(9, 0, 0, 0, 0, 0, vec2(0), 0);
            traceRayEXT(SCENE, ray.flags, ~ray.hidden, 2, 0, 1, ray.origin, ray.t_min, ray.direction, ray.t_max, 0);
            hits.at[gl_LaunchIDEXT.x] = hit;
        })";
#define IN_HIT "layout(location = 0) rayPayloadInEXT Hit hit; hitAttributeEXT vec2 uv;"
    static const char closest_hit[] = IN_HIT R"(
        void main()
        {
            uint kind = gl_HitKindEXT == gl_HitKindFrontFacingTriangleEXT ? 1
                        : gl_HitKindEXT == gl_HitKindBackFacingTriangleEXT ? 2 : gl_HitKindEXT;
            hit = Hit(kind, gl_InstanceID, gl_InstanceCustomIndexEXT, gl_GeometryIndexEXT, gl_PrimitiveID, gl_HitTEXT,
                      uv, hit.candidates);
        })";
    static const char intersection[] = R"(
        hitAttributeEXT vec2 uv;
        void main()
        {
            float t;
            uv = vec2(0);
            if (enters_box(gl_PrimitiveID, gl_ObjectRayOriginEXT, gl_ObjectRayDirectionEXT, t))
                reportIntersectionEXT(t, 3);
        })";
    Pipeline pipeline = make_ray_pipeline({
        {generation},
        {.miss = "layout(location = 0) rayPayloadInEXT Hit hit; void main() { hit.kind = 0; }"},
        {.closest_hit = closest_hit,
         .any_hit =
             IN_HIT "void main() { hit.candidates++; if (gl_PrimitiveID % 3 == 2) ignoreIntersectionEXT; }"},
        {.closest_hit = closest_hit, .intersection = intersection},
    });
    return (Caster){pipeline, make_records(pipeline, 4)};
}

const Hit *cast(Caster caster, Structure scene, const Ray *rays, uint32_t count)
{
    size_t room = ALIGN_UP(count, QUERY_GROUP);
    Buffer in = make_buffer(.size = room * sizeof(Ray)), out = make_buffer(.size = room * sizeof(Hit));
    memcpy(in.data, rays, count * sizeof(Ray));
    memset(out.data, 0xff, out.size);
    RayInputs inputs = {scene.address, buffer_address(in), buffer_address(out),
                        caster.boxes.handle ? buffer_address(caster.boxes) : 0};
    if (caster.records.handle) {
        record_launch(caster.pipeline, caster.records, inputs, count);
    } else {
        bind_pipeline(caster.pipeline);
        push_constants(caster.pipeline, &inputs, sizeof inputs);
        vkCmdDispatch(gpu.commands, room / QUERY_GROUP, 1, 1);
    }
    submit();
    return out.data;
}

/* ---- Random scenes ---- */

float random_within(uint64_t *seed, float reach)
{
    return ((float)random_below(seed, 1 << 16) * 0x1p-15F - 1) * reach;
}

Triangle *random_triangles(uint64_t *seed, uint32_t count)
{
    Triangle *triangles = scratch(count * sizeof *triangles);
    for (uint32_t i = 0; i < count; i++) {
        for (uint32_t axis = 0; axis < 3; axis++) {
            float centre = random_within(seed, 4);
            for (uint32_t corner = 0; corner < 3; corner++)
                triangles[i].corners[corner][axis] = centre + random_within(seed, count > 1000 ? 0.25F : 1);
        }
    }
    return triangles;
}

Ray *random_rays(uint64_t *seed, uint32_t count)
{
    Ray *rays = scratch(count * sizeof *rays);
    for (uint32_t i = 0; i < count; i++) {
        rays[i].t_max = 100;
        for (uint32_t axis = 0; axis < 3; axis++) {
            rays[i].origin[axis] = random_within(seed, 8);
            rays[i].direction[axis] = random_within(seed, 4) - rays[i].origin[axis];
        }
    }
    return rays;
}
