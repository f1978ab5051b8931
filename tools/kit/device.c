/* The instance, the device with its features, and the command buffer. */
#include "kit.h"
#include "owned.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

Gpu gpu;
static VkDebugUtilsMessengerEXT messenger;

/* A feature structure, and the core version or extension that brings it. */
typedef struct {
    VkStructureType type;
    size_t size;
    uint32_t core_version;
    const char *extension;
} Features;

#define FEATURES(TYPE, Name) VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_##TYPE, sizeof(VkPhysicalDevice##Name)
static const Features known_features[] = {
    {FEATURES(VULKAN_1_1_FEATURES, Vulkan11Features), VK_API_VERSION_1_2},
    {FEATURES(VULKAN_1_2_FEATURES, Vulkan12Features), VK_API_VERSION_1_2},
    {FEATURES(VULKAN_1_3_FEATURES, Vulkan13Features), VK_API_VERSION_1_3},
    {FEATURES(VULKAN_1_4_FEATURES, Vulkan14Features), VK_API_VERSION_1_4},
#include "feature_structures.inc"
};

static bool is_default(const Features *features)
{
    static const char *const names[] = {"VK_EXT_inline_uniform_block", "VK_EXT_mutable_descriptor_type",
                                        "VK_VALVE_mutable_descriptor_type", "VK_EXT_robustness2"};
    for (size_t i = 0; features->extension && i < COUNT_OF(names); i++)
        if (strcmp(names[i], features->extension) == 0)
            return true;
    return false;
}

void gpu_fail(const char *format, ...)
{
    static char message[4096];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    gpu.options.fail(message);
    abort();
}

void gpu_check(VkResult result, const char *call, const char *file, int line)
{
    if (result != VK_SUCCESS)
        gpu_fail("%s:%d: VkResult %d from %s", file, line, result, call);
}

static void create_instance(void)
{
    VkDebugUtilsMessengerCreateInfoEXT listener = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .pNext = gpu.options.instance_chain,
        .messageSeverity =
            VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
        .pfnUserCallback = gpu.options.validate,
    };
    bool validate = gpu.options.validate;
    const char *extensions[COUNT_OF(gpu.options.instance_extensions) + 1] = {
        VK_EXT_DEBUG_UTILS_EXTENSION_NAME};
    uint32_t extension_count = validate;
    for (size_t i = 0; i < COUNT_OF(gpu.options.instance_extensions) && gpu.options.instance_extensions[i];
         i++)
        extensions[extension_count++] = gpu.options.instance_extensions[i];
    VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pNext = validate ? &listener : gpu.options.instance_chain,
        .pApplicationInfo =
            &(VkApplicationInfo){VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = gpu.options.api_version},
        .enabledLayerCount = validate && !gpu.options.without_layer,
        .ppEnabledLayerNames = (const char *[]){"VK_LAYER_KHRONOS_validation"},
        .enabledExtensionCount = extension_count,
        .ppEnabledExtensionNames = extensions,
    };
    VK(vkCreateInstance(&info, NULL, &gpu.instance));
    if (validate) {
        listener.pNext = NULL;
        PFN_vkVoidFunction create = vkGetInstanceProcAddr(gpu.instance, "vkCreateDebugUtilsMessengerEXT");
        VK(((PFN_vkCreateDebugUtilsMessengerEXT)create)(gpu.instance, &listener, NULL, &messenger));
    }
    uint32_t count = 1;
    if (vkEnumeratePhysicalDevices(gpu.instance, &count, &gpu.physical_device) < 0 || count == 0)
        gpu_fail("the Vulkan loader found no device");
    vkGetPhysicalDeviceProperties(gpu.physical_device, &gpu.properties);
}

static bool is_core(const Features *features)
{
    return features->core_version && features->core_version <= gpu.options.api_version;
}

static uint32_t choose_extensions(const char **names)
{
    uint32_t count = 0, offered_count;
    for (; count < COUNT_OF(gpu.options.extensions) && gpu.options.extensions[count]; count++)
        names[count] = gpu.options.extensions[count];
    if (count != 0)
        return count;
    VK(vkEnumerateDeviceExtensionProperties(gpu.physical_device, NULL, &offered_count, NULL));
    VkExtensionProperties *offered = scratch(offered_count * sizeof *offered);
    VK(vkEnumerateDeviceExtensionProperties(gpu.physical_device, NULL, &offered_count, offered));
    for (const Features *row = known_features; row != known_features + COUNT_OF(known_features); row++)
        for (uint32_t i = 0; is_default(row) && !is_core(row) && i < offered_count; i++)
            if (strcmp(offered[i].extensionName, row->extension) == 0)
                names[count++] = row->extension;
    return count;
}

