#include "device.h"

#include "spirv_tools.h"

#include <vulkan/vulkan.h>

#define CHECK(call) check(call, #call)
#define INFO(Name, NAME, ...)                          \
    &(Vk##Name)                                        \
    {                                                  \
        .sType = VK_STRUCTURE_TYPE_##NAME, __VA_ARGS__ \
    }

static const VkFormat colour_format = VK_FORMAT_R32_UINT;
static const VkShaderStageFlags stages = VK_SHADER_STAGE_COMPUTE_BIT | VK_SHADER_STAGE_FRAGMENT_BIT;
static const VkImageSubresourceRange whole_image = {
    .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1};

/* One triangle over the whole frame. */
static const char vertex_shader[] = "OpCapability Shader\n"
                                    "OpMemoryModel Logical GLSL450\n"
                                    "OpEntryPoint Vertex %main \"main\" %index %position\n"
                                    "OpDecorate %index BuiltIn VertexIndex\n"
                                    "OpDecorate %position BuiltIn Position\n"
                                    "%void = OpTypeVoid\n"
                                    "%signature = OpTypeFunction %void\n"
                                    "%uint = OpTypeInt 32 0\n"
                                    "%float = OpTypeFloat 32\n"
                                    "%vec4 = OpTypeVector %float 4\n"
                                    "%input = OpTypePointer Input %uint\n"
                                    "%output = OpTypePointer Output %vec4\n"
                                    "%index = OpVariable %input Input\n"
                                    "%position = OpVariable %output Output\n"
                                    "%zero = OpConstant %float 0\n"
                                    "%one = OpConstant %float 1\n"
                                    "%near = OpConstant %float -1\n"
                                    "%far = OpConstant %float 3\n"
                                    "%xs = OpConstantComposite %vec4 %near %far %near %near\n"
                                    "%ys = OpConstantComposite %vec4 %near %near %far %near\n"
                                    "%main = OpFunction %void None %signature\n"
                                    "%start = OpLabel\n"
                                    "%i = OpLoad %uint %index\n"
                                    "%x = OpVectorExtractDynamic %float %xs %i\n"
                                    "%y = OpVectorExtractDynamic %float %ys %i\n"
                                    "%corner = OpCompositeConstruct %vec4 %x %y %zero %one\n"
                                    "OpStore %position %corner\n"
                                    "OpReturn\n"
                                    "OpFunctionEnd\n";

struct Device {
    VkInstance instance;
    VkDebugUtilsMessengerEXT messenger;
    VkPhysicalDevice physical;
    VkDevice device;
    VkQueue queue;
    VkBuffer buffer;
    VkImage image;
    VkImageView view;
    VkDeviceMemory buffer_memory, image_memory;
    VkDeviceAddress address;
    void *mapped;
    VkDescriptorSetLayout set_layout;
    VkPipelineLayout layout;
    VkDescriptorPool descriptor_pool;
    VkDescriptorSet set;
    VkCommandPool command_pool;
    VkCommandBuffer commands;
    VkShaderModule vertex_module;
    VkPipeline first_drawing; /* kept, so that the driver need not compile the vertex shader again */
    uint32_t subgroup_size;
    bool is_inlay;
    char complaint[256];
};

static void check(VkResult result, const char *call)
{
    if (result != VK_SUCCESS)
        give_up("%.*s returned %d", (int)strcspn(call, "("), call, result);
}

static VkBool32 keep_complaint(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                               VkDebugUtilsMessageTypeFlagsEXT types,
                               const VkDebugUtilsMessengerCallbackDataEXT *data, void *context)
{
    Device *device = context;
    snprintf(device->complaint, sizeof device->complaint, "%s", data->pMessage);
    return VK_FALSE;
}

static void create_instance(Device *d)
{
    CHECK(vkCreateInstance(
        INFO(InstanceCreateInfo, INSTANCE_CREATE_INFO,
             .pApplicationInfo = INFO(ApplicationInfo, APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_3),
             .enabledExtensionCount = 1,
             .ppEnabledExtensionNames = (const char *[]){VK_EXT_DEBUG_UTILS_EXTENSION_NAME}),
        NULL, &d->instance));
    PFN_vkCreateDebugUtilsMessengerEXT create = (PFN_vkCreateDebugUtilsMessengerEXT)vkGetInstanceProcAddr(
        d->instance, "vkCreateDebugUtilsMessengerEXT");
    CHECK(create(d->instance,
                 INFO(DebugUtilsMessengerCreateInfoEXT, DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
                      .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
                      .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
                      .pfnUserCallback = keep_complaint, .pUserData = d),
                 NULL, &d->messenger));
    if (vkEnumeratePhysicalDevices(d->instance, &(uint32_t){1}, &d->physical) < 0 || !d->physical)
        give_up("the driver has no device");
}

static void create_device(Device *d)
{
    VkPhysicalDeviceVulkan11Properties subgroups = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES};
    VkPhysicalDeviceProperties2 *all =
        INFO(PhysicalDeviceProperties2, PHYSICAL_DEVICE_PROPERTIES_2, .pNext = &subgroups);
    vkGetPhysicalDeviceProperties2(d->physical, all);
    d->subgroup_size = subgroups.subgroupSize;
    d->is_inlay = strstr(all->properties.deviceName, "Inlay") != NULL;

    void *chain = INFO(PhysicalDeviceVulkan11Features, PHYSICAL_DEVICE_VULKAN_1_1_FEATURES);
    chain = INFO(PhysicalDeviceVulkan12Features, PHYSICAL_DEVICE_VULKAN_1_2_FEATURES, .pNext = chain);
    chain = INFO(PhysicalDeviceVulkan13Features, PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, .pNext = chain);
    chain = INFO(PhysicalDeviceFeatures2, PHYSICAL_DEVICE_FEATURES_2, .pNext = chain);
    vkGetPhysicalDeviceFeatures2(d->physical, chain);
    CHECK(vkCreateDevice(d->physical,
                         INFO(DeviceCreateInfo, DEVICE_CREATE_INFO, .pNext = chain, .queueCreateInfoCount = 1,
                              .pQueueCreateInfos = INFO(DeviceQueueCreateInfo, DEVICE_QUEUE_CREATE_INFO,
                                                        .queueCount = 1, .pQueuePriorities = &(float){1})),
                         NULL, &d->device));
    vkGetDeviceQueue(d->device, 0, 0, &d->queue);
}

