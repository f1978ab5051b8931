/* inlay-run: runs a program with Inlay as its only Vulkan driver. See inlay-run.1. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base.h"

/* The last three are those of env(1). */
enum { STATUS_REPORTED = 1, STATUS_OWN_FAILURE = 125, STATUS_CANNOT_RUN = 126, STATUS_NOT_FOUND = 127 };

static const char usage[] = "usage: inlay-run [options] -- PROGRAM [ARGUMENT...]\n"
                            "Runs a program with Inlay as its only Vulkan driver.\n"
                            "\n"
                            "  --check            look for shader bugs; a report makes the status non-zero\n"
                            "  --timeout SECONDS  lose the device when one submission runs longer\n"
                            "  --threads N        draw and dispatch on N threads\n"
                            "  --frames DIR       write presented frames to DIR as numbered PNGs\n"
                            "  --only LIST        write only these frames, as in 1,5-8,100-/10\n"
                            "  --trace FILE       write a timeline that Perfetto opens\n"
                            "  --help, --version\n";

PRINTF_LIKE(2, 3) static _Noreturn void quit(int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("inlay-run: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(status);
}

static _Noreturn void quit_over(const char *path)
{
    quit(STATUS_OWN_FAILURE, "%s: %s", path, strerror(errno));
}

/* An empty variable counts as unset. */
static const char *variable_or(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value && *value ? value : fallback;
}

static void set(const char *name, const char *value)
{
    if (setenv(name, value, true) != 0)
        quit_over(name);
}

/* The program may change its working directory. */
static void set_path(const char *name, const char *path)
{
    char absolute[PATH_MAX];
    if (!realpath(path, absolute))
        quit_over(path);
    set(name, absolute);
}

/* ---- Options ---- */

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

static void choose_frames(const char *folder)
{
    char inside[PATH_MAX];
    snprintf(inside, sizeof inside, "%s/.", folder);
    make_parents(inside);
    if (access(inside, W_OK) != 0)
        quit_over(folder);
    set_path("INLAY_FRAMES", folder);
}

/* Without its file, --trace would take the program for one. */
static void refuse_to_replace_other_files(const char *path, int file)
{
    char first;
    if (pread(file, &first, 1, 0) == 1 && first != '[')
        quit(STATUS_OWN_FAILURE, "--trace %s: that file is not a trace; name another, or remove it", path);
}

/* The driver adds to a trace that somebody holds a lock on, and replaces any other. The program inherits this
 * lock, so all the processes that it starts share one timeline. */
static void choose_trace(const char *path)
{
    /* Perfetto refuses a trace without events, and reports an error for a process without a name. */
    static const char empty[] =
        "[\n{\"ph\":\"M\",\"pid\":0,\"name\":\"process_name\",\"args\":{\"name\":\"inlay-run\"}}\n]\n";
    int file = open(path, O_RDWR | O_CREAT, 0666);
    if (file < 0)
        quit_over(path);
    refuse_to_replace_other_files(path, file);
    if (ftruncate(file, 0) != 0 || pwrite(file, empty, strlen(empty), 0) < 0 || flock(file, LOCK_SH) != 0)
        quit_over(path);
    set_path("INLAY_TRACE", path);
}

/* When the path is forgotten, getopt hands over the next option. */
static const char *path_after(const char *option, const char *word)
{
    if (strncmp(word, "--", 2) == 0)
        quit(STATUS_OWN_FAILURE, "%s needs a value before %s", option, word);
    return word;
}

/* Sets up the program's environment, and returns whether --check was given. */
static bool apply_options(int argc, char **argv)
{
    static const struct option options[] = {
        {"check", no_argument, NULL, 'c'},
        {"timeout", required_argument, NULL, 't'},
        {"threads", required_argument, NULL, 'j'},
        {"frames", required_argument, NULL, 'f'},
        {"only", required_argument, NULL, 'o'},
        {"trace", required_argument, NULL, 'T'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {0},
    };
    bool check = false;
    const char *frames = NULL, *only = NULL, *trace = NULL;
    for (int option; (option = getopt_long(argc, argv, "+h", options, NULL)) != -1;) {
        switch (option) {
        case 'c': check = true; break;
        case 't': choose_timeout(optarg); break;
        case 'j': choose_threads(optarg); break;
        case 'o': only = optarg; break;
        case 'f': frames = path_after("--frames", optarg); break;
        case 'T': trace = path_after("--trace", optarg); break;
        case 'h': fputs(usage, stdout); exit(0);
        case 'v': puts("inlay-run " INLAY_VERSION); exit(0);
        default: quit(STATUS_OWN_FAILURE, "--help lists the options");
        }
    }
    /* Files are touched only once the command line is known to be good. */
    if (optind == argc)
        quit(STATUS_OWN_FAILURE, "name a program to run; --help shows how");
    if (only)
        choose_only(only);
    if (only && !variable_or("INLAY_FRAMES", frames))
        quit(STATUS_OWN_FAILURE, "--only %s: say where the frames go, with --frames DIR", only);
    choose_driver();
    if (frames)
        choose_frames(frames);
    if (trace)
        choose_trace(trace);
    return check;
}

/* ---- Running ---- */

static _Noreturn void become(char **command)
{
    execvp(command[0], command);
    quit(errno == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN, "%s: %s", command[0], strerror(errno));
}

/* Returns the wait status, passing signals on meanwhile. */
static int supervise(char **command)
{
    sigset_t awaited, saved;
    sigfillset(&awaited);
    sigdelset(&awaited, SIGTSTP); /* a terminal stops both processes */
    sigdelset(&awaited, SIGTTIN);
    sigdelset(&awaited, SIGTTOU);
    sigprocmask(SIG_BLOCK, &awaited, &saved);
    void (*on_child)(int) = signal(SIGCHLD, SIG_DFL); /* if ignored, it would leave no status */

    pid_t child = fork();
    if (child < 0)
        quit_over("fork");
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* the one signal that cannot be passed on */
        signal(SIGCHLD, on_child);
        sigprocmask(SIG_SETMASK, &saved, NULL);
        become(command);
    }
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
        /* What a terminal sends, the program has had already, except for a hang-up to a session's leader. */
        siginfo_t sender;
        int number = sigwaitinfo(&awaited, &sender);
        if (number > 0 && number != SIGCHLD && (sender.si_code != SI_KERNEL || number == SIGHUP))
            kill(child, number);
    }
    return status;
}

