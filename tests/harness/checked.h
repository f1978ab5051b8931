/* For tests of check mode: a device that has it on, and the reports that come. */
#pragma once

#include "descriptors.h"
#include "scratch.h"

#include <fcntl.h>
#include <fnmatch.h>

static char reports[8][1024];
static atomic_uint report_count;
static VkDebugUtilsMessengerEXT messenger;

static VkBool32 on_report(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                          VkDebugUtilsMessageTypeFlagsEXT type,
                          const VkDebugUtilsMessengerCallbackDataEXT *message, void *user)
{
    if (message->pMessageIdName && strncmp(message->pMessageIdName, "Inlay-", strlen("Inlay-")) == 0)
        (void)snprintf(reports[report_count++ % COUNT_OF(reports)], sizeof *reports, "%s", message->pMessage);
    return VK_FALSE;
}

#define INSTANCE_COMMAND(name) ((PFN_##name)vkGetInstanceProcAddr(gpu.instance, #name))

static void start_listening(void)
{
    VkDebugUtilsMessengerCreateInfoEXT info = {
        VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT, .pfnUserCallback = on_report};
    VK(INSTANCE_COMMAND(vkCreateDebugUtilsMessengerEXT)(gpu.instance, &info, NULL, &messenger));
    report_count = 0;
}

static void stop_listening(void)
{
    INSTANCE_COMMAND(vkDestroyDebugUtilsMessengerEXT)(gpu.instance, messenger, NULL);
}

#define reopen_listening(...) (stop_listening(), reopen_gpu(__VA_ARGS__), start_listening())

static inline int set_up(void **state)
{
    setenv("INLAY_CHECK", "1", true);
    setenv("INLAY_CACHE", "off", true);
    unsetenv("INLAY_CHECK_LOG");
    unsetenv("INLAY_CHECK_KINDS");
    unsetenv("INLAY_CHECK_SUPPRESS");
    unsetenv("INLAY_DUMP");
    unsetenv("INLAY_TIMEOUT");
    if (scratch_enter(state))
        return 1;
    harness_set_up(state);
    tolerate("Inlay-");
    start_listening();
    return 0;
}

/* A report that no test expected fails it. */
static inline int tear_down(void **state)
{
    stop_listening();
    int failed = harness_tear_down(state);
    return scratch_leave(state) || failed || report_count;
}

#define CHECKED(name) TEST_WITH_FIXTURE(name, set_up, tear_down)

#define assert_silent()                                \
    do {                                               \
        if (report_count)                              \
            fail_msg("unexpected \"%s\"", reports[0]); \
    } while (0)

/* Exactly one report has come, and it fits the shell pattern. */
#define assert_report(pattern)                                     \
    do {                                                           \
        assert_int_equal(atomic_exchange(&report_count, 0), 1);    \
        if (fnmatch("check: " pattern "*", reports[0], 0) != 0)    \
            fail_msg("\"%s\" is not \"%s\"", reports[0], pattern); \
    } while (0)

#define WORDS_AT_0 "layout(binding = 0) buffer Data { uint words[]; };"

/* Returns binding 0, which starts as 64 words of zero. */
static inline const uint32_t *run_group(uint32_t size, const char *source)
{
    Buffer data = make_buffer(.size = 64 * sizeof(uint32_t));
    run_compute(text("layout(local_size_x = %u) in;" WORDS_AT_0 "\n#define ID gl_LocalInvocationIndex\n%s",
                     size, source),
                .bindings = {storage_buffer(data)});
    return data.data;
}

static inline void give_name(VkObjectType type, const void *handle, const char *name)
{
    VkDebugUtilsObjectNameInfoEXT info = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL, type,
                                          (uintptr_t)handle, name};
    VK(INSTANCE_COMMAND(vkSetDebugUtilsObjectNameEXT)(gpu.device, &info));
}

/* What the driver prints to standard error while one invocation runs. */
static inline const char *printed_by(const char *source)
{
    int saved = dup(STDERR_FILENO), file = open("printed", O_WRONLY | O_CREAT | O_TRUNC, 0600);
    assert_true(saved >= 0 && file >= 0);
    dup2(file, STDERR_FILENO);
    run_group(1, source);
    dup2(saved, STDERR_FILENO);
    close(saved);
    close(file);
    return read_file("printed");
}

/* Its memory is never mapped, so nothing but a command can write it. */
static inline Buffer make_unmapped_buffer(VkDeviceSize size)
{
    Buffer buffer = {.size = size};
    VkBufferUsageFlags usage =
        ((VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT << 1) - 1) | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
    VK(vkCreateBuffer(
        gpu.device, &(VkBufferCreateInfo){VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage},
        NULL, &buffer.handle));
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                       .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VK(vkAllocateMemory(gpu.device,
                        &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &flags, size}, NULL,
                        &buffer.memory));
    VK(vkBindBufferMemory(gpu.device, gpu_own(VK_OBJECT_TYPE_BUFFER, buffer.handle),
                          gpu_own(VK_OBJECT_TYPE_DEVICE_MEMORY, buffer.memory), 0));
    return buffer;
}

/* GLSL whose reports name the lines of "`name`.glsl". */
static inline const char *with_lines(const char *name, const char *source)
{
    return text("// options: -g\n#extension GL_GOOGLE_cpp_style_line_directive : enable\n"
                "#extension GL_EXT_buffer_reference : enable\n#define ID gl_LocalInvocationIndex\n"
                "#line 1 \"%s.glsl\"\n%s",
                name, source);
}
