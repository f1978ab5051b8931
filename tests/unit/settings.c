/* The INLAY_* variables, and the default number of threads. */
#include "../../src/base/cpu.h"
#include "scratch.h"

#include <fcntl.h>
#include <sched.h>

static Settings settings;

/* Reads the settings from an environment of one variable, or none, and returns what was printed. */
static const char *read_with(const char *name, const char *value)
{
    clearenv();
    if (name)
        setenv(name, value, 1);
    int saved = dup(STDERR_FILENO), file = creat("messages", 0600);
    assert_true(saved >= 0 && file >= 0);
    dup2(file, STDERR_FILENO);
    settings_read(&settings);
    dup2(saved, STDERR_FILENO);
    close(saved);
    close(file);
    return read_file("messages");
}

SCRATCH_TEST(valid_values_are_taken_in_silence)
{
    assert_string_equal(read_with("INLAY_THREADS", "37"), "");
    assert_int_equal(settings.threads, 37);
    assert_string_equal(read_with("INLAY_ISA", "baseline"), "");
    assert_int_equal(settings.isa, ISA_BASELINE);
    assert_string_equal(read_with("INLAY_ISA", "avx2"), "");
    assert_int_equal(settings.isa, MIN(ISA_AVX2, cpu_widest_isa()));
    assert_string_equal(read_with("INLAY_ISA", "avx512"), "");
    assert_int_equal(settings.isa, cpu_widest_isa());
    assert_string_equal(read_with("INLAY_DUMP", "asm,ir"), "");
    assert_int_equal(settings.dump, DUMP_ASM | DUMP_IR);
    assert_string_equal(read_with("INLAY_DUMP", "spirv,llvm"), "");
    assert_int_equal(settings.dump, DUMP_SPIRV | DUMP_LLVM);
    assert_string_equal(read_with("INLAY_PERF_MAP", "1"), "");
    assert_true(settings.perf_map && settings.optimise);
    assert_string_equal(read_with("INLAY_OPTIMISE", "0"), "");
    assert_false(settings.optimise);
    assert_int_equal(settings.specialise, SPECIALISE_AUTO);
    assert_string_equal(read_with("INLAY_SPECIALISE", "never"), "");
    assert_int_equal(settings.specialise, SPECIALISE_NEVER);
    assert_string_equal(read_with("INLAY_SPECIALISE", "always"), "");
    assert_int_equal(settings.specialise, SPECIALISE_ALWAYS);
    assert_string_equal(read_with("INLAY_TIMEOUT", "30"), "");
    assert_int_equal(settings.timeout, 30000000000);
    assert_string_equal(read_with("INLAY_TIMEOUT", "1.025"), "");
    assert_int_equal(settings.timeout, 1025000000);
    assert_string_equal(read_with("INLAY_DUMP", ""), "");
    assert_int_equal(settings.dump, 0);
}

SCRATCH_TEST(other_spellings_mean_the_same)
{
    static const char *const cases[][6] = {
        {"INLAY_CHECK", "1", "true", "ON", " Yes\r", "\"enabled\""},
        {"INLAY_CHECK", "0", "false", "Off", "no", "''"},
        {"INLAY_OPTIMISE", "0", "FALSE", "off", "disabled", "' 0 '"},
        {"INLAY_ISA", "baseline", "BASELINE", " Baseline "},
        {"INLAY_THREADS", "", "auto", "Default"},
        {"INLAY_SPECIALISE", "never", "NEVER", "off", "0"},
        {"INLAY_TIMEOUT", "90", "90s", "90 S", "1.5m", "90000ms"},
        {"INLAY_TIMEOUT", "0", "off", "none", "0h"},
        {"INLAY_DUMP", "ir,asm", "ir, asm", "ASM IR", "ir,asm,"},
        {"INLAY_FRAMES_ONLY", "1,5-8", "1, 5-8", "1 , 5 - 8"},
        {"INLAY_TRACE", "", "off", "0", "None"},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        assert_string_equal(read_with(cases[index][0], cases[index][1]), "");
        const Settings plain = settings;
        for (size_t other = 2; other < COUNT_OF(*cases) && cases[index][other]; other++) {
            assert_string_equal(read_with(cases[index][0], cases[index][other]), "");
            assert_memory_equal(&settings, &plain, sizeof plain);
        }
    }
}

