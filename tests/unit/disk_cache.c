/* Blobs, and the folder that keeps them. */
#include "../../src/cache/disk.h"
#include "scratch.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

enum { CODE_BYTES = 1000, BLOCK_BYTES = 4096, ROOMY = 1 << 20, FOR_16_BLOBS = 16 * BLOCK_BYTES };
static const Key build = {1, 2}, other_build = {1, 3};

static Key key_of(uint32_t number)
{
    return key_of_bytes(&number, sizeof number);
}

static const char *path_of(uint32_t number)
{
    static char path[64];
    char digits[KEY_DIGITS + 1];
    key_format(key_of(number), digits);
    snprintf(path, sizeof path, "cache/%s.inlay", digits);
    return path;
}

static Blob *make_blob(uint32_t number, CodeLayout layout)
{
    uint8_t bytes[CODE_BYTES];
    memset(bytes, (int)number, sizeof bytes);
    static const ShaderInfo info = {.stage = STAGE_COMPUTE};
    return blob_create(build, key_of(number), &info, &(MachineCode){.layout = layout, .bytes = bytes});
}

static void store(const Disk *disk, uint32_t number)
{
    Blob *blob = make_blob(number, (CodeLayout){.size = CODE_BYTES});
    disk_store(disk, blob);
    host_free(NULL, blob);
}

/* Whether the blob loads. If it does, it must be right. */
static bool loads(const Disk *disk, uint32_t number)
{
    Blob *blob = disk_load(disk, build, key_of(number));
    if (!blob)
        return false;
    Blob *expected = make_blob(number, (CodeLayout){.size = CODE_BYTES});
    assert_memory_equal(blob, expected, blob_size(expected));
    host_free(NULL, expected);
    host_free(NULL, blob);
    return true;
}

static bool is_accepted(const Blob *blob, size_t size)
{
    Blob *copy;
    VkResult result = blob_read(build, blob, size, &copy);
    host_free(NULL, copy);
    return result == VK_SUCCESS;
}

UNIT_TEST(a_blob_with_any_byte_changed_or_missing_is_refused)
{
    Blob *blob = make_blob(1, (CodeLayout){.size = CODE_BYTES});
    size_t size = blob_size(blob);
    assert_true(is_accepted(blob, size));
    for (size_t place = 0; place < size; place++) {
        assert_false(is_accepted(blob, place));
        ((uint8_t *)blob)[place] ^= 1 << place % 8;
        assert_false(is_accepted(blob, size));
        ((uint8_t *)blob)[place] ^= 1 << place % 8;
    }
    host_free(NULL, blob);
}

UNIT_TEST(a_blob_whose_layout_is_impossible_is_refused)
{
    static const CodeLayout layouts[] = {
        {.size = 0, .import_count = 1},
        {.size = CODE_BYTES, .entry = CODE_BYTES},
        {.size = CODE_BYTES, .unwind = 1, .unwind_size = CODE_BYTES},
        {.size = CODE_BYTES, .import_count = 1}, /* its position is 0x0101... */
        {.size = CODE_BYTES, .import_count = CODE_BYTES},
    };
    for (size_t index = 0; index < COUNT_OF(layouts); index++) {
        Blob *blob = make_blob(1, layouts[index]);
        assert_false(is_accepted(blob, blob_size(blob)));
        host_free(NULL, blob);
    }
}

SCRATCH_TEST(blobs_come_back_from_a_private_folder)
{
    umask(0);
    Disk disk = disk_open("cache/inner/", ROOMY);
    disk_close(&disk);
    disk = disk_open("cache", ROOMY);
    assert_false(loads(&disk, 1));
    store(&disk, 1);
    assert_true(loads(&disk, 1));
    assert_null(disk_load(&disk, other_build, key_of(1)));
    disk_close(&disk);

    const char *paths[] = {"cache", "cache/inner", path_of(1)};
    for (size_t index = 0; index < COUNT_OF(paths); index++) {
        struct stat status;
        assert_int_equal(stat(paths[index], &status), 0);
        assert_int_equal(status.st_mode & 077, 0);
    }
}

