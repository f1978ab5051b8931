#include "structures.h"

#include <string.h>

#define BUILD_INPUT                                                         \
    (VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR | \
     VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)

enum { LARGEST_SCRATCH_ALIGNMENT = 256 };

static void create_structure(Structures *structures, uint32_t index,
                             VkAccelerationStructureGeometryDataKHR data, uint32_t count, bool updatable)
{
    structures->geometries[index] = (VkAccelerationStructureGeometryKHR){
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR,
        .geometryType = index == TOP ? VK_GEOMETRY_TYPE_INSTANCES_KHR : VK_GEOMETRY_TYPE_TRIANGLES_KHR,
        .geometry = data,
        .flags = VK_GEOMETRY_OPAQUE_BIT_KHR};
    structures->ranges[index] = (VkAccelerationStructureBuildRangeInfoKHR){count};
    VkAccelerationStructureBuildGeometryInfoKHR *build = &structures->builds[index];
    *build = (VkAccelerationStructureBuildGeometryInfoKHR){
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR,
        .type = index == TOP ? VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
                             : VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR,
        .flags = VK_BUILD_ACCELERATION_STRUCTURE_PREFER_FAST_TRACE_BIT_KHR |
                 (updatable ? VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR : 0),
        .geometryCount = 1,
        .pGeometries = &structures->geometries[index]};

    VkAccelerationStructureBuildSizesInfoKHR sizes = {
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR};
    DEVICE_FUNCTION(vkGetAccelerationStructureBuildSizesKHR)(
        gpu.device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, build, &count, &sizes);
    Buffer storage = buffer_create(sizes.accelerationStructureSize,
                                   VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR |
                                       VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
    VkAccelerationStructureCreateInfoKHR info = {.sType =
                                                     VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
                                                 .buffer = storage.handle,
                                                 .size = storage.size,
                                                 .type = build->type};
    VK(DEVICE_FUNCTION(vkCreateAccelerationStructureKHR)(gpu.device, &info, NULL,
                                                         &build->dstAccelerationStructure));
    gpu_own(VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_KHR, build->dstAccelerationStructure);

    VkDeviceSize needed =
        sizes.buildScratchSize > sizes.updateScratchSize ? sizes.buildScratchSize : sizes.updateScratchSize;
    Buffer scratch =
        buffer_create(needed + LARGEST_SCRATCH_ALIGNMENT,
                      VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
    build->scratchData.deviceAddress = scratch.address + -scratch.address % LARGEST_SCRATCH_ALIGNMENT;
}

static VkAccelerationStructureInstanceKHR instance_of(const Structures *structures,
                                                      const Placement *placement)
{
    VkAccelerationStructureDeviceAddressInfoKHR shape = {
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR,
        .accelerationStructure = structures->builds[placement->shape].dstAccelerationStructure};
    VkAccelerationStructureInstanceKHR instance = {
        .instanceCustomIndex = placement->shape,
        .mask = 0xff,
        .instanceShaderBindingTableRecordOffset = placement->shape,
        .accelerationStructureReference =
            DEVICE_FUNCTION(vkGetAccelerationStructureDeviceAddressKHR)(gpu.device, &shape)};
    for (int row = 0; row < 3; row++)
        for (int column = 0; column < 4; column++)
            instance.transform.matrix[row][column] = placement->matrix.column[column][row];
    return instance;
}

void structures_create(Structures *structures, const Landscape *landscape, bool updatable)
{
    for (uint32_t i = 0; i < SHAPES; i++) {
        const Shape *shape = &landscape->shapes[i];
        structures->vertices[i] =
            buffer_from(shape->vertices, shape->vertex_count * sizeof(Vec3), BUILD_INPUT);
        Buffer indices =
            buffer_from(shape->triangles, shape->triangle_count * sizeof *shape->triangles, BUILD_INPUT);
        VkAccelerationStructureGeometryDataKHR data = {
            .triangles = {.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
                          .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
                          .vertexData.deviceAddress = structures->vertices[i].address,
                          .vertexStride = sizeof(Vec3),
                          .maxVertex = shape->vertex_count - 1,
                          .indexType = VK_INDEX_TYPE_UINT32,
                          .indexData.deviceAddress = indices.address}};
        create_structure(structures, i, data, shape->triangle_count, updatable);
    }

    Buffer instances = buffer_create(PLACEMENTS * sizeof(VkAccelerationStructureInstanceKHR), BUILD_INPUT);
    for (uint32_t i = 0; i < PLACEMENTS; i++)
        ((VkAccelerationStructureInstanceKHR *)instances.data)[i] =
            instance_of(structures, &landscape->placements[i]);
    VkAccelerationStructureGeometryDataKHR data = {
        .instances = {.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR,
                      .data.deviceAddress = instances.address}};
    create_structure(structures, TOP, data, PLACEMENTS, updatable);
}

void structures_set_vertices(const Structures *structures, const Landscape *landscape)
{
    for (uint32_t i = 0; i < SHAPES; i++)
        memcpy(structures->vertices[i].data, landscape->shapes[i].vertices, structures->vertices[i].size);
}

void structures_record(VkCommandBuffer commands, Structures *structures,
                       VkBuildAccelerationStructureModeKHR mode)
{
    const VkAccelerationStructureBuildRangeInfoKHR *ranges[TOP + 1];
    for (uint32_t i = 0; i <= TOP; i++) {
        VkAccelerationStructureBuildGeometryInfoKHR *build = &structures->builds[i];
        build->mode = mode;
        build->srcAccelerationStructure =
            mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR ? build->dstAccelerationStructure : NULL;
        ranges[i] = &structures->ranges[i];
    }
    PFN_vkCmdBuildAccelerationStructuresKHR record = DEVICE_FUNCTION(vkCmdBuildAccelerationStructuresKHR);
    record(commands, SHAPES, structures->builds, ranges);
    memory_barrier(commands, USE_BUILD, USE_BUILD);
    record(commands, 1, &structures->builds[TOP], &ranges[TOP]);
    memory_barrier(commands, USE_BUILD, USE_TRACE);
}