/* In a software driver, the first type of memory is coherent and suits everything. */
static VkDeviceMemory allocate(Device *d, VkDeviceSize size)
{
    VkDeviceMemory memory;
    CHECK(vkAllocateMemory(d->device,
                           INFO(MemoryAllocateInfo, MEMORY_ALLOCATE_INFO, .allocationSize = size,
                                .pNext = INFO(MemoryAllocateFlagsInfo, MEMORY_ALLOCATE_FLAGS_INFO,
                                              .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT)),
                           NULL, &memory));
    return memory;
}

static void create_buffer(Device *d)
{
    CHECK(vkCreateBuffer(d->device,
                         INFO(BufferCreateInfo, BUFFER_CREATE_INFO, .size = MAX_BUFFER_BYTES,
                              .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                                       VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
                                       VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT),
                         NULL, &d->buffer));
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(d->device, d->buffer, &needs);
    d->buffer_memory = allocate(d, needs.size);
    CHECK(vkBindBufferMemory(d->device, d->buffer, d->buffer_memory, 0));
    CHECK(vkMapMemory(d->device, d->buffer_memory, 0, VK_WHOLE_SIZE, 0, &d->mapped));
    d->address = vkGetBufferDeviceAddress(
        d->device, INFO(BufferDeviceAddressInfo, BUFFER_DEVICE_ADDRESS_INFO, .buffer = d->buffer));
}

static void create_frame(Device *d)
{
    CHECK(vkCreateImage(d->device,
                        INFO(ImageCreateInfo, IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
                             .format = colour_format, .extent = {FRAME_SIDE, FRAME_SIDE, 1}, .mipLevels = 1,
                             .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT,
                             .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT),
                        NULL, &d->image));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(d->device, d->image, &needs);
    d->image_memory = allocate(d, needs.size);
    CHECK(vkBindImageMemory(d->device, d->image, d->image_memory, 0));
    CHECK(vkCreateImageView(d->device,
                            INFO(ImageViewCreateInfo, IMAGE_VIEW_CREATE_INFO, .image = d->image,
                                 .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = colour_format,
                                 .subresourceRange = whole_image),
                            NULL, &d->view));
}