SCRATCH_TEST(a_damaged_or_misplaced_file_is_a_miss_until_replaced)
{
    Disk disk = disk_open("cache", ROOMY);
    store(&disk, 1);
    assert_int_equal(truncate(path_of(1), 500), 0);
    write_file(path_of(2), "");
    assert_int_equal(mkfifo(path_of(3), 0600), 0);
    store(&disk, 9);
    assert_int_equal(rename(path_of(9), "moved"), 0);
    assert_int_equal(rename("moved", path_of(4)), 0);
    store(&disk, 5);
    assert_int_equal(rename(path_of(5), "elsewhere"), 0);
    assert_int_equal(symlink("../elsewhere", path_of(5)), 0);

    for (uint32_t number = 1; number <= 5; number++) {
        assert_false(loads(&disk, number));
        store(&disk, number);
        assert_true(loads(&disk, number));
    }
    disk_close(&disk);
}

static bool loads_afresh(uint32_t number)
{
    Disk disk = disk_open("cache", ROOMY);
    bool loaded = loads(&disk, number);
    disk_close(&disk);
    return loaded;
}

SCRATCH_TEST(nothing_that_others_can_write_is_loaded)
{
    Disk disk = disk_open("cache", ROOMY);
    store(&disk, 1);
    disk_close(&disk);

    const char *paths[] = {"cache", path_of(1)};
    for (size_t index = 0; index < COUNT_OF(paths); index++) {
        chmod(paths[index], 0770);
        assert_false(loads_afresh(1));
        chmod(paths[index], 0707);
        assert_false(loads_afresh(1));
        chmod(paths[index], 0555);
        assert_true(loads_afresh(1));
        chmod(paths[index], 0700);
        if (chown(paths[index], geteuid() + 1, -1) == 0) { /* only root can */
            assert_false(loads_afresh(1));
            assert_int_equal(chown(paths[index], geteuid(), -1), 0);
        }
    }
}

SCRATCH_TEST(a_folder_that_cannot_be_made_or_was_deleted_turns_the_cache_off)
{
    write_file("file", "");
    Disk disks[] = {disk_open("", ROOMY), disk_open("file", ROOMY), disk_open("file/cache", ROOMY),
                    disk_open("cache", ROOMY)};
    assert_int_equal(rmdir("cache"), 0);
    for (size_t index = 0; index < COUNT_OF(disks); index++) {
        store(&disks[index], 1);
        assert_false(loads(&disks[index], 1));
        disk_close(&disks[index]);
    }
}

static void store_with_room_for(uint32_t bytes)
{
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){bytes, bytes});
    Disk disk = disk_open("cache", ROOMY);
    store(&disk, 1);
}

SCRATCH_TEST(a_full_disk_leaves_no_part_of_a_file)
{
    child_expect_success(child_start(store_with_room_for, 0));
    child_expect_success(child_start(store_with_room_for, CODE_BYTES / 2));
    assert_int_equal(count_files("cache/*.inlay*"), 0);
    child_expect_success(child_start(store_with_room_for, ROOMY));
    assert_true(loads_afresh(1));
}

enum { NOBODY = 65534 };

static void use_a_read_only_folder(uint32_t unused)
{
    assert_true(geteuid() != 0 || setuid(NOBODY) == 0); /* root may write anywhere */
    Disk disk = disk_open("cache", ROOMY);
    store(&disk, 1);
    disk_close(&disk);

    const char *paths[] = {"cache", "cache/inlay-ledger"};
    for (size_t index = 0; index < COUNT_OF(paths); index++) {
        assert_int_equal(chmod(paths[index], 0500), 0);
        disk = disk_open("cache", ROOMY);
        store(&disk, 2);
        assert_int_equal(chmod(paths[index], 0700), 0);
        assert_true(loads(&disk, 1));
        assert_int_equal(count_files("cache/*.inlay*"), 1);
        disk_close(&disk);
    }
}

SCRATCH_TEST(a_read_only_folder_stops_only_writes)
{
    if (geteuid() == 0 && chown(".", NOBODY, -1) != 0)
        skip();
    child_expect_success(child_start(use_a_read_only_folder, 0));
}

