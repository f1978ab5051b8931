#include "pipelines/shader_module.h"

#include "debug/check_mode.h"

VkResult inlay_CreateShaderModule(VkDevice device, const VkShaderModuleCreateInfo *info,
                                  const VkAllocationCallbacks *allocator, VkShaderModule *handle)
{
    VkResult result = is_checked(device)
                          ? checker_validate(device->hooks.checker, info->pCode, info->codeSize)
                          : VK_SUCCESS;
    if (result != VK_SUCCESS)
        return result;
    VkShaderModule module = object_create(device, allocator, sizeof *module + info->codeSize);
    if (!module)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    module->word_count = info->codeSize / sizeof(uint32_t);
    if (module->word_count)
        memcpy(module->words, info->pCode, info->codeSize);
    *handle = module;
    return VK_SUCCESS;
}

void inlay_DestroyShaderModule(VkDevice device, VkShaderModule module, const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, module);
}