static VkDescriptorSetLayoutBinding describe_binding(Binding binding)
{
    return (VkDescriptorSetLayoutBinding){
        .binding = binding,
        .descriptorType = binding == BINDING_UNIFORMS ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
                                                      : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
        .descriptorCount = binding == BINDING_RECORD_ARRAY ? RECORD_DESCRIPTORS : 1,
        .stageFlags = stages,
    };
}

static void create_set(Device *d)
{
    VkDescriptorSetLayoutBinding bindings[BINDING_COUNT];
    VkDescriptorPoolSize sizes[BINDING_COUNT];
    for (Binding i = 0; i < BINDING_COUNT; i++) {
        bindings[i] = describe_binding(i);
        sizes[i] = (VkDescriptorPoolSize){bindings[i].descriptorType, bindings[i].descriptorCount};
    }
    CHECK(vkCreateDescriptorSetLayout(d->device,
                                      INFO(DescriptorSetLayoutCreateInfo, DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                           .bindingCount = BINDING_COUNT, .pBindings = bindings),
                                      NULL, &d->set_layout));
    CHECK(vkCreatePipelineLayout(
        d->device,
        INFO(PipelineLayoutCreateInfo, PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1,
             .pSetLayouts = &d->set_layout, .pushConstantRangeCount = 1,
             .pPushConstantRanges = &(VkPushConstantRange){.stageFlags = stages, .size = PUSH_BYTES}),
        NULL, &d->layout));
    CHECK(vkCreateDescriptorPool(d->device,
                                 INFO(DescriptorPoolCreateInfo, DESCRIPTOR_POOL_CREATE_INFO, .maxSets = 1,
                                      .poolSizeCount = BINDING_COUNT, .pPoolSizes = sizes),
                                 NULL, &d->descriptor_pool));
    CHECK(vkAllocateDescriptorSets(d->device,
                                   INFO(DescriptorSetAllocateInfo, DESCRIPTOR_SET_ALLOCATE_INFO,
                                        .descriptorPool = d->descriptor_pool, .descriptorSetCount = 1,
                                        .pSetLayouts = &d->set_layout),
                                   &d->set));
}

static VkShaderModule create_module(Device *d, const Words *module)
{
    VkShaderModule made;
    CHECK(vkCreateShaderModule(d->device,
                               INFO(ShaderModuleCreateInfo, SHADER_MODULE_CREATE_INFO,
                                    .codeSize = module->count * sizeof(uint32_t), .pCode = module->words),
                               NULL, &made));
    return made;
}

Device *open_device(const char *setting, const char *value)
{
    Device *d = calloc(1, sizeof *d);
    if (!d)
        give_up("out of memory");
    bool overrides = setting && !getenv(setting);
    if (overrides)
        setenv(setting, value, true);
    create_instance(d);
    if (overrides)
        unsetenv(setting);
    create_device(d);
    create_buffer(d);
    create_frame(d);
    create_set(d);
    CHECK(vkCreateCommandPool(d->device, INFO(CommandPoolCreateInfo, COMMAND_POOL_CREATE_INFO), NULL,
                              &d->command_pool));
    CHECK(vkAllocateCommandBuffers(d->device,
                                   INFO(CommandBufferAllocateInfo, COMMAND_BUFFER_ALLOCATE_INFO,
                                        .commandPool = d->command_pool, .commandBufferCount = 1),
                                   &d->commands));
    Words vertex = assemble_text(vertex_shader);
    d->vertex_module = create_module(d, &vertex);
    free(vertex.words);
    return d;
}

void close_device(Device *d)
{
    vkDestroyPipeline(d->device, d->first_drawing, NULL);
    vkDestroyShaderModule(d->device, d->vertex_module, NULL);
    vkDestroyCommandPool(d->device, d->command_pool, NULL);
    vkDestroyDescriptorPool(d->device, d->descriptor_pool, NULL);
    vkDestroyPipelineLayout(d->device, d->layout, NULL);
    vkDestroyDescriptorSetLayout(d->device, d->set_layout, NULL);
    vkDestroyImageView(d->device, d->view, NULL);
    vkDestroyImage(d->device, d->image, NULL);
    vkDestroyBuffer(d->device, d->buffer, NULL);
    vkFreeMemory(d->device, d->image_memory, NULL);
    vkFreeMemory(d->device, d->buffer_memory, NULL);
    vkDestroyDevice(d->device, NULL);
    PFN_vkDestroyDebugUtilsMessengerEXT destroy = (PFN_vkDestroyDebugUtilsMessengerEXT)vkGetInstanceProcAddr(
        d->instance, "vkDestroyDebugUtilsMessengerEXT");
    destroy(d->instance, d->messenger, NULL);
    vkDestroyInstance(d->instance, NULL);
    free(d);
}

