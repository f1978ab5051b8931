#include "debug/check_mode.h"

#include "commands/command_buffer.h"
#include "debug/debug_report.h"
#include "debug/debug_utils.h"
#include "descriptors/set.h"
#include "descriptors/source.h"
#include "device/instance.h"
#include "resources/buffer.h"
#include "resources/image.h"
#include "resources/memory.h"

#include <fcntl.h>
#include <sys/stat.h>

static void tell_application(void *context, const char *id, const char *text, bool is_error)
{
    VkDevice device = context;
    VkDebugUtilsMessengerCallbackDataEXT message = {VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT,
                                                    .pMessageIdName = id, .pMessage = text};
    inlay_SubmitDebugUtilsMessageEXT(device->instance,
                                     is_error ? VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT
                                              : VK_DEBUG_UTILS_MESSAGE_SEVERITY_INFO_BIT_EXT,
                                     VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT, &message);
    if (is_error)
        debug_report_error(device->instance, text);
}

static const char *name_of(void *device, const void *handle)
{
    return debug_name(device, handle);
}

bool hooks_start(VkDevice device, VkInstance instance)
{
    const Settings *settings = device->settings;
    CheckerOptions options = {
        .kinds = settings->check_kinds,
        .suppressions = settings->check_suppressions,
        .log_file = settings->check_log,
        .driver_folder = driver_folder(),
        .listener = tell_application,
        .name_of = name_of,
        .context = device,
        .without_helper = settings->without_helper,
    };
    if (settings->check && !checker_create(&options, &device->hooks))
        return false;
    if (settings->check && settings->check_log[0]) /* tells inlay-run that something is being checked */
        utimensat(AT_FDCWD, settings->check_log, NULL, 0);
    return !settings->timeout || watchdog_create(settings->timeout, &device->hooks);
}

void hooks_stop(VkDevice device)
{
    watchdog_destroy(device->hooks.watchdog);
    checker_destroy(device->hooks.checker);
    device->hooks = (ShaderHooks){0};
}

VkResult hooks_instrument(VkDevice device, VkShaderModule module, ShaderSource *source)
{
    if (!device_hooks(device))
        return VK_SUCCESS;
    source->hooks = (is_checked(device) ? checker_hooks(device->hooks.checker) : 0) |
                    (device->hooks.watchdog ? HOOK_TIMEOUT : 0);
    source->name = debug_name(device, module);
    if (!is_checked(device) || module)
        return VK_SUCCESS;
    return checker_validate(device->hooks.checker, source->words, source->word_count * sizeof *source->words);
}

/* ---- Resources ---- */

/* Not all that is freed is an Object, with a name to ask for. */
void check_note_destroyed(VkDevice device, const void *object)
{
    if (checker_knows(device->hooks.checker, object))
        checker_note_destroyed(device->hooks.checker, object, debug_name(device, object));
}

void check_note_buffer_memory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory)
{
    checker_add_parent(device->hooks.checker, HANDLE(BUFFER, buffer), HANDLE(DEVICE_MEMORY, memory));
    checker_add_range(device->hooks.checker, HANDLE(BUFFER, buffer), buffer->address, buffer->size,
                      buffer->has_device_address);
}

void check_note_image_memory(VkDevice device, VkImage image, VkDeviceMemory memory, const uint8_t *address)
{
    size_t size = 0;
    for (uint32_t plane = 0; plane < (image->disjoint ? 1 : image->plane_count); plane++)
        size += plane_size(&image->planes[plane].layout);
    checker_add_parent(device->hooks.checker, HANDLE(IMAGE, image), HANDLE(DEVICE_MEMORY, memory));
    checker_add_range(device->hooks.checker, HANDLE(IMAGE, image), address, size, false);
}

void check_note_memory(VkDevice device, VkDeviceMemory memory, const void *chain)
{
    const VkMemoryAllocateFlagsInfo *info = chain_find(chain, VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO);
    bool is_zeroed = info && info->flags & VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT;
    checker_add_memory(device->hooks.checker, memory->address, memory->size,
                       memory_is_shared(memory) ? MEMORY_SHARED
                       : is_zeroed              ? MEMORY_FILLED
                                                : MEMORY_FRESH);
}

void check_note_swapchain_image(VkDevice device, VkImage image, bool exists)
{
    const ImagePlane *plane = image ? image->planes : NULL;
    if (!plane || !plane->address)
        return;
    if (!exists) {
        checker_remove_memory(device->hooks.checker, plane->address, plane_size(&plane->layout));
        return;
    }
    checker_add_memory(device->hooks.checker, plane->address, plane_size(&plane->layout), MEMORY_FILLED);
    check_note_image_memory(device, image, VK_NULL_HANDLE, plane->address);
}

