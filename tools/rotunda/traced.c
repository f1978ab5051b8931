#include "traced.h"

enum { LARGEST_SCRATCH_ALIGNMENT = 256 };

/* Laid out as in shaders/rotunda/paths.comp. */
typedef struct {
    Material material;
    VkDeviceAddress vertices, indices;
    alignas(16) uint32_t is_floor;
} Surface;

static VkDeviceAddress build_input(const void *data, size_t size)
{
    return buffer_address(make_buffer(size, data,
                                      VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR |
                                          VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT));
}

static VkAccelerationStructureKHR build(VkGeometryTypeKHR type, VkAccelerationStructureGeometryDataKHR data,
                                        uint32_t count)
{
    VkAccelerationStructureGeometryKHR geometry = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR,
                                                   NULL, type, data, VK_GEOMETRY_OPAQUE_BIT_KHR};
    VkAccelerationStructureBuildGeometryInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR,
        .type = type == VK_GEOMETRY_TYPE_INSTANCES_KHR ? VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
                                                       : VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR,
        .flags = VK_BUILD_ACCELERATION_STRUCTURE_PREFER_FAST_TRACE_BIT_KHR,
        .geometryCount = 1,
        .pGeometries = &geometry};
    VkAccelerationStructureBuildSizesInfoKHR sizes = {
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR};
    GPU_COMMAND(vkGetAccelerationStructureBuildSizesKHR)(
        gpu.device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, &count, &sizes);

    Buffer storage = make_buffer(sizes.accelerationStructureSize,
                                 .usage = VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR |
                                          VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
    VkAccelerationStructureCreateInfoKHR creation = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
                                                     .buffer = storage.handle, .size = storage.size,
                                                     .type = info.type};
    VK(GPU_COMMAND(vkCreateAccelerationStructureKHR)(gpu.device, &creation, NULL,
                                                     &info.dstAccelerationStructure));
    VkDeviceAddress room = buffer_address(make_buffer(sizes.buildScratchSize + LARGEST_SCRATCH_ALIGNMENT));
    info.scratchData.deviceAddress = room + -room % LARGEST_SCRATCH_ALIGNMENT;
    const VkAccelerationStructureBuildRangeInfoKHR *range =
        &(VkAccelerationStructureBuildRangeInfoKHR){count};
    GPU_COMMAND(vkCmdBuildAccelerationStructuresKHR)(gpu.commands, 1, &info, &range);
    barrier();
    return gpu_own(VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_KHR, info.dstAccelerationStructure);
}

static VkDeviceAddress build_mesh(const Mesh *mesh)
{
    VkAccelerationStructureGeometryDataKHR data = {
        .triangles = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
                      .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
                      .vertexData.deviceAddress = build_input(mesh->vertices.data, mesh->vertices.size),
                      .vertexStride = sizeof(Vertex), .maxVertex = mesh->vertices.size / sizeof(Vertex) - 1,
                      .indexType = VK_INDEX_TYPE_UINT32,
                      .indexData.deviceAddress = build_input(mesh->indices.data, mesh->indices.size)}};
    VkAccelerationStructureDeviceAddressInfoKHR built = {
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR,
        .accelerationStructure = build(VK_GEOMETRY_TYPE_TRIANGLES_KHR, data, mesh->index_count / 3)};
    return GPU_COMMAND(vkGetAccelerationStructureDeviceAddressKHR)(gpu.device, &built);
}

Set make_traced_set(const Scene *scene)
{
    VkAccelerationStructureInstanceKHR instances[MAX_OBJECTS];
    Surface surfaces[MAX_OBJECTS] = {0};
    for (uint32_t i = 0; i < scene->object_count; i++) {
        const Object *object = &scene->objects[i];
        uint32_t first_alike = 0;
        while (scene->objects[first_alike].mesh.vertices.handle != object->mesh.vertices.handle)
            first_alike++;
        Vector at = object->where.centre;
        float size = object->where.radius;
        instances[i] = (VkAccelerationStructureInstanceKHR){
            .transform = {{{size, 0, 0, at.x}, {0, size, 0, at.y}, {0, 0, size, at.z}}},
            .mask = 0xff,
            .accelerationStructureReference = first_alike < i
                                                  ? instances[first_alike].accelerationStructureReference
                                                  : build_mesh(&object->mesh)};
        surfaces[i] = (Surface){object->material, buffer_address(object->mesh.vertices),
                                buffer_address(object->mesh.indices), object->role == ROLE_FLOOR};
    }
    VkAccelerationStructureGeometryDataKHR data = {
        .instances = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR,
                      .data.deviceAddress = build_input(instances, scene->object_count * sizeof *instances)}};
    return make_set(acceleration_structure(build(VK_GEOMETRY_TYPE_INSTANCES_KHR, data, scene->object_count)),
                    storage_buffer(make_buffer(sizeof surfaces, surfaces)));
}