bool is_inlay(const Device *device)
{
    return device->is_inlay;
}

uint32_t subgroup_size(const Device *device)
{
    return device->subgroup_size;
}

/* ---- Running a program ---- */

static VkPipelineShaderStageCreateInfo stage_of(VkShaderStageFlagBits stage, VkShaderModule module)
{
    return *INFO(PipelineShaderStageCreateInfo, PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = stage,
                 .module = module, .pName = "main");
}

static VkResult create_drawing(Device *d, const Program *program, VkShaderModule module, VkPipeline *pipeline)
{
    VkPipelineShaderStageCreateInfo both[] = {stage_of(VK_SHADER_STAGE_VERTEX_BIT, d->vertex_module),
                                              stage_of(VK_SHADER_STAGE_FRAGMENT_BIT, module)};
    VkViewport viewport = {.width = FRAME_SIDE, .height = FRAME_SIDE, .maxDepth = 1};
    VkRect2D scissor = {.extent = {program->size[0], program->size[1]}};
    VkPipelineColorBlendAttachmentState blend = {.colorWriteMask = VK_COLOR_COMPONENT_R_BIT};
    VkGraphicsPipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .pNext = INFO(PipelineRenderingCreateInfo, PIPELINE_RENDERING_CREATE_INFO, .colorAttachmentCount = 1,
                      .pColorAttachmentFormats = &colour_format),
        .stageCount = COUNT_OF(both),
        .pStages = both,
        .pVertexInputState =
            INFO(PipelineVertexInputStateCreateInfo, PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO),
        .pInputAssemblyState =
            INFO(PipelineInputAssemblyStateCreateInfo, PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
                 .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST),
        .pViewportState =
            INFO(PipelineViewportStateCreateInfo, PIPELINE_VIEWPORT_STATE_CREATE_INFO, .viewportCount = 1,
                 .pViewports = &viewport, .scissorCount = 1, .pScissors = &scissor),
        .pRasterizationState = INFO(PipelineRasterizationStateCreateInfo,
                                    PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1),
        .pMultisampleState = INFO(PipelineMultisampleStateCreateInfo, PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
                                  .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT),
        .pColorBlendState = INFO(PipelineColorBlendStateCreateInfo, PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
                                 .attachmentCount = 1, .pAttachments = &blend),
        .layout = d->layout,
    };
    return vkCreateGraphicsPipelines(d->device, VK_NULL_HANDLE, 1, &info, NULL, pipeline);
}

static VkResult create_pipeline(Device *d, const Program *program, const Words *words, VkPipeline *pipeline)
{
    VkShaderModule module = create_module(d, words);
    VkComputePipelineCreateInfo *compute =
        INFO(ComputePipelineCreateInfo, COMPUTE_PIPELINE_CREATE_INFO,
             .stage = stage_of(VK_SHADER_STAGE_COMPUTE_BIT, module), .layout = d->layout);
    VkResult result = program->is_fragment
                          ? create_drawing(d, program, module, pipeline)
                          : vkCreateComputePipelines(d->device, VK_NULL_HANDLE, 1, compute, NULL, pipeline);
    vkDestroyShaderModule(d->device, module, NULL);
    return result;
}

static void write_descriptors(Device *d, const Program *program)
{
    for (Binding binding = 0; binding < BINDING_COUNT; binding++) {
        VkDescriptorSetLayoutBinding layout = describe_binding(binding);
        VkDescriptorBufferInfo ranges[RECORD_DESCRIPTORS];
        for (uint32_t i = 0; i < layout.descriptorCount; i++) {
            Range range = binding_range(program, binding, i);
            ranges[i] =
                (VkDescriptorBufferInfo){.buffer = d->buffer, .offset = range.offset, .range = range.size};
        }
        vkUpdateDescriptorSets(d->device, 1,
                               INFO(WriteDescriptorSet, WRITE_DESCRIPTOR_SET, .dstSet = d->set,
                                    .dstBinding = binding, .descriptorCount = layout.descriptorCount,
                                    .descriptorType = layout.descriptorType, .pBufferInfo = ranges),
                               0, NULL);
    }
}

