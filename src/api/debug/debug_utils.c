/* VK_EXT_debug_utils: messengers, and the names and labels that a trace shows. */
#include "debug/debug_utils.h"

#include "commands/command_buffer.h"
#include "device/device.h"
#include "device/instance.h"

#include <search.h>
#include <stdlib.h>

/* ---- Messengers ---- */

struct VkDebugUtilsMessengerEXT_T {
    Object object;
    VkDebugUtilsMessengerCreateInfoEXT info;
    VkDebugUtilsMessengerEXT next;
};

VkResult inlay_CreateDebugUtilsMessengerEXT(VkInstance instance,
                                            const VkDebugUtilsMessengerCreateInfoEXT *info,
                                            const VkAllocationCallbacks *allocator,
                                            VkDebugUtilsMessengerEXT *handle)
{
    VkDebugUtilsMessengerEXT messenger =
        host_alloc(instance_allocator(instance, allocator), sizeof *messenger,
                   alignof(struct VkDebugUtilsMessengerEXT_T), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!messenger)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    messenger->info = *info;
    pthread_mutex_lock(&instance->messenger_lock);
    messenger->next = instance->messengers;
    instance->messengers = messenger;
    pthread_mutex_unlock(&instance->messenger_lock);
    *handle = messenger;
    return VK_SUCCESS;
}

void inlay_DestroyDebugUtilsMessengerEXT(VkInstance instance, VkDebugUtilsMessengerEXT messenger,
                                         const VkAllocationCallbacks *allocator)
{
    if (!messenger)
        return;
    pthread_mutex_lock(&instance->messenger_lock);
    VkDebugUtilsMessengerEXT *link = &instance->messengers;
    while (*link != messenger)
        link = &(*link)->next;
    *link = messenger->next;
    pthread_mutex_unlock(&instance->messenger_lock);
    host_free(instance_allocator(instance, allocator), messenger);
}

/* Also for the driver's own messages, from any thread. */
void inlay_SubmitDebugUtilsMessageEXT(VkInstance instance, VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                      VkDebugUtilsMessageTypeFlagsEXT types,
                                      const VkDebugUtilsMessengerCallbackDataEXT *message)
{
    pthread_mutex_lock(&instance->messenger_lock);
    for (VkDebugUtilsMessengerEXT messenger = instance->messengers; messenger; messenger = messenger->next)
        if (messenger->info.messageSeverity & severity && messenger->info.messageType & types)
            messenger->info.pfnUserCallback(severity, types, message, messenger->info.pUserData);
    pthread_mutex_unlock(&instance->messenger_lock);
}

/* ---- Names: private data that points to a text of the device. ---- */

static bool belongs_to_instance(VkObjectType type)
{
    return type == VK_OBJECT_TYPE_INSTANCE || type == VK_OBJECT_TYPE_PHYSICAL_DEVICE ||
           type == VK_OBJECT_TYPE_SURFACE_KHR || type == VK_OBJECT_TYPE_DEBUG_UTILS_MESSENGER_EXT ||
           type == VK_OBJECT_TYPE_DEBUG_REPORT_CALLBACK_EXT;
}

static int compare_texts(const void *left, const void *right)
{
    return strcmp(left, right);
}

/* Reports and recorded commands outlive objects, so a text lasts as long as the device. Each is kept once,
 * for programs that name new objects in every frame. NULL when memory runs out. */
static const char *keep_text(VkDevice device, const char *text)
{
    char *copy = strdup(text);
    pthread_mutex_lock(&device->private_data_lock);
    char *const *node = copy ? tsearch(copy, &device->name_texts, compare_texts) : NULL;
    const char *kept = node ? *node : NULL;
    pthread_mutex_unlock(&device->private_data_lock);
    if (kept != copy)
        free(copy);
    return kept;
}

VkResult inlay_SetDebugUtilsObjectNameEXT(VkDevice device, const VkDebugUtilsObjectNameInfoEXT *info)
{
    if (!device->names || !info->objectHandle || belongs_to_instance(info->objectType))
        return VK_SUCCESS;
    bool has_name = info->pObjectName && info->pObjectName[0];
    const char *name = has_name ? keep_text(device, info->pObjectName) : NULL;
    if (has_name && !name)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (is_inspected(device))
        inspector_rename(device->inspector, (const void *)(uintptr_t)info->objectHandle, name);
    return inlay_SetPrivateData(device, info->objectType, info->objectHandle, device->names, (uintptr_t)name);
}

/* Tags are for tools; the driver knows none. */
VkResult inlay_SetDebugUtilsObjectTagEXT(VkDevice device, const VkDebugUtilsObjectTagInfoEXT *info)
{
    return VK_SUCCESS;
}

const char *debug_name(VkDevice device, const void *object)
{
    uint64_t name = 0;
    if (device->names && object)
        inlay_GetPrivateData(device, VK_OBJECT_TYPE_UNKNOWN, (uintptr_t)object, device->names, &name);
    return (const char *)(uintptr_t)name;
}

void debug_names_free(VkDevice device)
{
    inlay_DestroyPrivateDataSlot(device, device->names, NULL);
    tdestroy(device->name_texts, free);
}

void debug_record_name(VkCommandBuffer commands, const void *object)
{
    const char *name = debug_name(commands->device, object);
    command_record(commands, execute_name_next, &name, sizeof name);
    record_inspection(commands, inspect_name, name);
}

/* ---- Labels. One that is inserted begins and ends at once. ---- */

static Label make_label(SpanKind kind, const VkDebugUtilsLabelEXT *begun, bool ends)
{
    Label label = {kind, .begins = begun, .ends = ends};
    if (begun && begun->pLabelName)
        memcpy(label.name, begun->pLabelName, strnlen(begun->pLabelName, MAX_SPAN_NAME));
    return label;
}

static void record_label(VkCommandBuffer commands, const VkDebugUtilsLabelEXT *begun, bool ends)
{
    Label *label = trace_is_on() ? command_append(commands, execute_label, sizeof *label) : NULL;
    if (label)
        *label = make_label(SPAN_LABEL, begun, ends);
    if (is_inspected(commands->device) && !(begun && ends)) {
        const char *text = begun && begun->pLabelName ? begun->pLabelName : "";
        record_inspection(commands, inspect_label,
                          begun ? command_copy(commands, text, strlen(text) + 1) : NULL);
    }
}

static void submit_label(VkQueue queue, const VkDebugUtilsLabelEXT *begun, bool ends)
{
    if (!trace_is_on())
        return;
    Label label = make_label(SPAN_QUEUE_LABEL, begun, ends);
    queue_submit_label(queue->queue, &label);
}

void inlay_CmdBeginDebugUtilsLabelEXT(VkCommandBuffer commands, const VkDebugUtilsLabelEXT *label)
{
    record_label(commands, label, false);
}

void inlay_CmdEndDebugUtilsLabelEXT(VkCommandBuffer commands)
{
    record_label(commands, NULL, true);
}

void inlay_CmdInsertDebugUtilsLabelEXT(VkCommandBuffer commands, const VkDebugUtilsLabelEXT *label)
{
    record_label(commands, label, true);
}

void inlay_QueueBeginDebugUtilsLabelEXT(VkQueue queue, const VkDebugUtilsLabelEXT *label)
{
    submit_label(queue, label, false);
}

void inlay_QueueEndDebugUtilsLabelEXT(VkQueue queue)
{
    submit_label(queue, NULL, true);
}

void inlay_QueueInsertDebugUtilsLabelEXT(VkQueue queue, const VkDebugUtilsLabelEXT *label)
{
    submit_label(queue, label, true);
}
