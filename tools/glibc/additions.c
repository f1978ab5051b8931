/* What glibc has gained since 2.28, as far as Inlay, LLVM and the C++ runtime use it. Each file that is
 * installed has a private copy. */
#include <fcntl.h>
#include <malloc.h>
#include <stdint.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define DEFINE(Result, name, ...)                    \
    Result added_##name(__VA_ARGS__) __asm__(#name); \
    Result added_##name(__VA_ARGS__)

#define DEFINE_STAT_FUNCTIONS(suffix)                                                          \
    DEFINE(int, fstatat##suffix, int folder, const char *path, struct stat *status, int flags) \
    {                                                                                          \
        return (int)syscall(SYS_newfstatat, folder, path, status, flags);                      \
    }                                                                                          \
    DEFINE(int, stat##suffix, const char *path, struct stat *status)                           \
    {                                                                                          \
        return added_fstatat##suffix(AT_FDCWD, path, status, 0);                               \
    }                                                                                          \
    DEFINE(int, lstat##suffix, const char *path, struct stat *status)                          \
    {                                                                                          \
        return added_fstatat##suffix(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);             \
    }                                                                                          \
    DEFINE(int, fstat##suffix, int file, struct stat *status)                                  \
    {                                                                                          \
        return (int)syscall(SYS_fstat, file, status);                                          \
    }

DEFINE_STAT_FUNCTIONS()
DEFINE_STAT_FUNCTIONS(64)

DEFINE(pid_t, gettid, void)
{
    return (pid_t)syscall(SYS_gettid);
}

/* LLVM only names temporary files with it. */
DEFINE(uint32_t, arc4random, void)
{
    uint32_t bits;
    return getrandom(&bits, sizeof bits, 0) == sizeof bits ? bits : (uint32_t)clock();
}

/* For LLVM's statistics, which are never printed. */
DEFINE(struct mallinfo2, mallinfo2, void)
{
    return (struct mallinfo2){0};
}

/* For unwinding. Nothing would catch an exception, so one ends a server either way. */
DEFINE(int, _dl_find_object, void *address, void *result)
{
    return -1;
}

/* Zero is always safe. */
char added_single_threaded __asm__("__libc_single_threaded");
