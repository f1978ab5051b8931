/* An application with AddressSanitizer and LeakSanitizer, whose reports become its exit status. */
#include "scratch.h"
#include "workload.h"

static void run_application(uint32_t leaked_events)
{
    open_plain_gpu(INLAY_MANIFEST, NULL);
    run_workload();
    for (VkEvent event; leaked_events > 0; leaked_events--)
        VK(vkCreateEvent(gpu.device, &(VkEventCreateInfo){VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL,
                         &event));
    gpu_close();
    exit(0); /* leaks are looked for here */
}

SCRATCH_TEST(no_report_cold_or_warm)
{
    setenv("INLAY_CACHE", "cache", true);
    child_expect_success(child_start(run_application, 0));
    assert_int_not_equal(count_files("cache/*"), 0);
    child_expect_success(child_start(run_application, 0));
}

static void leak_into_log(uint32_t events)
{
    assert_non_null(freopen("log", "w", stderr));
    run_application(events);
}

/* Or else the silence above would prove nothing. Stale pointers may hide a few of the events. */
SCRATCH_TEST(memory_that_the_driver_still_holds_is_reported)
{
    setenv("INLAY_CACHE", "off", true);
    int status;
    assert_true(waitpid(child_start(leak_into_log, 100), &status, 0) > 0);
    assert_int_not_equal(status, 0);
    assert_non_null(strstr(read_file("log"), "LeakSanitizer: detected memory leaks"));
}
