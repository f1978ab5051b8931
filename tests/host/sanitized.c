/* An application with AddressSanitizer and LeakSanitizer, whose reports become its exit status. */
#include "scratch.h"
#include "workload.h"

static void run_application(uint32_t unused)
{
    open_plain_gpu(INLAY_MANIFEST, NULL);
    run_workload();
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
