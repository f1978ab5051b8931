#include "gpu.h"

#include <stdatomic.h>
#include <stdio.h>

Gpu gpu;

static VkDebugUtilsMessengerEXT messenger;
static atomic_uint validation_messages;
static VkQueue queue;
static VkCommandPool command_pool;
static VkFence fence;

static struct Owned {
    VkObjectType type;
    void *handle;
} *owned;
static size_t owned_count, owned_capacity;

static VKAPI_ATTR VkBool32 VKAPI_CALL on_validation_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                                            VkDebugUtilsMessageTypeFlagsEXT type,
                                                            const VkDebugUtilsMessengerCallbackDataEXT *data,
                                                            void *user)
{
    (void)severity, (void)type, (void)user;
    if (validation_messages++ < 10)
        fprintf(stderr, "%s\n", data->pMessage);
    return VK_FALSE;
}

static void create_instance(void)
{
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                     .apiVersion = VK_API_VERSION_1_3};
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                 .pApplicationInfo = &application};
    if (!options.validate) {
        VK(vkCreateInstance(&info, NULL, &gpu.instance));
        return;
    }

    const char *layer = "VK_LAYER_KHRONOS_validation";
    const char *extensions[] = {VK_EXT_DEBUG_UTILS_EXTENSION_NAME, VK_EXT_VALIDATION_FEATURES_EXTENSION_NAME};
    VkValidationFeatureEnableEXT synchronization =
        VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT;
    VkValidationFeaturesEXT features = {.sType = VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
                                        .enabledValidationFeatureCount = 1,
                                        .pEnabledValidationFeatures = &synchronization};
    info.pNext = &features;
    info.enabledLayerCount = 1;
    info.ppEnabledLayerNames = &layer;
    info.enabledExtensionCount = COUNT(extensions);
    info.ppEnabledExtensionNames = extensions;
    VK(vkCreateInstance(&info, NULL, &gpu.instance));

    VkDebugUtilsMessengerCreateInfoEXT listener = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .messageSeverity =
            VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType =
            VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_TYPE_PERFORMANCE_BIT_EXT,
        .pfnUserCallback = on_validation_message};
    PFN_vkCreateDebugUtilsMessengerEXT create = (PFN_vkCreateDebugUtilsMessengerEXT)vkGetInstanceProcAddr(
        gpu.instance, "vkCreateDebugUtilsMessengerEXT");
    VK(create(gpu.instance, &listener, NULL, &messenger));
}

static VkPhysicalDevice choose_physical_device(void)
{
    uint32_t count = 0;
    VK(vkEnumeratePhysicalDevices(gpu.instance, &count, NULL));
    if (count != 1)
        fail("found %u devices; set VK_ICD_FILENAMES to the manifest of one driver", count);
    VkPhysicalDevice physical;
    VK(vkEnumeratePhysicalDevices(gpu.instance, &count, &physical));

    VkPhysicalDeviceSubgroupProperties subgroups = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SUBGROUP_PROPERTIES};
    VkPhysicalDeviceDriverProperties driver = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES,
                                               .pNext = &subgroups};
    VkPhysicalDeviceProperties2 all = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
                                       .pNext = &driver};
    vkGetPhysicalDeviceProperties2(physical, &all);
    if (all.properties.apiVersion < VK_API_VERSION_1_3)
        fail("%s does not offer Vulkan 1.3", all.properties.deviceName);
    snprintf(gpu.description, sizeof gpu.description, "%s%s%s", all.properties.deviceName,
             driver.driverInfo[0] ? ", " : "", driver.driverInfo);
    gpu.subgroup_size = subgroups.subgroupSize;
    gpu.limits = all.properties.limits;
    vkGetPhysicalDeviceMemoryProperties(physical, &gpu.memory);
    return physical;
}

static uint32_t choose_queue_family(VkPhysicalDevice physical)
{
    const VkQueueFlags needed = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
    VkQueueFamilyProperties families[16];
    uint32_t count = COUNT(families);
    vkGetPhysicalDeviceQueueFamilyProperties(physical, &count, families);
    for (uint32_t i = 0; i < count; i++)
        if ((families[i].queueFlags & needed) == needed)
            return i;
    fail("no queue does both graphics and compute");
}

void gpu_open(void)
{
    gpu_open_with((Needs){0});
}