static void record_barrier(Device *d, VkImageLayout old_layout)
{
    VkAccessFlags any = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
    vkCmdPipelineBarrier(d->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         0, 0, NULL, 0, NULL, 1,
                         INFO(ImageMemoryBarrier, IMAGE_MEMORY_BARRIER, .srcAccessMask = any,
                              .dstAccessMask = any, .oldLayout = old_layout,
                              .newLayout = VK_IMAGE_LAYOUT_GENERAL, .image = d->image,
                              .subresourceRange = whole_image));
}

static void record_draw(Device *d)
{
    record_barrier(d, VK_IMAGE_LAYOUT_UNDEFINED);
    vkCmdBeginRendering(
        d->commands, INFO(RenderingInfo, RENDERING_INFO, .renderArea.extent = {FRAME_SIDE, FRAME_SIDE},
                          .layerCount = 1, .colorAttachmentCount = 1,
                          .pColorAttachments = INFO(
                              RenderingAttachmentInfo, RENDERING_ATTACHMENT_INFO, .imageView = d->view,
                              .imageLayout = VK_IMAGE_LAYOUT_GENERAL, .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                              .clearValue.color.uint32 = {CLEAR_COLOUR})));
    vkCmdDraw(d->commands, 3, 1, 0, 0);
    vkCmdEndRendering(d->commands);
    record_barrier(d, VK_IMAGE_LAYOUT_GENERAL);
    VkBufferImageCopy copy = {
        .imageSubresource = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1},
        .imageExtent = {FRAME_SIDE, FRAME_SIDE, 1},
    };
    vkCmdCopyImageToBuffer(d->commands, d->image, VK_IMAGE_LAYOUT_GENERAL, d->buffer, 1, &copy);
}

static VkResult submit(Device *d, const Program *program, VkPipeline pipeline, const uint8_t *push_constants)
{
    VkPipelineBindPoint point =
        program->is_fragment ? VK_PIPELINE_BIND_POINT_GRAPHICS : VK_PIPELINE_BIND_POINT_COMPUTE;
    VkDeviceAddress records = d->address + binding_range(program, BINDING_RECORDS, 0).offset;
    CHECK(vkResetCommandPool(d->device, d->command_pool, 0));
    CHECK(vkBeginCommandBuffer(d->commands, INFO(CommandBufferBeginInfo, COMMAND_BUFFER_BEGIN_INFO)));
    vkCmdBindPipeline(d->commands, point, pipeline);
    vkCmdBindDescriptorSets(d->commands, point, d->layout, 0, 1, &d->set, 0, NULL);
    vkCmdPushConstants(d->commands, d->layout, stages, 0, PUSH_BYTES, push_constants);
    for (uint32_t i = 0; i < PUSHED_ADDRESSES; i++)
        vkCmdPushConstants(d->commands, d->layout, stages, i * sizeof records, sizeof records, &records);
    if (program->is_fragment)
        record_draw(d);
    else
        vkCmdDispatch(d->commands, program->workgroups[0], program->workgroups[1], program->workgroups[2]);
    CHECK(vkEndCommandBuffer(d->commands));
    CHECK(vkQueueSubmit(
        d->queue, 1, INFO(SubmitInfo, SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &d->commands),
        VK_NULL_HANDLE));
    return vkQueueWaitIdle(d->queue);
}

const char *run_on_device(Device *d, const Program *program, const Words *module, uint8_t *buffer,
                          const uint8_t push_constants[PUSH_BYTES])
{
    d->complaint[0] = '\0';
    VkPipeline pipeline;
    if (create_pipeline(d, program, module, &pipeline) != VK_SUCCESS)
        return "the pipeline was not created";
    write_descriptors(d, program);
    memcpy(d->mapped, buffer, buffer_bytes(program));
    /* A lost device ends the process, and so counts as a crash. */
    CHECK(submit(d, program, pipeline, push_constants));
    memcpy(buffer, d->mapped, buffer_bytes(program));
    if (program->is_fragment && !d->first_drawing)
        d->first_drawing = pipeline;
    else
        vkDestroyPipeline(d->device, pipeline, NULL);
    return d->complaint[0] ? d->complaint : NULL;
}
