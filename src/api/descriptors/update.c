/* Writes, copies and update templates: where handles become the bytes of descriptors. */
#include "debug/check_mode.h"
#include "descriptors/set.h"
#include "descriptors/source.h"
#include "pipelines/layout.h"
#include "resources/buffer.h"
#include "resources/buffer_view.h"
#include "resources/image_view.h"
#include "resources/sampler.h"
#include "resources/structure.h"

ALWAYS_INLINE Descriptor encode_buffer(const uint8_t *data)
{
    VkDescriptorBufferInfo info;
    memcpy(&info, data, sizeof info);
    if (!info.buffer || !info.buffer->address)
        return (Descriptor){0};
    VkDeviceSize range = buffer_range(info.buffer, info.offset, info.range);
    return (Descriptor){.buffer = {info.buffer->address + info.offset, MIN(range, MAX_BUFFER_RANGE)}};
}

ALWAYS_INLINE Descriptor encode_texel_buffer(const uint8_t *data)
{
    VkBufferView view;
    memcpy((void *)&view, data, sizeof(VkBufferView));
    return view ? (Descriptor){.buffer = view->descriptor} : (Descriptor){0};
}

static Descriptor encode_structure(const uint8_t *data)
{
    VkAccelerationStructureKHR structure;
    memcpy((void *)&structure, data, sizeof(VkAccelerationStructureKHR));
    return (Descriptor){.buffer.address = structure ? structure_memory(structure).address : NULL};
}

/* The handle that a type does not use may hold anything. */
ALWAYS_INLINE Descriptor encode_image(const uint8_t *data, SourceKind kind)
{
    VkDescriptorImageInfo info;
    memcpy(&info, data, offsetof(VkDescriptorImageInfo, imageLayout));
    const Texture *texture = kind != SOURCE_SAMPLER && info.imageView ? &info.imageView->texture : NULL;
    if (kind == SOURCE_STORAGE_IMAGE && texture)
        texture = texture_for_descriptor(texture, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE);
    bool has_sampler = (kind == SOURCE_SAMPLER || kind == SOURCE_IMAGE_AND_SAMPLER) && info.sampler;
    return (Descriptor){.texture = texture, .sampler = has_sampler ? &info.sampler->sampler : NULL};
}

ALWAYS_INLINE void write_run(uint8_t *memory, const SetRun *run, Source source)
{
    uint8_t *slot = memory + run->offset;
    if (run->stride == 1) {
        if (LIKELY(source.kind == SOURCE_BYTES))
            memcpy(slot, source.data, run->count);
        return;
    }
    if (UNLIKELY(source.kind == SOURCE_SAMPLER && run->keeps_samplers))
        return; /* a push of immutable samplers need not point to any data */
    for (uint32_t i = 0; i < run->count; i++, slot += run->stride, source.data += source.stride) {
        if (source.kind == SOURCE_BUFFER)
            descriptor_store(slot, run, encode_buffer(source.data));
        else if (source.kind == SOURCE_TEXEL_BUFFER)
            descriptor_store(slot, run, encode_texel_buffer(source.data));
        else if (source.kind == SOURCE_STRUCTURE)
            descriptor_store(slot, run, encode_structure(source.data));
        else if (source.kind != SOURCE_BYTES)
            descriptor_store(slot, run, encode_image(source.data, source.kind));
    }
}

void descriptor_write(const SetMemory *memory, const VkWriteDescriptorSet *write)
{
    Source source = source_of(write);
    SetCursor cursor = set_cursor(memory->interface, memory->size, write->dstBinding, write->dstArrayElement);
    for (uint32_t left = source.data ? write->descriptorCount : 0; left != 0;) {
        SetRun run = set_cursor_take(&cursor, left);
        if (run.count == 0)
            return;
        write_run(memory->bytes, &run, source);
        source.data += run.count * source.stride;
        left -= run.count;
    }
}

void inlay_UpdateDescriptorSets(VkDevice device, uint32_t write_count, const VkWriteDescriptorSet *writes,
                                uint32_t copy_count, const VkCopyDescriptorSet *copies)
{
    if (is_checked(device))
        check_note_updates(device, write_count, writes, copy_count, copies);
    bool optimise = device->settings->optimise;
    for (uint32_t i = 0; i < write_count; i++) {
        const VkWriteDescriptorSet *write = &writes[i];
        SetMemory memory = descriptor_set_memory(write->dstSet);
        SetRun run =
            set_single_run(&memory, write->dstBinding, write->dstArrayElement, write->descriptorCount);
        Source source = source_of(write);
        /* A write that stays inside one binding needs no cursor. */
        if (LIKELY(run.count != 0 && source.data && optimise))
            write_run(memory.bytes, &run, source);
        else
            descriptor_write(&memory, write);
    }
    for (const VkCopyDescriptorSet *copy = copies; copy_count-- != 0; copy++)
        set_copy(descriptor_set_memory(copy->dstSet), descriptor_set_memory(copy->srcSet), copy);
}

/* ---- Descriptors for the application's buffers ---- */

