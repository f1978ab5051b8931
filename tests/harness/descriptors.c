#include "descriptors.h"

enum { OBSERVED_WORDS = 1024 };

VkDescriptorSetLayoutCreateInfo *harness_declare(uint32_t count, const Declaration *declarations)
{
    VkDescriptorSetLayoutBinding *bindings = scratch(count * sizeof *bindings);
    VkDescriptorBindingFlags *flags = scratch(count * sizeof *flags), any_flags = 0;
    VkMutableDescriptorTypeListEXT *lists = scratch(count * sizeof *lists);
    bool any_lists = false;
    for (uint32_t i = 0; i < count; i++) {
        Declaration given = declarations[i];
        bindings[i] = (VkDescriptorSetLayoutBinding){given.number, given.type, given.count,
                                                     VK_SHADER_STAGE_COMPUTE_BIT, given.immutable_samplers};
        flags[i] = given.flags;
        size_t list_bytes = given.types.descriptorTypeCount * sizeof(VkDescriptorType);
        lists[i] = given.types;
        if (list_bytes) /* the caller's list may be a literal that ends with its function */
            lists[i].pDescriptorTypes = memcpy(scratch(list_bytes), given.types.pDescriptorTypes, list_bytes);
        any_flags |= given.flags;
        any_lists |= given.type == MUTABLE;
    }
    VkDescriptorSetLayoutCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                            .bindingCount = count, .pBindings = bindings};
    if (any_flags & AFTER_BIND)
        info.flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT;
    if (any_flags)
        info.pNext =
            KEPT(VkDescriptorSetLayoutBindingFlagsCreateInfo,
                 VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, NULL, count, flags);
    if (any_lists) {
        const void *next = info.pNext;
        info.pNext = KEPT(VkMutableDescriptorTypeCreateInfoEXT,
                          VK_STRUCTURE_TYPE_MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT, next, count, lists);
    }
    return memcpy(scratch(sizeof info), &info, sizeof info);
}

VkDescriptorSetLayout make_set_layout(const VkDescriptorSetLayoutCreateInfo *info)
{
    VkDescriptorSetLayout layout;
    VK(vkCreateDescriptorSetLayout(gpu.device, info, NULL, &layout));
    return gpu_own(VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT, layout);
}

int64_t query_support(const VkDescriptorSetLayoutCreateInfo *info)
{
    VkDescriptorSetVariableDescriptorCountLayoutSupport variable = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_LAYOUT_SUPPORT,
        .maxVariableDescriptorCount = 1};
    VkDescriptorSetLayoutSupport support = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_SUPPORT, &variable};
    vkGetDescriptorSetLayoutSupport(gpu.device, info, &support);
    return support.supported ? (int64_t)variable.maxVariableDescriptorCount : -1;
}

VkDescriptorPool harness_pool(const PoolOptions *options)
{
    VkMutableDescriptorTypeCreateInfoEXT lists = {VK_STRUCTURE_TYPE_MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT,
                                                  NULL, options->list_count, options->lists};
    VkDescriptorPoolInlineUniformBlockCreateInfo blocks = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO, options->lists ? &lists : NULL,
        options->inline_blocks};
    VkDescriptorPoolCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, &blocks, options->flags,
                                       options->max_sets, .pPoolSizes = options->sizes};
    while (info.poolSizeCount < KIT_MAX_BINDINGS && options->sizes[info.poolSizeCount].descriptorCount != 0)
        info.poolSizeCount++;
    VkDescriptorPool pool;
    VK(vkCreateDescriptorPool(gpu.device, &info, NULL, &pool));
    return gpu_own(VK_OBJECT_TYPE_DESCRIPTOR_POOL, pool);
}

VkResult try_allocate(VkDescriptorPool pool, VkDescriptorSetLayout layout, uint32_t variable_count, Set *set)
{
    VkDescriptorSetVariableDescriptorCountAllocateInfo variable = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO, NULL, 1, &variable_count};
    VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                        variable_count ? &variable : NULL, pool, 1, &layout};
    set->layout = layout;
    return vkAllocateDescriptorSets(gpu.device, &info, &set->handle);
}

Set allocate_from(VkDescriptorPool pool, VkDescriptorSetLayout layout, uint32_t variable_count)
{
    Set set;
    VK(try_allocate(pool, layout, variable_count, &set));
    return set;
}

