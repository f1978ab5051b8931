/* inlay-run: runs a program with Inlay as its only Vulkan driver. See inlay-run.1. */
#include "results.h"
#include "run.h"

#include <fcntl.h>
#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/wait.h>
#include <unistd.h>

static const char usage[] =
    "usage: inlay-run [options] -- PROGRAM [ARGUMENT...]\n"
    "Runs a program with Inlay as its only Vulkan driver.\n"
    "\n"
    "  --check            look for shader bugs; a report makes the status non-zero\n"
    "  --timeout SECONDS  lose the device when one submission runs longer\n"
    "  --threads N        draw and dispatch on N threads\n"
    "  --frames DIR       write presented frames to DIR as numbered PNGs\n"
    "  --images NAMES     also write the images of these debug names, as in 'result,gbuffer*'\n"
    "  --passes NAMES     also write the outputs of the passes and dispatches under these labels\n"
    "  --steps            also list each pass and dispatch, for inlay-diff to find the first that differs\n"
    "  --only LIST        write only the pictures of these numbers, as in 1,5-8,100-/10\n"
    "  --strict           fail if --check saw no device, or --frames no frame\n"
    "  --trace FILE       write a timeline that Perfetto opens\n"
    "  --help, --version\n";

static void choose_driver(void)
{
    static const char *const ways[] = {MANIFEST_FROM_BINDIR, "../icd/inlay_icd.json" /* not installed */};
    char folder[PATH_MAX], path[2 * PATH_MAX], manifest[PATH_MAX];
    if (!realpath("/proc/self/exe", folder))
        quit_over("/proc/self/exe");
    *strrchr(folder, '/') = '\0';
    for (size_t index = 0; index < COUNT_OF(ways); index++) {
        snprintf(path, sizeof path, "%s/%s", folder, ways[index]);
        if (!realpath(path, manifest))
            continue;
        if (strchr(manifest, ':'))
            quit(STATUS_OWN_FAILURE, "the Vulkan loader cannot take a path with a colon: %s", manifest);
        set("VK_DRIVER_FILES", manifest);
        set("VK_ICD_FILENAMES", manifest); /* for loaders before 1.3.207 */
        unsetenv("VK_ADD_DRIVER_FILES");
        unsetenv("VK_LOADER_DRIVERS_SELECT");
        unsetenv("VK_LOADER_DRIVERS_DISABLE");
        return;
    }
    quit(STATUS_OWN_FAILURE, "the driver's manifest is missing: %s/%s", folder, ways[0]);
}

static void choose_threads(const char *value)
{
    char *end;
    long count = strtol(value, &end, 10);
    if (*end || count < 1 || count > MAX_WORKERS)
        quit(STATUS_OWN_FAILURE, "--threads %s: use a number from 1 to %d", value, MAX_WORKERS);
    set("INLAY_THREADS", value);
}

static void choose_timeout(const char *value)
{
    uint64_t nanoseconds;
    if (!seconds_parse(value, &nanoseconds))
        quit(STATUS_OWN_FAILURE, "--timeout %s: use " SECONDS_ADVICE, value);
    set("INLAY_TIMEOUT", value);
}

static void choose_only(const char *value)
{
    FrameRange ranges[MAX_FRAME_RANGES];
    if (!frame_ranges_parse(value, ranges))
        quit(STATUS_OWN_FAILURE, "--only %s: use " FRAME_RANGES_ADVICE, value);
    set("INLAY_FRAMES_ONLY", value);
}

static void choose_patterns(const char *option, const char *name, const char *patterns)
{
    char first[MAX_RESULT_NAME + 1];
    size_t room = sizeof((Settings){0}).images;
    if (!patterns_take(&(const char *){patterns}, first) || strlen(patterns) + 1 >= room)
        quit(STATUS_OWN_FAILURE, "%s %.64s: use names joined by commas, in under %zu bytes", option, patterns,
             room - 1);
    /* With the comma, a name such as "off" is not taken for a switch. */
    char list[sizeof((Settings){0}).images];
    snprintf(list, sizeof list, "%s,", patterns);
    set(name, list);
}

/* The run lasts while the descriptor that is returned stays open. */
static int begin_run(const char *path)
{
    bool began_run;
    int folder = results_open(path, &began_run);
    if (folder < 0 || access(path, W_OK) != 0)
        quit_over(path);
    if (!began_run)
        quit(STATUS_OWN_FAILURE, "--frames %s: another run is still writing there; give each its own folder",
             path);
    set_path("INLAY_FRAMES", path);
    return folder;
}