/* Takes the place of write(), so that a process can be killed with a chosen part of a blob written. */
ssize_t write_or_die(int file, const void *bytes, size_t size) __asm__("write");
static size_t bytes_before_death = SIZE_MAX;

ssize_t write_or_die(int file, const void *bytes, size_t size)
{
    bool is_blob = size >= CODE_BYTES;
    if (!is_blob || bytes_before_death == SIZE_MAX)
        return syscall(SYS_write, file, bytes, size);
    syscall(SYS_write, file, bytes, MIN(size, bytes_before_death));
    return kill(getpid(), SIGKILL);
}

static void store_first_blob(uint32_t bytes)
{
    bytes_before_death = bytes;
    Disk disk = disk_open("cache", FOR_16_BLOBS);
    store(&disk, 1);
}

static void kill_a_writer_after(uint32_t bytes)
{
    int status;
    assert_true(waitpid(child_start(store_first_blob, bytes), &status, 0) > 0);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
}

static const uint32_t none_half_and_all[] = {0, CODE_BYTES / 2, UINT32_MAX};

SCRATCH_TEST(a_killed_writer_neither_adds_a_blob_nor_spoils_one)
{
    Disk disk = disk_open("cache", FOR_16_BLOBS);
    for (int is_stored = 0; is_stored < 2; is_stored++) {
        for (size_t index = 0; index < COUNT_OF(none_half_and_all); index++) {
            kill_a_writer_after(none_half_and_all[index]);
            assert_int_equal(loads(&disk, 1), is_stored);
        }
        store(&disk, 1);
    }
    assert_int_equal(count_files("cache/*.inlay.*"), 2 * COUNT_OF(none_half_and_all));
    disk_close(&disk);
}

SCRATCH_TEST(what_killed_writers_leave_counts_against_the_capacity)
{
    for (uint32_t round = 0; round < 90; round++) {
        kill_a_writer_after(none_half_and_all[round / 30]);
        assert_in_range(count_files("cache/*.inlay*"), 1, 16);
    }
}

static void set_times(const char *path, time_t read, time_t written)
{
    assert_int_equal(utimensat(AT_FDCWD, path, (struct timespec[]){{read, 0}, {written, 0}}, 0), 0);
}

SCRATCH_TEST(the_least_recently_used_files_make_room)
{
    static const char abandoned[] = "cache/0123456789abcdef0123456789abcdef.inlay.1.2";
    Disk disk = disk_open("cache", FOR_16_BLOBS);
    write_file("cache/notes.inlay", "not ours");
    write_file(abandoned, "from a writer that was killed");
    set_times("cache/notes.inlay", 0, 0);
    set_times(abandoned, 0, 0);
    for (uint32_t number = 1; number <= 100; number++) {
        store(&disk, number);
        set_times(path_of(number), number == 1 ? 1000 : number, number);
        assert_in_range(count_files("cache/[0-9a-f]*.inlay*"), MIN(number, 12), 16);
    }
    assert_true(loads(&disk, 1));
    assert_false(loads(&disk, 2));
    for (uint32_t number = 90; number <= 100; number++)
        assert_true(loads(&disk, number));
    assert_int_equal(count_files(abandoned), 0);
    assert_string_equal(read_file("cache/notes.inlay"), "not ours");
    disk_close(&disk);
}

static void churn(uint32_t process)
{
    Disk disk = disk_open("cache", FOR_16_BLOBS);
    uint64_t seed = process;
    for (int round = 0; round < 200; round++) {
        uint32_t number = random_below(&seed, 40);
        if (!loads(&disk, number))
            store(&disk, number);
    }
}

SCRATCH_TEST(many_processes_share_a_folder)
{
    pid_t children[8];
    for (uint32_t index = 0; index < COUNT_OF(children); index++)
        children[index] = child_start(churn, index);
    for (uint32_t index = 0; index < COUNT_OF(children); index++)
        child_expect_success(children[index]);

    size_t sound = 0;
    for (uint32_t number = 0; number < 40; number++)
        sound += loads_afresh(number);
    assert_int_equal(sound, count_files("cache/*.inlay*"));
    assert_in_range(sound, 1,
                    16 + COUNT_OF(children)); /* each may have had a write under way during a trim */
}