Set allocate_exactly(const VkDescriptorSetLayoutCreateInfo *info, uint32_t variable_count)
{
    PoolOptions pool = {.max_sets = 1};
    if (info->flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT)
        pool.flags = VK_DESCRIPTOR_POOL_CREATE_UPDATE_AFTER_BIND_BIT;
    if (info->flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_HOST_ONLY_POOL_BIT_EXT)
        pool.flags = VK_DESCRIPTOR_POOL_CREATE_HOST_ONLY_BIT_EXT;
    uint32_t highest = 0, size_count = 0;
    for (uint32_t i = 0; i < info->bindingCount; i++)
        highest = MAX(highest, info->pBindings[i].binding);
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        VkDescriptorSetLayoutBinding binding = info->pBindings[i];
        uint32_t count =
            variable_count && binding.binding == highest ? variable_count : binding.descriptorCount;
        uint32_t place = 0;
        while (place < size_count && pool.sizes[place].type != binding.descriptorType)
            place++;
        pool.sizes[place] =
            (VkDescriptorPoolSize){binding.descriptorType, pool.sizes[place].descriptorCount + count};
        size_count += place == size_count && count != 0;
        pool.inline_blocks += binding.descriptorType == INLINE && count != 0;
    }
    return allocate_from(harness_pool(&pool), make_set_layout(info), variable_count);
}

void write_buffers(Set set, uint32_t number, uint32_t element, VkDescriptorType type, uint32_t count,
                   uint32_t first)
{
    VkDescriptorBufferInfo *buffers = scratch(count * sizeof *buffers);
    for (uint32_t i = 0; i < count; i++)
        buffers[i] = uniform_buffer(buffer_of(first + i)).buffer;
    VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                  NULL,
                                  set.handle,
                                  number,
                                  element,
                                  count,
                                  type,
                                  .pBufferInfo = buffers};
    vkUpdateDescriptorSets(gpu.device, 1, &write, 0, NULL);
}

void copy_descriptors(Place to, Place from, uint32_t count)
{
    VkCopyDescriptorSet copy = {
        .sType = VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET,
        .srcSet = from.set.handle,
        .srcBinding = from.number,
        .srcArrayElement = from.element,
        .dstSet = to.set.handle,
        .dstBinding = to.number,
        .dstArrayElement = to.element,
        .descriptorCount = count,
    };
    vkUpdateDescriptorSets(gpu.device, 0, NULL, 1, &copy);
}

VkDescriptorUpdateTemplate harness_template(VkDescriptorSetLayout layout, uint32_t count,
                                            const VkDescriptorUpdateTemplateEntry *entries)
{
    VkDescriptorUpdateTemplateCreateInfo info = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO, .descriptorUpdateEntryCount = count,
        .pDescriptorUpdateEntries = entries, .descriptorSetLayout = layout};
    VkDescriptorUpdateTemplate update;
    VK(vkCreateDescriptorUpdateTemplate(gpu.device, &info, NULL, &update));
    return gpu_own(VK_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE, update);
}

Buffer buffer_of(uint32_t word)
{
    return make_buffer(.size = sizeof word, .data = &word);
}

VkBufferView texels_of(uint32_t word)
{
    return make_buffer_view(buffer_of(word), VK_FORMAT_R32_UINT);
}

VkImageView image_of(uint32_t word)
{
    return make_image(VK_FORMAT_R32_UINT, .width = 1, .height = 1, .data = &word, .size = sizeof word).view;
}

const uint32_t *observe_later(Set set, const char *source, uint32_t offset_count,
                              const uint32_t *dynamic_offsets)
{
    static const char prelude[] = R"(
        layout(set = 1, binding = 0) buffer Observed { uint observed[]; };
        uint observed_count = 0;
        void put(uint word) { observed[observed_count++] = word; }
        #define BLOCK(number, name, count) layout(binding = number, std430) uniform B##name { uint name[count]; }
        #define put_all(name) for (int i = 0; i < name.length(); i++) put(name[i])
        #line 0
    )";
    Buffer out = make_buffer(.size = OBSERVED_WORDS * sizeof(uint32_t));
    memset(out.data, 0xee, out.size);
    Set results = make_set(storage_buffer(out));
    Pipeline pipeline =
        make_compute_pipeline(text("%s%s", prelude, source), .sets = {set.layout, results.layout});
    bind_pipeline(pipeline);
    vkCmdBindDescriptorSets(gpu.commands, pipeline.bind_point, pipeline.layout, 0, 2,
                            (VkDescriptorSet[]){set.handle, results.handle}, offset_count, dynamic_offsets);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    return out.data;
}

const uint32_t *observe(Set set, const char *source)
{
    const uint32_t *words = observe_later(set, source, 0, NULL);
    submit();
    return words;
}
