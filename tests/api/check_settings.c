/* INLAY_CHECK: choosing kinds, suppressing reports, and what shaders print. */
#include "checked.h"

#define OVERRUN "void main() { words[64] = 1; }"
#define UNWRITTEN "void main() { uint x; words[0] = x; }"
#define DIVISION "void main() { words[0] = 1 / words[1]; }"

CHECKED(kinds_can_be_chosen)
{
    static const struct {
        const char *kinds;
        uint32_t counts[3];
    } cases[] = {
        {"", {1, 1, 1}},
        {"out-of-bounds", {1, 0, 0}},
        {"Uninitialised-*, undefined-arithmetic", {0, 1, 1}},
        {"-uninitialised-local", {1, 0, 1}},
        {"all,-out-of-bounds", {0, 1, 1}},
        {"out-of-bounds,mistake", {1, 1, 1}},
    };
    static const char *const sources[] = {OVERRUN, UNWRITTEN, DIVISION};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        setenv("INLAY_CHECK_KINDS", cases[i].kinds, true);
        reopen_listening();
        for (size_t source = 0; source < COUNT_OF(sources); source++) {
            run_group(1, sources[source]);
            assert_int_equal(atomic_exchange(&report_count, 0), cases[i].counts[source]);
        }
    }
}

CHECKED(a_file_suppresses_the_reports_that_it_matches)
{
    write_file(
        "known",
        "# uninitialised-local\n\n  out-of-bounds: write*offset 256,*\"Data.words\" \r\ndivision by zero");
    setenv("INLAY_CHECK_SUPPRESS", "known", true);
    setenv("INLAY_CHECK_LOG", "log", true);
    reopen_listening();
    assert_string_equal(printed_by(OVERRUN), "");
    run_group(1, DIVISION);
    assert_silent();
    assert_int_equal(count_files("log"), 0);
    run_group(1, "void main() { words[65] = 1; }");
    assert_report("out-of-bounds");
    run_group(1, UNWRITTEN);
    assert_report("uninitialised-local");
}

CHECKED(a_missing_file_suppresses_nothing)
{
    setenv("INLAY_CHECK_SUPPRESS", "missing", true);
    reopen_listening();
    run_group(1, OVERRUN);
    assert_report("out-of-bounds");
}

static const char *printed(const char *arguments)
{
    return printed_by(
        text("#extension GL_EXT_debug_printf : enable\nvoid main() { debugPrintfEXT(%s); }", arguments));
}

CHECKED(shaders_print)
{
    static const char *const cases[][2] = {
        {R"("plain")", "plain"},
        {R"("%d %u %x %04X%%", -3, 3u, 255, words[0] + 171)", "-3 3 ff 00AB%"},
        {R"("%f %.2e %g", 1.5, 2.0lf, 0.25hf)", "1.500000 2.00e+00 0.25"},
        {R"x("(%v3u) (%1.1v2f)", uvec3(1, 2, ID), vec2(0.5, -1))x", "(1, 2, 0) (0.5, -1.0)"},
        {R"("%lu %ul %lx %d", 1ul << 40, 5ul, 1ul << 32, -2s)", "1099511627776 5 100000000 -2"},
        {R"("one\ntwo\n")", "one\ninlay: printf: two"},
        {R"("%s %n %d %d %", 1)", "%s %n 1 %d %"},
    };
    setenv("INLAY_CHECK_LOG", "log", true);
    reopen_listening(.without_layer = true);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(printed(cases[i][0]), text("inlay: printf: %s\n", cases[i][1]));
    assert_silent();
    assert_int_equal(count_files("log"), 0);

    setenv("INLAY_CHECK_KINDS", "-printf", true);
    reopen_listening(.without_layer = true);
    assert_string_equal(printed(cases[0][0]), "");
}

static VkBool32 on_print(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                         VkDebugUtilsMessageTypeFlagsEXT type,
                         const VkDebugUtilsMessengerCallbackDataEXT *message, void *lines)
{
    if (message->pMessageIdName && !strcmp(message->pMessageIdName, "Inlay-printf"))
        *(const char **)lines = text("%s%s", *(const char **)lines, message->pMessage);
    return VK_FALSE;
}

CHECKED(each_invocation_that_prints_tells_the_messengers)
{
    const char *lines = "";
    VkDebugUtilsMessengerCreateInfoEXT info = {VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
                                               .messageSeverity =
                                                   VK_DEBUG_UTILS_MESSAGE_SEVERITY_INFO_BIT_EXT,
                                               .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
                                               .pfnUserCallback = on_print, .pUserData = (void *)&lines};
    VkDebugUtilsMessengerEXT printer;
    VK(INSTANCE_COMMAND(vkCreateDebugUtilsMessengerEXT)(gpu.instance, &info, NULL, &printer));
    run_group(32, "#extension GL_EXT_debug_printf : enable\nvoid main() { if (ID % 10 == 1) "
                  "debugPrintfEXT(\"%u;\", ID); }");
    INSTANCE_COMMAND(vkDestroyDebugUtilsMessengerEXT)(gpu.instance, printer, NULL);
    assert_string_equal(lines, "1;11;21;31;");
}
