/* A result that is missing, or a check that never ran, must not look like a pass. */
#include "results.h"
#include "run.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* ---- Results ---- */

/* Of a series, or of all that a pattern stands for. A number of 0 is any. */
static bool has_picture(int folder, const char *series, uint64_t number)
{
    char pattern[2 * NAME_MAX];
    if (number)
        snprintf(pattern, sizeof pattern, "%s" RESULT_NUMBER ".*", series, number);
    else
        snprintf(pattern, sizeof pattern, "%s-[0-9][0-9][0-9][0-9][0-9][0-9]*", series);
    return results_include(folder, pattern);
}

/* A range without an end promises nothing. Gives 0 if all are there. */
static uint64_t first_missing(const Request *request, int folder, const char *series)
{
    FrameRange ranges[MAX_FRAME_RANGES];
    uint32_t count = request->only ? frame_ranges_parse(request->only, ranges) : 0;
    for (const FrameRange *range = ranges; range < ranges + count; range++) {
        uint64_t members = range->last == UINT64_MAX ? 0 : (range->last - range->first) / range->step + 1;
        for (uint64_t index = 0; index < members; index++)
            if (!has_picture(folder, series, range->first + index * range->step))
                return range->first + index * range->step;
    }
    return 0;
}

static bool has_each_pattern(const Request *request, int folder, const char *option, const char *prefix,
                             const char *patterns)
{
    bool complete = true;
    for (char pattern[MAX_RESULT_NAME + 1]; patterns && patterns_take(&patterns, pattern);) {
        char series[NAME_MAX];
        snprintf(series, sizeof series, "%s%s", prefix, pattern);
        uint64_t missing = first_missing(request, folder, series);
        if (missing)
            say("%s %s: number %" PRIu64 " was not written; --steps lists the names", option, pattern,
                missing);
        else if (!has_picture(folder, series, 0))
            say("%s %s: nothing of that name was written; --steps lists the names", option, pattern);
        else
            continue;
        complete = false;
    }
    return complete;
}

static bool has_frames(const Request *request, int folder)
{
    uint64_t missing = first_missing(request, folder, FRAME_SERIES);
    if (missing) {
        say("--only %s: frame %" PRIu64 " was not written", request->only, missing);
        return false;
    }
    if (request->steps || has_picture(folder, FRAME_SERIES, 0))
        return true;
    say("no frame was written to %s", request->frames);
    return !request->strict;
}

bool results_are_complete(const Request *request, int folder)
{
    bool complete = request->images || request->passes || has_frames(request, folder);
    complete &= has_each_pattern(request, folder, "--images", IMAGE_PREFIX, request->images);
    complete &= has_each_pattern(request, folder, "--passes", PASS_PREFIX, request->passes);
    if (!request->steps || results_include(folder, STEPS_PREFIX "*"))
        return complete;
    say("--steps: no pass or dispatch ran on Inlay");
    return false;
}

/* ---- Check mode. The caller's own log may be shared with other runs, so it cannot tell whether this one
 * reported. ---- */

struct CheckLog {
    char path[PATH_MAX], callers_path[PATH_MAX];
    int file;
};

CheckLog *check_log_open(void)
{
    CheckLog *log = malloc(sizeof *log);
    if (!log)
        quit_over("--check");
    snprintf(log->callers_path, sizeof log->callers_path, "%s", variable_or("INLAY_CHECK_LOG", ""));
    snprintf(log->path, sizeof log->path, "%s/inlay-check-XXXXXX", variable_or("TMPDIR", "/tmp"));
    log->file = mkostemp(log->path, O_CLOEXEC);
    /* The driver touches the log when it creates a device. */
    if (log->file < 0 || futimens(log->file, (struct timespec[2]){0}) != 0)
        quit_over(log->path);
    set("INLAY_CHECK", "1");
    set_path("INLAY_CHECK_LOG", log->path);
    return log;
}

static void append_reports(int from, const char *path)
{
    make_parents(path);
    int to = open(path, O_WRONLY | O_CREAT | O_APPEND, 0666);
    char text[1 << 16];
    ssize_t length = to < 0 ? -1 : 0;
    while (length >= 0 && (length = read(from, text, sizeof text)) > 0)
        length = file_write_all(to, text, length) ? 0 : -1;
    if (length < 0)
        say("%s: %s", path, strerror(errno));
}

bool check_log_close(CheckLog *log, const Request *request, bool has_succeeded)
{
    struct stat status;
    if (fstat(log->file, &status) != 0)
        quit_over(log->path);
    if (status.st_size && log->callers_path[0])
        append_reports(log->file, log->callers_path);
    close(log->file);
    unlink(log->path);
    free(log);

    /* Without its name, as after the program emptied TMPDIR, the log took no more reports. */
    bool was_used = status.st_mtime != 0, was_lost = status.st_nlink == 0;
    if (has_succeeded && status.st_size)
        say("check mode reported faults in %s", request->command[0]);
    else if (has_succeeded && was_lost)
        say("%s removed the log of check mode; set TMPDIR to a folder that it leaves alone",
            request->command[0]);
    else if (has_succeeded && !was_used)
        say("nothing was checked: %s created no device on Inlay that could report", request->command[0]);
    return !status.st_size && !was_lost && (was_used || !request->strict);
}
