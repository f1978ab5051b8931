/* VK_EXT_debug_report and VK_EXT_debug_marker. */
#include "harness.h"
#include "scratch.h"

#define INSTANCE_COMMAND(name) ((PFN_##name)vkGetInstanceProcAddr(gpu.instance, #name))

typedef struct {
    uint32_t count;
    char last[2048];
    VkDebugReportCallbackEXT callback;
} Listener;

static VkBool32 on_report(VkDebugReportFlagsEXT flags, VkDebugReportObjectTypeEXT type, uint64_t object,
                          size_t location, int32_t code, const char *prefix, const char *message, void *user)
{
    Listener *listener = user;
    if (strcmp(prefix, "Inlay") == 0 || strcmp(prefix, "test") == 0) {
        listener->count++;
        (void)snprintf(listener->last, sizeof listener->last, "%s", message);
    }
    return VK_FALSE;
}

static void listen_for(VkDebugReportFlagsEXT flags, Listener *listener)
{
    VkDebugReportCallbackCreateInfoEXT info = {VK_STRUCTURE_TYPE_DEBUG_REPORT_CALLBACK_CREATE_INFO_EXT, NULL,
                                               flags, on_report, listener};
    *listener = (Listener){0};
    VK(INSTANCE_COMMAND(vkCreateDebugReportCallbackEXT)(gpu.instance, &info, NULL, &listener->callback));
}

static void stop_listening(const Listener *listener)
{
    INSTANCE_COMMAND(vkDestroyDebugReportCallbackEXT)(gpu.instance, listener->callback, NULL);
}

static void set_name(VkDebugReportObjectTypeEXT type, const void *object, const char *name)
{
    VkDebugMarkerObjectNameInfoEXT info = {VK_STRUCTURE_TYPE_DEBUG_MARKER_OBJECT_NAME_INFO_EXT, NULL, type,
                                           (uintptr_t)object, name};
    VK(GPU_COMMAND(vkDebugMarkerSetObjectNameEXT)(gpu.device, &info));
}

static int set_up(void **state)
{
    return scratch_enter(state) || harness_set_up(state);
}

static int tear_down(void **state)
{
    return harness_tear_down(state) | scratch_leave(state);
}

static void open_with(const char *setting, const char *value)
{
    setenv(setting, value, true);
    reopen_gpu(.instance_extensions = {"VK_EXT_debug_report"}, .extensions = {"VK_EXT_debug_marker"},
               .without_robustness = true);
    unsetenv(setting);
}

TEST(each_message_comes_once_to_the_callbacks_that_want_it)
{
    open_with("INLAY_CHECK", "1");
    tolerate(""); /* the harness's messenger hears them too */
    Listener errors, warnings;
    listen_for(VK_DEBUG_REPORT_ERROR_BIT_EXT, &errors);
    listen_for(VK_DEBUG_REPORT_WARNING_BIT_EXT, &warnings);

    INSTANCE_COMMAND(vkDebugReportMessageEXT)(gpu.instance, VK_DEBUG_REPORT_WARNING_BIT_EXT,
                                              VK_DEBUG_REPORT_OBJECT_TYPE_UNKNOWN_EXT, 0, 0, 0, "test",
                                              "hello");
    Buffer gone = make_buffer(.size = sizeof(uint32_t));
    set_name(VK_DEBUG_REPORT_OBJECT_TYPE_BUFFER_EXT, gone.handle, "marked buffer");
    Set set = make_set(storage_buffer(gone));
    Pipeline pipeline = make_compute_pipeline(
        "layout(binding = 0) buffer Out { uint word; }; void main() { word = 1; }", .sets = {set.layout});
    gpu_destroy(gone.handle);
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    submit();
    stop_listening(&errors);
    stop_listening(&warnings);

    assert_int_equal(warnings.count, 1);
    assert_string_equal(warnings.last, "hello");
    assert_int_equal(errors.count, 1);
    assert_non_null(strstr(errors.last, "marked buffer"));
}

TEST_WITH_FIXTURE(markers_and_names_reach_the_trace, set_up, tear_down)
{
    open_with("INLAY_TRACE", "trace.json");
    set_name(VK_DEBUG_REPORT_OBJECT_TYPE_COMMAND_BUFFER_EXT, gpu.commands, "named");
    VkDebugMarkerMarkerInfoEXT marker = {VK_STRUCTURE_TYPE_DEBUG_MARKER_MARKER_INFO_EXT,
                                         .pMarkerName = "outer"};
    GPU_COMMAND(vkCmdDebugMarkerBeginEXT)(gpu.commands, &marker);
    marker.pMarkerName = "inserted";
    GPU_COMMAND(vkCmdDebugMarkerInsertEXT)(gpu.commands, &marker);
    GPU_COMMAND(vkCmdDebugMarkerEndEXT)(gpu.commands);
    submit();
    const char *trace = read_file("trace.json");
    assert_non_null(strstr(trace, R"("cat":"label","name":"outer")"));
    assert_non_null(strstr(trace, R"("cat":"label","name":"inserted")"));
    assert_non_null(strstr(trace, R"("cat":"submission","name":"named")"));
}