void gpu_open_with(Needs needs)
{
    create_instance();
    gpu.physical = choose_physical_device();
    uint32_t family = choose_queue_family(gpu.physical);

    VkPhysicalDeviceVulkan13Features features13 = {.sType =
                                                       VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
                                                   .pNext = needs.feature_chain,
                                                   .inlineUniformBlock = VK_TRUE,
                                                   .shaderDemoteToHelperInvocation = VK_TRUE,
                                                   .shaderTerminateInvocation = VK_TRUE,
                                                   .synchronization2 = VK_TRUE,
                                                   .dynamicRendering = VK_TRUE,
                                                   .maintenance4 = VK_TRUE};
    needs.features.independentBlend = VK_TRUE;
    uint32_t extension_count = 0;
    while (extension_count < COUNT(needs.extensions) && needs.extensions[extension_count])
        extension_count++;
    VkDeviceQueueCreateInfo queue_info = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                          .queueFamilyIndex = family,
                                          .queueCount = 1,
                                          .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo device_info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                      .pNext = &features13,
                                      .queueCreateInfoCount = 1,
                                      .pQueueCreateInfos = &queue_info,
                                      .enabledExtensionCount = extension_count,
                                      .ppEnabledExtensionNames = needs.extensions,
                                      .pEnabledFeatures = &needs.features};
    VkResult created = vkCreateDevice(gpu.physical, &device_info, NULL, &gpu.device);
    if (created == VK_ERROR_EXTENSION_NOT_PRESENT || created == VK_ERROR_FEATURE_NOT_PRESENT)
        unsupported(created == VK_ERROR_EXTENSION_NOT_PRESENT ? needs.extensions[0] : "a feature");
    VK(created);
    vkGetDeviceQueue(gpu.device, family, 0, &queue);

    VkCommandPoolCreateInfo pool_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                         .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                                         .queueFamilyIndex = family};
    VK(vkCreateCommandPool(gpu.device, &pool_info, NULL, &command_pool));
    VkFenceCreateInfo fence_info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VK(vkCreateFence(gpu.device, &fence_info, NULL, &fence));
}

void gpu_close(void)
{
    VK(vkDeviceWaitIdle(gpu.device));
    vkDestroyCommandPool(gpu.device, command_pool, NULL);
    vkDestroyFence(gpu.device, fence, NULL);
    gpu_release(0);
    vkDestroyDevice(gpu.device, NULL);
    if (messenger) {
        PFN_vkDestroyDebugUtilsMessengerEXT destroy =
            (PFN_vkDestroyDebugUtilsMessengerEXT)vkGetInstanceProcAddr(gpu.instance,
                                                                       "vkDestroyDebugUtilsMessengerEXT");
        destroy(gpu.instance, messenger, NULL);
    }
    vkDestroyInstance(gpu.instance, NULL);
    if (validation_messages)
        fail("%u messages from the validation layer", validation_messages);
}

void gpu_own(VkObjectType type, void *handle)
{
    if (owned_count == owned_capacity) {
        owned_capacity = owned_capacity * 2 + 64;
        struct Owned *grown = realloc(owned, owned_capacity * sizeof *owned);
        if (!grown)
            fail("out of memory");
        owned = grown;
    }
    owned[owned_count++] = (struct Owned){type, handle};
}

size_t gpu_mark(void)
{
    return owned_count;
}

void gpu_release(size_t mark)
{
#define DESTROY(type, function) \
    case VK_OBJECT_TYPE_##type: function(gpu.device, object.handle, NULL); break

    while (owned_count > mark) {
        struct Owned object = owned[--owned_count];
        switch (object.type) {
            DESTROY(ACCELERATION_STRUCTURE_KHR, DEVICE_FUNCTION(vkDestroyAccelerationStructureKHR));
            DESTROY(BUFFER, vkDestroyBuffer);
            DESTROY(DESCRIPTOR_POOL, vkDestroyDescriptorPool);
            DESTROY(DESCRIPTOR_SET_LAYOUT, vkDestroyDescriptorSetLayout);
            DESTROY(DESCRIPTOR_UPDATE_TEMPLATE, vkDestroyDescriptorUpdateTemplate);
            DESTROY(DEVICE_MEMORY, vkFreeMemory);
            DESTROY(FRAMEBUFFER, vkDestroyFramebuffer);
            DESTROY(IMAGE, vkDestroyImage);
            DESTROY(IMAGE_VIEW, vkDestroyImageView);
            DESTROY(PIPELINE, vkDestroyPipeline);
            DESTROY(PIPELINE_LAYOUT, vkDestroyPipelineLayout);
            DESTROY(RENDER_PASS, vkDestroyRenderPass);
            DESTROY(SAMPLER, vkDestroySampler);
            DESTROY(SHADER_MODULE, vkDestroyShaderModule);
        default: fail("cannot destroy an object of type %d", object.type);
        }
    }
#undef DESTROY
}

VkCommandBuffer commands_create(void)
{
    VkCommandBufferAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                        .commandPool = command_pool,
                                        .commandBufferCount = 1};
    VkCommandBuffer commands;
    VK(vkAllocateCommandBuffers(gpu.device, &info, &commands));
    return commands;
}

void commands_begin(VkCommandBuffer commands, VkCommandBufferUsageFlags usage)
{
    VkCommandBufferBeginInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, .flags = usage};
    VK(vkBeginCommandBuffer(commands, &info));
}

void commands_submit_and_wait(VkCommandBuffer commands)
{
    VkSubmitInfo info = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    VK(vkQueueSubmit(queue, 1, &info, fence));
    VK(vkWaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX));
    VK(vkResetFences(gpu.device, 1, &fence));
}

VkCommandBuffer once_begin(void)
{
    VkCommandBuffer commands = commands_create();
    commands_begin(commands, VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT);
    return commands;
}

void once_finish(VkCommandBuffer commands)
{
    VK(vkEndCommandBuffer(commands));
    commands_submit_and_wait(commands);
    vkFreeCommandBuffers(gpu.device, command_pool, 1, &commands);
}
