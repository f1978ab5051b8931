#include "debug/check_mode.h"

#include "debug/debug_report.h"
#include "debug/debug_utils.h"
#include "descriptors/set.h"
#include "descriptors/source.h"
#include "device/instance.h"
#include "resources/buffer.h"

#include <fcntl.h>
#include <sys/stat.h>

static void tell_application(void *instance, const char *id, const char *text)
{
    VkDebugUtilsMessengerCallbackDataEXT message = {VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT,
                                                    .pMessageIdName = id, .pMessage = text};
    inlay_SubmitDebugUtilsMessageEXT(instance, VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
                                     VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT, &message);
    debug_report_error(instance, text);
}

bool hooks_start(VkDevice device, VkInstance instance)
{
    const Settings *settings = device->settings;
    CheckerOptions options = {settings->check_log, driver_folder(), tell_application, instance,
                              settings->without_helper};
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
    source->hooks = (device->hooks.checker ? HOOK_CHECKS : 0) | (device->hooks.watchdog ? HOOK_TIMEOUT : 0);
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
    if (buffer->has_device_address)
        checker_add_range(device->hooks.checker, HANDLE(BUFFER, buffer), buffer->address, buffer->size);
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

void check_note_run(VkDevice device, VkDescriptorSet set, SetRun run, VkDescriptorType type,
                    const uint8_t *data, size_t stride)
{
    SetMemory memory = descriptor_set_memory(set);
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

static void note_write(VkDevice device, const VkWriteDescriptorSet *write)
{
    SetMemory memory = descriptor_set_memory(write->dstSet);
    Source source = source_of(write);
    SetCursor cursor = set_cursor(memory.interface, memory.size, write->dstBinding, write->dstArrayElement);
    for (uint32_t left = source.data ? write->descriptorCount : 0; left != 0;) {
        SetRun run = set_cursor_take(&cursor, left);
        if (run.count == 0)
            return;
        check_note_run(device, write->dstSet, run, write->descriptorType, source.data, source.stride);
        source.data += run.count * source.stride;
        left -= run.count;
    }
}

void check_note_updates(VkDevice device, uint32_t write_count, const VkWriteDescriptorSet *writes,
                        uint32_t copy_count, const VkCopyDescriptorSet *copies)
{
    for (uint32_t index = 0; index < write_count; index++)
        note_write(device, &writes[index]);
    for (const VkCopyDescriptorSet *copy = copies; copy_count-- != 0; copy++)
        checker_copy(device->hooks.checker, descriptor_set_memory(copy->dstSet),
                     descriptor_set_memory(copy->srcSet), copy);
}
