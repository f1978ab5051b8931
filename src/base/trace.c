/* INLAY_TRACE: a JSON array in the Trace Event Format. The file is complete after every write, so a program
 * that crashes leaves a usable one, and any number of processes may add to it at once. */
#include "base.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define ENDING "\n]\n"

enum {
    ENDING_BYTES = sizeof ENDING - 1,
    BUFFER_BYTES = 64 << 10,
    MAX_EVENT_BYTES = 1024 + 6 * MAX_SPAN_NAME, /* a byte may be written as \u001f */
};

atomic_bool tracing;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int file = -1;
static pid_t owner; /* a forked child must not write its parent's events again */
static char buffer[BUFFER_BYTES];
static size_t used;

/* ---- The buffer. The lock is held. ---- */

PRINTF_LIKE(1, 2) static void append(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    used += vsnprintf(buffer + used, sizeof buffer - used, format, arguments);
    va_end(arguments);
}

static void append_escaped(const char *text)
{
    for (size_t at = 0; at < MAX_SPAN_NAME && text[at];) {
        const char *next = text + at;
        size_t length = utf8_length(next);
        if (!length)
            append("\\ufffd");
        else if ((uint8_t)*next < ' ' || *next == '"' || *next == '\\')
            append("\\u%04x", *next);
        else
            append("%.*s", (int)length, next);
        at += MAX(length, 1);
    }
}

static void report(const char *action, const char *path, int error)
{
    errno = error;
    log_line("cannot %s %s: %m", action, path);
}

/* Each event starts with a comma. In the file that replaces the ending, or becomes the opening bracket. */
static void write_buffer(void)
{
    if (used && file >= 0 && owner == getpid() && atomic_load(&tracing)) {
        fcntl(file, F_OFD_SETLKW, &(struct flock){.l_type = F_WRLCK});
        off_t size = lseek(file, 0, SEEK_END), place = MAX(size - ENDING_BYTES, 0);
        buffer[0] = place ? ',' : '[';
        append(ENDING);
        errno = ENOSPC; /* the cause of a short write */
        if (pwrite(file, buffer, used, place) != (ssize_t)used) {
            report("write", "the trace", errno);
            atomic_store(&tracing, false);
        }
        fcntl(file, F_OFD_SETLK, &(struct flock){.l_type = F_UNLCK});
    }
    used = 0;
}

static void begin_event(char phase)
{
    if (used + MAX_EVENT_BYTES > sizeof buffer)
        write_buffer();
    append(",\n{\"ph\":\"%c\",\"pid\":%d,\"tid\":%d,", phase, (int)owner, (int)gettid());
}

static void append_metadata(const char *kind, const char *name)
{
    begin_event('M');
    append("\"name\":\"%s\",\"args\":{\"name\":\"", kind);
    append_escaped(*name ? name : "unnamed"); /* Perfetto counts an empty name as an error */
    append("\"}}");
}

/* ---- Opening and closing ---- */

bool trace_may_replace(int trace)
{
    static const char opening[] = "[\n{\"ph\":";
    char start[sizeof opening] = "";
    return pread(trace, start, sizeof start - 1, 0) <= 0 || strcmp(start, opening) == 0;
}

/* Every writer holds a shared lock on the file, so whoever can take it alone starts a new trace. */
static int open_shared(const char *path)
{
    make_parents(path);
    int opened = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (opened < 0)
        return -1;
    if (!trace_may_replace(opened)) {
        close(opened);
        errno = EEXIST;
        return -1;
    }
    bool alone = flock(opened, LOCK_EX | LOCK_NB) == 0;
    if (alone && ftruncate(opened, 0) != 0) {
        close(opened);
        return -1;
    }
    flock(opened, LOCK_SH);
    return opened;
}

void trace_start(const char *path)
{
    pthread_mutex_lock(&lock);
    if (owner != getpid()) {
        owner = getpid();
        used = 0;
        int inherited = file;
        file = open_shared(path);
        if (file < 0)
            report("write a trace to", path, errno);
        if (inherited >= 0)
            close(inherited);
        atomic_store(&tracing, file >= 0);
        append_metadata("process_name", program_invocation_short_name);
        write_buffer();
    }
    pthread_mutex_unlock(&lock);
}

void trace_flush(void)
{
    if (!trace_is_on() || owner != getpid())
        return;
    pthread_mutex_lock(&lock);
    write_buffer();
    pthread_mutex_unlock(&lock);
}

__attribute__((destructor)) static void flush_at_exit(void)
{
    trace_flush();
}

/* ---- Events ---- */

/* The lock is held. Threads that share a place in the table are named again, which does no harm. */
static void name_this_thread(void)
{
    static pid_t named[256];
    pid_t thread = gettid(), *place = &named[thread % COUNT_OF(named)];
    char name[16];
    if (*place != thread && pthread_getname_np(pthread_self(), name, sizeof name) == 0)
        append_metadata("thread_name", name);
    *place = thread;
}

void trace_span(uint64_t start, const char *kind, const char *name)
{
    uint64_t duration = clock_now() - start;
    pthread_mutex_lock(&lock);
    name_this_thread();

    /* In microseconds. %f would follow the application's locale. */
    begin_event('X');
    append("\"ts\":%" PRIu64 ".%03d,\"dur\":%" PRIu64 ".%03d,\"cat\":\"%s\",\"name\":\"", start / 1000,
           (int)(start % 1000), duration / 1000, (int)(duration % 1000), kind);
    append_escaped(name ? name : kind);
    append("\"}");
    pthread_mutex_unlock(&lock);
}