static void *find_structure(void *chain, VkStructureType type)
{
    VkBaseOutStructure *structure = chain;
    while (structure && structure->sType != type)
        structure = structure->pNext;
    return structure;
}

static void chain_features(VkPhysicalDeviceFeatures2 *all, const char **extensions, uint32_t extension_count)
{
    for (const Features *row = known_features; row != known_features + COUNT_OF(known_features); row++) {
        bool wanted = !row->extension && is_core(row);
        for (uint32_t i = 0; row->extension && !is_core(row) && i < extension_count; i++)
            wanted |= strcmp(extensions[i], row->extension) == 0;
        if (wanted && !find_structure(all, row->type)) {
            VkBaseOutStructure *structure = scratch(row->size);
            *structure = (VkBaseOutStructure){row->type, all->pNext};
            all->pNext = structure;
        }
    }
}

static void disable_robustness(VkPhysicalDeviceFeatures2 *all)
{
    VkPhysicalDeviceVulkan13Features *core =
        find_structure(all, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES);
    VkPhysicalDeviceRobustness2FeaturesEXT *second =
        find_structure(all, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT);
    all->features.robustBufferAccess = VK_FALSE;
    if (core)
        core->robustImageAccess = VK_FALSE;
    if (second)
        second->robustBufferAccess2 = second->robustImageAccess2 = VK_FALSE;
}

static void create_device(void)
{
    const char *extensions[COUNT_OF(known_features) + COUNT_OF(gpu.options.extensions)];
    uint32_t extension_count = choose_extensions(extensions);
    VkPhysicalDeviceFeatures2 features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
    chain_features(&features, extensions, extension_count);
    vkGetPhysicalDeviceFeatures2(gpu.physical_device, &features);
    if (gpu.options.without_robustness)
        disable_robustness(&features);
    VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = &features,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &(VkDeviceQueueCreateInfo){VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                                        .queueCount = 1, .pQueuePriorities = &(float){1}},
        .enabledExtensionCount = extension_count,
        .ppEnabledExtensionNames = extensions,
    };
    VK(vkCreateDevice(gpu.physical_device, &info, NULL, &gpu.device));
    vkGetDeviceQueue(gpu.device, 0, 0, &gpu.queue);
}

static void begin_commands(void)
{
    VK(vkBeginCommandBuffer(gpu.commands,
                            &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
}

void gpu_open(const GpuOptions *options)
{
    gpu = (Gpu){.options = *options};
    if (!options->api_version)
        gpu.options.api_version = VK_API_VERSION_1_3;
    create_instance();
    create_device();
    VkCommandPoolCreateInfo pool = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT};
    VK(vkCreateCommandPool(gpu.device, &pool, NULL, &gpu.command_pool));
    VkCommandBufferAllocateInfo commands = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandPool = gpu.command_pool, .commandBufferCount = 1};
    VK(vkAllocateCommandBuffers(gpu.device, &commands, &gpu.commands));
    begin_commands();
}

void gpu_close(void)
{
    if (gpu.device) {
        vkDeviceWaitIdle(gpu.device);
        vkDestroyCommandPool(gpu.device, gpu.command_pool, NULL);
    }
    destroy_all_owned();
    vkDestroyDevice(gpu.device, NULL);
    if (messenger) {
        PFN_vkVoidFunction destroy = vkGetInstanceProcAddr(gpu.instance, "vkDestroyDebugUtilsMessengerEXT");
        ((PFN_vkDestroyDebugUtilsMessengerEXT)destroy)(gpu.instance, messenger, NULL);
        messenger = VK_NULL_HANDLE;
    }
    vkDestroyInstance(gpu.instance, NULL);
    gpu = (Gpu){.options = gpu.options};
}

void barrier(void)
{
    VkMemoryBarrier all = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                           .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    vkCmdPipelineBarrier(gpu.commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &all, 0, NULL,
                         0, NULL);
}

void submit(void)
{
    barrier();
    VK(vkEndCommandBuffer(gpu.commands));
    VkSubmitInfo info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                         .pCommandBuffers = &gpu.commands};
    VK(vkQueueSubmit(gpu.queue, 1, &info, VK_NULL_HANDLE));
    VK(vkQueueWaitIdle(gpu.queue));
    begin_commands();
}