SCRATCH_TEST(a_mistyped_value_gets_one_line_and_the_default)
{
    char long_path[sizeof settings.cache_folder + 1] = {0};
    memset(long_path, 'a', sizeof long_path - 1);
    const struct {
        const char *name, *value, *advice;
    } cases[] = {
        {"INLAY_THREADS", "0", "1 to 64"},
        {"INLAY_THREADS", "-1", "1 to 64"},
        {"INLAY_THREADS", "65", "1 to 64"},
        {"INLAY_THREADS", "3x", "1 to 64"},
        {"INLAY_THREADS", "4294967299", "1 to 64"},
        {"INLAY_CHECK", "ture", "for 1: use 0 or 1"},
        {"INLAY_TIMEOUT", "-1", "number of seconds"},
        {"INLAY_TIMEOUT", "5 days", "number of seconds"},
        {"INLAY_TIMEOUT", "999999999h", "number of seconds"},
        {"INLAY_TIMEOUT", ".", "number of seconds"},
        {"INLAY_TIMEOUT", "99999999999", "number of seconds"},
        {"INLAY_ISA", "avx", "avx512, avx2 or baseline"},
        {"INLAY_ISA", "two\nlines", "avx512, avx2 or baseline"},
        {"INLAY_DUMP", "ir,lvm", "spirv, ir, llvm and asm"},
        {"INLAY_PERF_MAP", "yes please", "0 or 1"},
        {"INLAY_SPECIALISE", "1", "never, auto or always"},
        {"INLAY_OPTIMISE", "2", "0 or 1"},
        {"INLAY_CACHE", long_path, "shorter"},
        {"INLAY_CACHE", "~/c", "spell the path out"}, /* without a HOME */
        {"INLAY_CACHE", "~other/c", "spell the path out"},
        {"INLAY_CACHE", "$HOME/c", "spell the path out"},
        {"INLAY_FRAMES", "on", "./on"},
        {"INLAY_STEPS", "1", "INLAY_FRAMES"},
        {"INLAY_TRACE", "1", "a path"},
        {"INLAY_FRAMES", long_path, "shorter"},
        {"INLAY_TRACE", long_path, "shorter"},
        {"INLAY_FRAMES_ONLY", "0", "1,5-8"},
        {"INLAY_FRAMES_ONLY", "-3", "1,5-8"},
        {"INLAY_FRAMES_ONLY", "5-2", "1,5-8"},
        {"INLAY_FRAMES_ONLY", "1,", "1,5-8"},
        {"INLAY_FRAMES_ONLY", "1-/0", "1,5-8"},
        {"INLAY_FRAMES_ONLY", "1..4", "1,5-8"},
    };
    read_with(NULL, NULL);
    const Settings defaults = settings;
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        const char *message = read_with(cases[index].name, cases[index].value);
        assert_non_null(strstr(message, cases[index].name));
        assert_non_null(strstr(message, cases[index].advice));
        assert_ptr_equal(strchr(message, '\n'), message + strlen(message) - 1);
        assert_int_equal(settings.threads, defaults.threads);
        assert_int_equal(settings.isa, defaults.isa);
        assert_int_equal(settings.check, strcmp(cases[index].name, "INLAY_CHECK") == 0);
        assert_true(!settings.dump && !settings.perf_map && settings.optimise && !settings.cache_folder[0]);
        assert_true(!settings.frames_folder[0] && !settings.trace_file[0] && !settings.frame_range_count);
    }
}