void check_note_host_copy(VkDevice device, const Copy *copy)
{
    for (uint32_t slice = 0; slice < copy->size.slices; slice++)
        for (uint32_t row = 0; row < copy->size.rows; row++)
            checker_define(device->hooks.checker,
                           (Bytes){copy->to.memory + slice * copy->to.slice_pitch + row * copy->to.row_pitch,
                                   copy->size.row_bytes});
}

/* ---- Descriptors ---- */

static Handle handle_at(VkObjectType type, const uint8_t *data, size_t offset)
{
    Handle handle = {.type = type};
    memcpy((void *)&handle.handle, data + offset, sizeof handle.handle);
    return handle;
}

static Handle written_resource(VkDescriptorType type, const uint8_t *data)
{
    switch (source_kind(type)) {
    case SOURCE_BUFFER:
        return handle_at(VK_OBJECT_TYPE_BUFFER, data, offsetof(VkDescriptorBufferInfo, buffer));
    case SOURCE_TEXEL_BUFFER: return handle_at(VK_OBJECT_TYPE_BUFFER_VIEW, data, 0);
    case SOURCE_STRUCTURE:
    case SOURCE_SAMPLER: return (Handle){0};
    default: return handle_at(VK_OBJECT_TYPE_IMAGE_VIEW, data, offsetof(VkDescriptorImageInfo, imageView));
    }
}

void check_note_run(VkDevice device, SetMemory memory, SetRun run, VkDescriptorType type, const uint8_t *data,
                    size_t stride)
{
    if ((run.stride == 1) != (source_kind(type) == SOURCE_BYTES))
        return;
    if (run.stride == 1) {
        checker_write_inline(device->hooks.checker, memory, run.offset, run.count);
        return;
    }
    for (uint32_t index = 0; index < run.count; index++, data += stride) {
        Handle sampler = {0};
        if (descriptor_has_sampler(type) && !run.keeps_samplers)
            sampler = handle_at(VK_OBJECT_TYPE_SAMPLER, data, offsetof(VkDescriptorImageInfo, sampler));
        checker_write_descriptor(device->hooks.checker, memory, run.offset + index * run.stride, type,
                                 written_resource(type, data), sampler);
    }
}

void check_note_write(VkDevice device, SetMemory memory, const VkWriteDescriptorSet *write)
{
    Source source = source_of(write);
    SetCursor cursor = set_cursor(memory.interface, memory.size, write->dstBinding, write->dstArrayElement);
    for (uint32_t left = source.data ? write->descriptorCount : 0; left != 0;) {
        SetRun run = set_cursor_take(&cursor, left);
        if (run.count == 0)
            return;
        check_note_run(device, memory, run, write->descriptorType, source.data, source.stride);
        source.data += run.count * source.stride;
        left -= run.count;
    }
}

void check_note_updates(VkDevice device, uint32_t write_count, const VkWriteDescriptorSet *writes,
                        uint32_t copy_count, const VkCopyDescriptorSet *copies)
{
    for (uint32_t index = 0; index < write_count; index++)
        check_note_write(device, descriptor_set_memory(writes[index].dstSet), &writes[index]);
    for (const VkCopyDescriptorSet *copy = copies; copy_count-- != 0; copy++)
        checker_copy(device->hooks.checker, descriptor_set_memory(copy->dstSet),
                     descriptor_set_memory(copy->srcSet), copy);
}

void check_note_descriptor(VkDevice device, const VkDescriptorGetInfoEXT *info, const Descriptor *descriptor)
{
    bool is_sampler = info->type == VK_DESCRIPTOR_TYPE_SAMPLER;
    VkImageView view = descriptor->texture ? info->data.pSampledImage->imageView : NULL;
    VkSampler sampler = !descriptor->sampler ? NULL
                        : is_sampler         ? *info->data.pSampler
                                             : info->data.pSampledImage->sampler;
    checker_issue_descriptor(device->hooks.checker, descriptor, info->type, HANDLE(IMAGE_VIEW, view),
                             HANDLE(SAMPLER, sampler));
}

/* ---- Sets in a command buffer's memory ---- */

struct RecordedSet {
    const RecordedSet *earlier;
    SetMemory memory;
};

void check_note_recorded_set(VkCommandBuffer commands, SetMemory memory, const uint8_t *model)
{
    const RecordedSet *set =
        command_copy(commands, &(RecordedSet){commands->checked_sets, memory}, sizeof *set);
    if (!set)
        return;
    commands->checked_sets = set;
    checker_add_set(commands->device->hooks.checker, memory, model);
}

void check_forget_recorded_sets(VkCommandBuffer commands)
{
    for (const RecordedSet *set = commands->checked_sets; set; set = set->earlier)
        checker_remove_sets(commands->device->hooks.checker, set->memory.bytes, set->memory.size);
    commands->checked_sets = NULL;
}