static Descriptor encode_address(const VkDescriptorAddressInfoEXT *info, SourceKind kind)
{
    return info ? address_descriptor(info->address, info->range,
                                     kind == SOURCE_TEXEL_BUFFER ? info->format : 0)
                : (Descriptor){0};
}

void inlay_GetDescriptorEXT(VkDevice device, const VkDescriptorGetInfoEXT *info, size_t size, void *data)
{
    SourceKind kind = source_kind(info->type);
    Descriptor descriptor = {0};
    /* The members of the union that have one type stand for each other. */
    if (kind == SOURCE_BUFFER || kind == SOURCE_TEXEL_BUFFER)
        descriptor = encode_address(info->data.pUniformBuffer, kind);
    else if (kind == SOURCE_STRUCTURE)
        descriptor = address_descriptor(info->data.accelerationStructure, 0, VK_FORMAT_UNDEFINED);
    else if (kind == SOURCE_SAMPLER)
        descriptor = encode_image((const uint8_t *)&(VkDescriptorImageInfo){*info->data.pSampler}, kind);
    else if (info->data.pSampledImage)
        descriptor = encode_image((const uint8_t *)info->data.pSampledImage, kind);
    if (is_checked(device))
        check_note_descriptor(device, info, &descriptor);
    memcpy(data, &descriptor, MIN(size, sizeof descriptor));
}

/* ---- Templates. Bindings are looked up and rolled over once, when the template is made. ---- */

typedef struct {
    SetRun run;
    SourceKind kind;
    VkDescriptorType type;
    size_t offset, stride; /* in the application's data */
} TemplateStep;

struct VkDescriptorUpdateTemplate_T {
    Object object;
    VkPipelineBindPoint bind_point;
    uint32_t step_count;
    TemplateStep steps[];
};

/* Returns the number of steps, and writes them unless `steps` is NULL. */
static uint32_t plan_steps(const VkDescriptorUpdateTemplateCreateInfo *info, TemplateStep *steps)
{
    bool pushes = info->templateType == VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS_KHR;
    VkDescriptorSetLayout layout = pushes ? info->pipelineLayout->sets[info->set] : info->descriptorSetLayout;
    const SetInterface *interface = &layout->layout.interface;
    uint32_t count = 0;
    for (uint32_t i = 0; i < info->descriptorUpdateEntryCount; i++) {
        const VkDescriptorUpdateTemplateEntry *entry = &info->pDescriptorUpdateEntries[i];
        TemplateStep step = {.kind = source_kind(entry->descriptorType),
                             .type = entry->descriptorType,
                             .offset = entry->offset};
        step.stride = step.kind == SOURCE_BYTES ? 1 : entry->stride;
        SetCursor cursor = set_cursor(interface, MAX_SET_BYTES, entry->dstBinding, entry->dstArrayElement);
        for (uint32_t left = entry->descriptorCount; left != 0; left -= step.run.count, count++) {
            step.run = set_cursor_take(&cursor, left);
            if (step.run.count == 0)
                break;
            if (steps)
                steps[count] = step;
            step.offset += step.run.count * step.stride;
        }
    }
    return count;
}

VkResult inlay_CreateDescriptorUpdateTemplate(VkDevice device,
                                              const VkDescriptorUpdateTemplateCreateInfo *info,
                                              const VkAllocationCallbacks *allocator,
                                              VkDescriptorUpdateTemplate *result)
{
    size_t size = sizeof(struct VkDescriptorUpdateTemplate_T) + plan_steps(info, NULL) * sizeof(TemplateStep);
    VkDescriptorUpdateTemplate update = *result = object_create(device, allocator, size);
    if (!update)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    update->bind_point = info->pipelineBindPoint;
    update->step_count = plan_steps(info, update->steps);
    return VK_SUCCESS;
}

void inlay_DestroyDescriptorUpdateTemplate(VkDevice device, VkDescriptorUpdateTemplate update,
                                           const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, update);
}

VkPipelineBindPoint descriptor_template_bind_point(VkDescriptorUpdateTemplate update)
{
    return update->bind_point;
}

void descriptor_template_apply(VkDevice device, VkDescriptorUpdateTemplate update, const SetMemory *memory,
                               const void *data)
{
    const TemplateStep *end = update->steps + update->step_count;
    for (const TemplateStep *step = update->steps; is_checked(device) && step != end; step++)
        check_note_run(device, *memory, set_run_clip(step->run, memory->size), step->type,
                       (const uint8_t *)data + step->offset, step->stride);
    for (const TemplateStep *step = update->steps; step != end; step++) {
        SetRun run = set_run_clip(step->run, memory->size);
        write_run(memory->bytes, &run,
                  (Source){step->kind, (const uint8_t *)data + step->offset, step->stride});
    }
}

void inlay_UpdateDescriptorSetWithTemplate(VkDevice device, VkDescriptorSet set,
                                           VkDescriptorUpdateTemplate update, const void *data)
{
    SetMemory memory = descriptor_set_memory(set);
    descriptor_template_apply(device, update, &memory, data);
}
