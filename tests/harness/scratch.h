/* Tests that run in an empty folder of their own, which is the working directory and is removed afterwards.
 */
#pragma once

#include "test.h"

#include <ftw.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

typedef struct {
    char *previous, *path;
} ScratchFolder;

static inline int scratch_enter(void **state)
{
    static ScratchFolder scratch;
    const char *parent = getenv("TMPDIR");
    *state = &scratch;
    scratch.previous = getcwd(NULL, 0);
    umask(022);
    return asprintf(&scratch.path, "%s/inlay-test-XXXXXX", parent ? parent : "/tmp") < 0 ||
           !mkdtemp(scratch.path) || chdir(scratch.path) != 0;
}

static inline int scratch_remove_entry(const char *path, const struct stat *status, int kind,
                                       struct FTW *place)
{
    return remove(path);
}

static inline int scratch_leave(void **state)
{
    ScratchFolder *scratch = *state;
    int failed =
        chdir(scratch->previous) != 0 || nftw(scratch->path, scratch_remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(scratch->previous);
    free(scratch->path);
    return failed;
}

#define SCRATCH_TEST(name) TEST_WITH_FIXTURE(name, scratch_enter, scratch_leave)

static inline void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    assert_int_equal(fclose(file), 0);
}

/* The start of a file, until the next call. */
static inline const char *read_file(const char *path)
{
    static char text[4096];
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    return text;
}

static inline size_t count_files(const char *pattern)
{
    glob_t found;
    size_t count = glob(pattern, 0, NULL, &found) == 0 ? found.gl_pathc : 0;
    globfree(&found);
    return count;
}

/* Runs `function` in a new process, where a failed assertion ends the process. */
static inline pid_t child_start(void (*function)(uint32_t), uint32_t argument)
{
    fflush(NULL);
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        signal(SIGSEGV, SIG_DFL);
        function(argument);
        _exit(0);
    }
    return child;
}

static inline void child_expect_success(pid_t child)
{
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}