static _Noreturn void die_by(int number)
{
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0}); /* ours would replace the program's */
    signal(number, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    raise(number);
    exit(128 + number); /* the first process of a container ignores its own signals */
}

static void append_reports(int from, const char *path)
{
    int to = open(path, O_WRONLY | O_CREAT | O_APPEND, 0666);
    char text[1 << 16];
    ssize_t length = to < 0 ? -1 : 0;
    while (length >= 0 && (length = read(from, text, sizeof text)) > 0)
        length = write(to, text, length);
    if (length < 0)
        fprintf(stderr, "inlay-run: %s: %s\n", path, strerror(errno));
}

/* The caller's own log may be shared with other runs, so it cannot tell whether this one reported. */
static int run_checked(char **command)
{
    char log[PATH_MAX], callers_log[PATH_MAX];
    snprintf(callers_log, sizeof callers_log, "%s", variable_or("INLAY_CHECK_LOG", ""));
    snprintf(log, sizeof log, "%s/inlay-check-XXXXXX", variable_or("TMPDIR", "/tmp"));
    int file = mkostemp(log, O_CLOEXEC);
    if (file < 0)
        quit_over(log);
    set("INLAY_CHECK", "1");
    set_path("INLAY_CHECK_LOG", log);

    int status = supervise(command);
    struct stat written;
    bool reported = fstat(file, &written) == 0 && written.st_size > 0;
    if (reported && callers_log[0])
        append_reports(file, callers_log);
    close(file);
    unlink(log);
    if (WIFSIGNALED(status))
        die_by(WTERMSIG(status));
    if (reported && WEXITSTATUS(status) == 0)
        quit(STATUS_REPORTED, "check mode reported faults in %s", command[0]);
    return WEXITSTATUS(status);
}

int main(int argc, char **argv)
{
    bool check = apply_options(argc, argv);
    if (check)
        return run_checked(argv + optind);
    become(argv + optind);
}
