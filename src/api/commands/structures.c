/* Builds and copies of acceleration structures, as commands and on the host. */
#include "commands/command_buffer.h"
#include "device/deferred.h"
#include "device/device.h"
#include "resources/structure.h"

#include <assert.h>
#include <stdlib.h>

typedef VkAccelerationStructureBuildGeometryInfoKHR BuildInfo;
typedef VkAccelerationStructureBuildRangeInfoKHR BuildRange;

static const VkAccelerationStructureGeometryKHR *geometry_at(const BuildInfo *info, uint32_t index)
{
    return info->pGeometries ? &info->pGeometries[index] : info->ppGeometries[index];
}

void inlay_GetAccelerationStructureBuildSizesKHR(VkDevice device,
                                                 VkAccelerationStructureBuildTypeKHR build_type,
                                                 const BuildInfo *info, const uint32_t *counts,
                                                 VkAccelerationStructureBuildSizesInfoKHR *result)
{
    uint64_t total = 0;
    for (uint32_t i = 0; i < info->geometryCount; i++)
        total += counts[i];
    StructureSizes sizes = structure_sizes(
        info->geometryCount ? geometry_at(info, 0)->geometryType : VK_GEOMETRY_TYPE_TRIANGLES_KHR, total);
    result->accelerationStructureSize = sizes.structure;
    result->buildScratchSize = sizes.scratch;
    result->updateScratchSize = 1; /* an update needs none, but applications make a buffer of this size */
}

/* Without `ranges`, the parts get only the `most` primitives of each. */
static Build describe_build(const BuildInfo *info, const BuildRange *ranges, const uint32_t *most,
                            BuildPart *parts)
{
    assert(ranges || most || !info->geometryCount);
    for (uint32_t i = 0; i < info->geometryCount; i++)
        parts[i] =
            (BuildPart){*geometry_at(info, i), ranges ? ranges[i] : (BuildRange){.primitiveCount = most[i]}};
    bool updates = info->mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    return (Build){.to = structure_memory(info->dstAccelerationStructure),
                   .updated = updates ? structure_memory(info->srcAccelerationStructure).address : NULL,
                   .scratch = info->scratchData.hostAddress,
                   .parts = parts,
                   .part_count = info->geometryCount};
}

/* NULL when memory runs out. */
static StructureBuild *record_build(VkCommandBuffer commands, const BuildInfo *info, const BuildRange *ranges,
                                    const uint32_t *most)
{
    StructureBuild *command = command_append(commands, execute_build_structure,
                                             sizeof *command + info->geometryCount * sizeof(BuildPart));
    if (command)
        *command = (StructureBuild){describe_build(info, ranges, most, command->parts)};
    return command;
}

void inlay_CmdBuildAccelerationStructuresKHR(VkCommandBuffer commands, uint32_t count, const BuildInfo *infos,
                                             const BuildRange *const *ranges)
{
    for (uint32_t i = 0; i < count; i++)
        record_build(commands, &infos[i], ranges[i], NULL);
}

void inlay_CmdBuildAccelerationStructuresIndirectKHR(VkCommandBuffer commands, uint32_t count,
                                                     const BuildInfo *infos, const VkDeviceAddress *ranges,
                                                     const uint32_t *strides, const uint32_t *const *most)
{
    for (uint32_t i = 0; i < count; i++) {
        StructureBuild *command = record_build(commands, &infos[i], NULL, most[i]);
        if (!command)
            return;
        command->ranges = device_address_bytes(ranges[i]);
        command->range_stride = strides[i];
    }
}

static uint64_t address_of_handle(uint64_t handle)
{
    return (uintptr_t)structure_memory((VkAccelerationStructureKHR)(uintptr_t)handle).address;
}

VkResult inlay_BuildAccelerationStructuresKHR(VkDevice device, VkDeferredOperationKHR operation,
                                              uint32_t count, const BuildInfo *infos,
                                              const BuildRange *const *ranges)
{
    for (uint32_t i = 0; i < count; i++) {
        BuildPart *parts = calloc(MAX(infos[i].geometryCount, 1), sizeof *parts);
        if (!parts)
            return deferred_complete(operation, VK_ERROR_OUT_OF_HOST_MEMORY);
        Build build = describe_build(&infos[i], ranges[i], NULL, parts);
        build.address_of = address_of_handle;
        uint32_t mode = float_mode_enter();
        structure_build(device->workers, &build);
        float_mode_leave(mode);
        free(parts);
    }
    return deferred_complete(operation, VK_SUCCESS);
}

/* ---- Copies ---- */

static StructureCopy plain_copy(const VkCopyAccelerationStructureInfoKHR *info)
{
    return (StructureCopy){info->mode, structure_memory(info->dst), structure_memory(info->src).address};
}

static StructureCopy copy_to_memory(const VkCopyAccelerationStructureToMemoryInfoKHR *info)
{
    return (StructureCopy){VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR,
                           {info->dst.hostAddress},
                           structure_memory(info->src).address};
}

static StructureCopy copy_from_memory(const VkCopyMemoryToAccelerationStructureInfoKHR *info)
{
    return (StructureCopy){VK_COPY_ACCELERATION_STRUCTURE_MODE_DESERIALIZE_KHR, structure_memory(info->dst),
                           info->src.hostAddress};
}

static void record_copy(VkCommandBuffer commands, StructureCopy copy)
{
    command_record(commands, execute_copy_structure, &copy, sizeof copy);
}

static VkResult copy_now(VkDeferredOperationKHR operation, StructureCopy copy)
{
    execute_copy_structure(NULL, &copy);
    return deferred_complete(operation, VK_SUCCESS);
}

void inlay_CmdCopyAccelerationStructureKHR(VkCommandBuffer commands,
                                           const VkCopyAccelerationStructureInfoKHR *info)
{
    record_copy(commands, plain_copy(info));
}

void inlay_CmdCopyAccelerationStructureToMemoryKHR(VkCommandBuffer commands,
                                                   const VkCopyAccelerationStructureToMemoryInfoKHR *info)
{
    record_copy(commands, copy_to_memory(info));
}

void inlay_CmdCopyMemoryToAccelerationStructureKHR(VkCommandBuffer commands,
                                                   const VkCopyMemoryToAccelerationStructureInfoKHR *info)
{
    record_copy(commands, copy_from_memory(info));
}

VkResult inlay_CopyAccelerationStructureKHR(VkDevice device, VkDeferredOperationKHR operation,
                                            const VkCopyAccelerationStructureInfoKHR *info)
{
    return copy_now(operation, plain_copy(info));
}

VkResult inlay_CopyAccelerationStructureToMemoryKHR(VkDevice device, VkDeferredOperationKHR operation,
                                                    const VkCopyAccelerationStructureToMemoryInfoKHR *info)
{
    return copy_now(operation, copy_to_memory(info));
}

VkResult inlay_CopyMemoryToAccelerationStructureKHR(VkDevice device, VkDeferredOperationKHR operation,
                                                    const VkCopyMemoryToAccelerationStructureInfoKHR *info)
{
    return copy_now(operation, copy_from_memory(info));
}
