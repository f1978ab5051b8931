/* Memory that is shared: the application's own, or a memory file that other processes can map. */
#include "resources/external_memory.h"

#include "resources/buffer.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    HANDLE_FILE = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT,
    HANDLE_POINTERS = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT |
                      VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_MAPPED_FOREIGN_MEMORY_BIT_EXT,
};

/* Takes the file over if it succeeds. */
static bool map_file(VkDeviceMemory memory, int file)
{
    void *mapping = mmap(NULL, memory_mapped_size(memory->size), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (mapping == MAP_FAILED)
        return false;
    memory->address = mapping;
    memory->backing = BACKING_FILE;
    memory->file = file;
    return true;
}

/* The seal keeps another process from cutting the pages away, which would fault in this one. */
static VkResult create_file(VkDeviceMemory memory)
{
    int file = memfd_create("inlay-memory", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (file < 0)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (ftruncate(file, (off_t)memory_mapped_size(memory->size)) == 0 &&
        fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK) == 0 && map_file(memory, file))
        return VK_SUCCESS;
    close(file);
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

static VkResult import_file(VkDeviceMemory memory, const VkImportMemoryFdInfoKHR *info)
{
    struct stat status;
    int seals = fcntl(info->fd, F_GET_SEALS);
    bool is_ours = info->handleType & HANDLE_FILE && seals >= 0 && seals & F_SEAL_SHRINK &&
                   fstat(info->fd, &status) == 0 &&
                   (size_t)status.st_size >= memory_mapped_size(memory->size);
    return is_ours && map_file(memory, info->fd) ? VK_SUCCESS : VK_ERROR_INVALID_EXTERNAL_HANDLE;
}

static bool can_import_pointer(VkExternalMemoryHandleTypeFlagBits type, const void *pointer)
{
    return type & HANDLE_POINTERS && pointer && (uintptr_t)pointer % PAGE_BYTES == 0;
}

VkResult external_memory_back(VkDeviceMemory memory, const void *chain)
{
    const VkImportMemoryFdInfoKHR *file = chain_find(chain, VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR);
    if (file && file->handleType)
        return import_file(memory, file);

    const VkImportMemoryHostPointerInfoEXT *host =
        chain_find(chain, VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT);
    if (host && host->handleType) {
        if (!can_import_pointer(host->handleType, host->pHostPointer))
            return VK_ERROR_INVALID_EXTERNAL_HANDLE;
        memory->address = host->pHostPointer;
        memory->backing = BACKING_APPLICATION;
        return VK_SUCCESS;
    }

    const VkExportMemoryAllocateInfo *export =
        chain_find(chain, VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO);
    return export && export->handleTypes & HANDLE_FILE ? create_file(memory) : VK_SUCCESS;
}

VkResult inlay_GetMemoryFdKHR(VkDevice device, const VkMemoryGetFdInfoKHR *info, int *file)
{
    *file = info->memory->backing == BACKING_FILE ? fcntl(info->memory->file, F_DUPFD_CLOEXEC, 0) : -1;
    return *file >= 0 ? VK_SUCCESS : VK_ERROR_TOO_MANY_OBJECTS;
}

/* Vulkan does not let anyone ask about opaque handles, and the driver has no others. */
VkResult inlay_GetMemoryFdPropertiesKHR(VkDevice device, VkExternalMemoryHandleTypeFlagBits type, int file,
                                        VkMemoryFdPropertiesKHR *properties)
{
    return VK_ERROR_INVALID_EXTERNAL_HANDLE;
}

VkResult inlay_GetMemoryHostPointerPropertiesEXT(VkDevice device, VkExternalMemoryHandleTypeFlagBits type,
                                                 const void *pointer,
                                                 VkMemoryHostPointerPropertiesEXT *properties)
{
    properties->memoryTypeBits = can_import_pointer(type, pointer);
    return properties->memoryTypeBits ? VK_SUCCESS : VK_ERROR_INVALID_EXTERNAL_HANDLE;
}

/* The specification has every type compatible with itself. */
VkExternalMemoryProperties external_memory_properties(VkExternalMemoryHandleTypeFlagBits type)
{
    VkExternalMemoryProperties properties = {.compatibleHandleTypes = type};
    if (type & (HANDLE_FILE | HANDLE_POINTERS))
        properties.externalMemoryFeatures = VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
    if (type & HANDLE_FILE) {
        properties.externalMemoryFeatures |= VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT;
        properties.exportFromImportedHandleTypes = type;
    }
    return properties;
}

void inlay_GetPhysicalDeviceExternalBufferProperties(VkPhysicalDevice physical_device,
                                                     const VkPhysicalDeviceExternalBufferInfo *info,
                                                     VkExternalBufferProperties *properties)
{
    /* These read into MEMORY_SLACK, which the application's memory may lack. An image holds its own. */
    const VkBufferUsageFlags reads_beyond = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT |
                                            VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT |
                                            VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT;
    properties->externalMemoryProperties = external_memory_properties(info->handleType);
    if (info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT ||
        (info->handleType & HANDLE_POINTERS && buffer_usage(info->usage, info->pNext) & reads_beyond))
        properties->externalMemoryProperties =
            (VkExternalMemoryProperties){.compatibleHandleTypes = info->handleType};
}
