/* The memory that cgroups allow, on made-up file trees. */
#include "../../src/base/memory_limits.h"
#include "scratch.h"

static void expect_limit_and_room(uint64_t limit, uint64_t room)
{
    assert_int_equal(memory_cgroup_limit("membership", "."), limit);
    assert_int_equal(memory_cgroup_room("membership", "."), room);
}

SCRATCH_TEST(the_tightest_memory_limit_and_the_least_room_may_be_of_different_groups)
{
    expect_limit_and_room(NO_LIMIT, NO_LIMIT);
    mkdir("pod", 0700);
    mkdir("pod/job", 0700);
    write_file("membership", "0::/pod/job\n");
    write_file("pod/job/memory.max", "max\n");
    write_file("pod/job/memory.high", "max\n");
    write_file("pod/job/memory.current", "1000\n");
    expect_limit_and_room(NO_LIMIT, NO_LIMIT);
    write_file("pod/job/memory.max", "6000000000\n");
    expect_limit_and_room(6000000000, 5999999000);
    write_file("pod/memory.max", "8000000000\n");
    write_file("pod/memory.current", "7000000000\n");
    expect_limit_and_room(6000000000, 1000000000);
    write_file("pod/job/memory.high", "5000\n");
    expect_limit_and_room(6000000000, 4000);
}

SCRATCH_TEST(caches_leave_room_but_shared_memory_does_not)
{
    write_file("membership", "0::/\n"); /* as in a cgroup namespace */
    write_file("memory.max", "10000\n");
    write_file("memory.current", "9000\n");
    write_file("memory.stat", "anon 4000\nfile 4300\nshmem 1000\ninactive_anon 5000\ninactive_file 3000\n"
                              "active_file 300\nslab_reclaimable 30\nslab_unreclaimable 670\n");
    expect_limit_and_room(10000, 4330);
    /* The files are not read at one instant, and a limit can be set below what is in use. */
    write_file("memory.current", "2000\n");
    expect_limit_and_room(10000, 10000);
    write_file("memory.current", "20000\n");
    expect_limit_and_room(10000, 0);
}

SCRATCH_TEST(a_process_outside_its_namespace_is_not_under_the_limit_that_it_sees)
{
    write_file("memory.max", "10000\n");
    write_file("membership", "0::/../other\n");
    expect_limit_and_room(NO_LIMIT, NO_LIMIT);
    write_file("membership", "0::/..job\n");
    expect_limit_and_room(10000, 10000);
}

SCRATCH_TEST(a_version_1_container_finds_its_memory_limits_in_its_part_of_the_tree)
{
    mkdir("memory", 0700);
    mkdir("memory/job", 0700);
    write_file("membership", "5:memory:/docker/abc/job\n3:cpu:/\n0::/\n");
    write_file("memory/memory.limit_in_bytes", "9223372036854771712\n");
    expect_limit_and_room(NO_LIMIT, NO_LIMIT);
    write_file("memory/memory.usage_in_bytes", "7000\n");
    write_file("memory/memory.stat", "inactive_file 1\nhierarchical_memory_limit 8000\n"
                                     "total_inactive_file 200\ntotal_active_file 30\n");
    expect_limit_and_room(8000, 1230);
    write_file("memory/job/memory.limit_in_bytes", "4000\n");
    expect_limit_and_room(4000, 1230);
}