/* The driver adds to a trace that somebody holds a lock on, and replaces any other. The program inherits this
 * lock, so all the processes that it starts share one timeline. */
static void choose_trace(const char *path)
{
    /* Perfetto refuses a trace without events, and reports an error for a process without a name. */
    static const char empty[] =
        "[\n{\"ph\":\"M\",\"pid\":0,\"name\":\"process_name\",\"args\":{\"name\":\"inlay-run\"}}\n]\n";
    make_parents(path);
    int file = open(path, O_RDWR | O_CREAT, 0666);
    if (file < 0)
        quit_over(path);
    if (!trace_may_replace(file)) /* without its file, --trace would take the program for one */
        quit(STATUS_OWN_FAILURE, "--trace %s: that file is not a trace; name another, or remove it", path);
    if (ftruncate(file, 0) != 0 || pwrite(file, empty, strlen(empty), 0) < 0 || flock(file, LOCK_SH) != 0)
        quit_over(path);
    set_path("INLAY_TRACE", path);
}

/* When the value is forgotten, getopt hands over the next option. */
static const char *value_after(const char *option, const char *word)
{
    if (strncmp(word, "--", 2) == 0)
        quit(STATUS_OWN_FAILURE, "%s needs a value before %s", option, word);
    return word;
}

static Request read_options(int argc, char **argv)
{
    static const struct option options[] = {
        {"check", no_argument, NULL, 'c'},
        {"timeout", required_argument, NULL, 't'},
        {"threads", required_argument, NULL, 'j'},
        {"frames", required_argument, NULL, 'f'},
        {"images", required_argument, NULL, 'i'},
        {"passes", required_argument, NULL, 'p'},
        {"steps", no_argument, NULL, 's'},
        {"only", required_argument, NULL, 'o'},
        {"strict", no_argument, NULL, 'S'},
        {"trace", required_argument, NULL, 'T'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {0},
    };
    Request request = {0};
    for (int option; (option = getopt_long(argc, argv, "+h", options, NULL)) != -1;) {
        switch (option) {
        case 'c': request.check = true; break;
        case 't': choose_timeout(optarg); break;
        case 'j': choose_threads(optarg); break;
        case 'f': request.frames = value_after("--frames", optarg); break;
        case 'i': request.images = value_after("--images", optarg); break;
        case 'p': request.passes = value_after("--passes", optarg); break;
        case 's': request.steps = true; break;
        case 'o': request.only = optarg; break;
        case 'S': request.strict = true; break;
        case 'T': request.trace = value_after("--trace", optarg); break;
        case 'h': fputs(usage, stdout); exit(0);
        case 'v': puts("inlay-run " INLAY_VERSION); exit(0);
        default: quit(STATUS_OWN_FAILURE, "--help lists the options");
        }
    }
    if (optind == argc)
        quit(STATUS_OWN_FAILURE, "name a program to run; --help shows how");
    request.command = argv + optind;
    return request;
}

static void choose_results(const Request *request)
{
    if (request->only)
        choose_only(request->only);
    if (request->only && !variable_or("INLAY_FRAMES", request->frames))
        quit(STATUS_OWN_FAILURE, "--only %s: say where the frames go, with --frames DIR", request->only);
    if ((request->images || request->passes || request->steps) && !request->frames)
        quit(STATUS_OWN_FAILURE, "--images, --passes and --steps need a folder: add --frames DIR");
    if (request->images)
        choose_patterns("--images", "INLAY_IMAGES", request->images);
    if (request->passes)
        choose_patterns("--passes", "INLAY_PASSES", request->passes);
    if (request->steps)
        set("INLAY_STEPS", "1");
}

int main(int argc, char **argv)
{
    Request request = read_options(argc, argv);
    choose_results(&request);
    choose_driver();
    /* Files are touched only once the command line is known to be good. */
    int folder = request.frames ? begin_run(request.frames) : -1;
    if (request.trace)
        choose_trace(request.trace);
    if (!request.check && !request.frames)
        become(request.command);

    CheckLog *log = request.check ? check_log_open() : NULL;
    int status = supervise(request.command);
    bool has_succeeded = WIFEXITED(status) && WEXITSTATUS(status) == 0;
    bool passes = !log || check_log_close(log, &request, has_succeeded);
    if (WIFSIGNALED(status))
        die_by(WTERMSIG(status));
    if (!has_succeeded)
        return WEXITSTATUS(status);
    passes &= !request.frames || results_are_complete(&request, folder);
    return passes ? 0 : STATUS_NOT_A_PASS;
}