static const char *cache_folder_with(const char *name, const char *value)
{
    setenv(name, value, 1);
    settings_read(&settings);
    return settings.cache_folder;
}

SCRATCH_TEST(the_cache_folder_follows_the_xdg_rules)
{
    const char *home = ((ScratchFolder *)*state)->path;
    char in_home[sizeof settings.cache_folder];
    snprintf(in_home, sizeof in_home, "%s/.cache/inlay", home);

    clearenv();
    assert_string_equal(cache_folder_with("HOME", ""), "");
    assert_string_equal(cache_folder_with("HOME", in_home), ""); /* it does not exist */
    assert_string_equal(cache_folder_with("HOME", home), in_home);
    assert_string_equal(cache_folder_with("XDG_CACHE_HOME", "relative"), in_home);
    assert_string_equal(cache_folder_with("XDG_CACHE_HOME", "/caches"), "/caches/inlay");
    assert_string_equal(cache_folder_with("INLAY_CACHE", "on"), "/caches/inlay");
    assert_string_equal(cache_folder_with("INLAY_CACHE", "~/.cache/inlay"), in_home);
    assert_string_equal(cache_folder_with("INLAY_CACHE", ".cache/inlay"), in_home); /* the test runs there */
    assert_true(text_ends_with(cache_folder_with("INLAY_CACHE", "./0"), "/./0"));
    static const char *const ways_off[] = {"off", "OFF", "off ", "disabled", "0", "false", "none"};
    for (size_t index = 0; index < COUNT_OF(ways_off); index++)
        assert_string_equal(cache_folder_with("INLAY_CACHE", ways_off[index]), "");
}

static void expect_one_thread_when_pinned(uint32_t processor)
{
    cpu_set_t mask;
    CPU_ZERO(&mask);
    CPU_SET(processor, &mask);
    assert_int_equal(sched_setaffinity(0, sizeof mask, &mask), 0);
    read_with(NULL, NULL);
    assert_int_equal(settings.threads, 1);
}

SCRATCH_TEST(threads_follow_the_affinity_mask)
{
    child_expect_success(child_start(expect_one_thread_when_pinned, sched_getcpu()));
}

SCRATCH_TEST(the_tightest_unified_cgroup_quota_counts)
{
    assert_int_equal(cpu_cgroup_quota("membership", "."), UINT32_MAX);
    mkdir("pod", 0700);
    mkdir("pod/job", 0700);
    write_file("membership", "0::/pod/job\n");
    write_file("pod/job/cpu.max", "max 100000\n");
    assert_int_equal(cpu_cgroup_quota("membership", "."), UINT32_MAX);
    write_file("pod/job/cpu.max", "800000 100000\n");
    assert_int_equal(cpu_cgroup_quota("membership", "."), 8);
    write_file("pod/cpu.max", "250000 100000\n");
    assert_int_equal(cpu_cgroup_quota("membership", "."), 3);
    write_file("cpu.max", "1000 100000\n");
    assert_int_equal(cpu_cgroup_quota("membership", "."), 1);
}

SCRATCH_TEST(a_version_1_container_finds_its_quota_at_the_top_of_the_mount)
{
    mkdir("cpu", 0700);
    write_file("cpu/cpu.cfs_period_us", "50000\n");
    write_file("cpu/cpu.cfs_quota_us", "200000\n");
    write_file("membership", "nonsense\n4:cpuset:/docker/abc\n0::/\n");
    assert_int_equal(cpu_cgroup_quota("membership", "."), UINT32_MAX);
    write_file("membership", "4:cpuset:/docker/abc\n3:cpuacct,cpu:/docker/abc\n0::/\n");
    assert_int_equal(cpu_cgroup_quota("membership", "."), 4);
    write_file("cpu/cpu.cfs_quota_us", "-1\n");
    assert_int_equal(cpu_cgroup_quota("membership", "."), UINT32_MAX);
}
