/* The INLAY_* variables; docs/settings.md describes them. A bad value is reported and ignored. */
#include "cpu.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* NULL if unset or empty. A set-user-id program takes no settings from whoever starts it. */
static const char *variable(const char *name)
{
    const char *value = secure_getenv(name);
    return value && *value ? value : NULL;
}

/* The position of the first `length` characters of `text` among `words`, or -1. */
static int find_word(const char *text, size_t length, const char *const *words, int word_count)
{
    for (int index = 0; index < word_count; index++) {
        if (strlen(words[index]) == length && memcmp(words[index], text, length) == 0)
            return index;
    }
    return -1;
}

static uint32_t read_threads(void)
{
    const char *value = variable("INLAY_THREADS");
    if (value) {
        char *end;
        long count = strtol(value, &end, 10);
        if (*end == '\0' && count >= 1 && count <= MAX_WORKERS)
            return count;
        log_line("ignoring INLAY_THREADS=%.64s: use a number from 1 to %d", value, MAX_WORKERS);
    }
    uint32_t usable = cpu_usable_count();
    return MIN(usable, MAX_WORKERS);
}

static Isa read_isa(void)
{
    static const char *const names[ISA_COUNT] = {
        [ISA_BASELINE] = "baseline", [ISA_AVX2] = "avx2", [ISA_AVX512] = "avx512"};
    Isa widest = cpu_widest_isa();
    const char *value = variable("INLAY_ISA");
    if (!value)
        return widest;
    int chosen = find_word(value, strlen(value), names, ISA_COUNT);
    if (chosen >= 0)
        return MIN((Isa)chosen, widest);
    log_line("ignoring INLAY_ISA=%.64s: use avx512, avx2 or baseline", value);
    return widest;
}

static Specialising read_specialising(void)
{
    static const char *const names[] = {
        [SPECIALISE_NEVER] = "never", [SPECIALISE_AUTO] = "auto", [SPECIALISE_ALWAYS] = "always"};
    const char *value = variable("INLAY_SPECIALISE");
    int chosen = value ? find_word(value, strlen(value), names, COUNT_OF(names)) : SPECIALISE_AUTO;
    if (chosen >= 0)
        return chosen;
    log_line("ignoring INLAY_SPECIALISE=%.64s: use never, auto or always", value);
    return SPECIALISE_AUTO;
}

static uint32_t read_dump(void)
{
    static const char *const names[] = {"spirv", "ir", "llvm", "asm"}; /* in the order of the DUMP_* bits */
    const char *value = variable("INLAY_DUMP");
    uint32_t dump = 0;
    for (const char *word = value; word && *word; word += strspn(word, ",")) {
        size_t length = strcspn(word, ",");
        int bit = find_word(word, length, names, COUNT_OF(names));
        if (bit < 0) {
            log_line("ignoring INLAY_DUMP=%.64s: use any of spirv, ir, llvm and asm, joined by commas",
                     value);
            return 0;
        }
        dump |= 1u << bit;
        word += length;
    }
    return dump;
}

static bool read_switch(const char *name, bool otherwise)
{
    const char *value = variable(name);
    if (!value)
        return otherwise;
    if (strcmp(value, "0") == 0 || strcmp(value, "1") == 0)
        return value[0] == '1';
    log_line("ignoring %s=%.64s: use 0 or 1", name, value);
    return otherwise;
}

/* Not with strtod, whose decimal point is that of the application's locale. */
bool seconds_parse(const char *text, uint64_t *nanoseconds)
{
    static const char digits[] = "0123456789";
    size_t whole = strspn(text, digits);
    const char *fraction = text + whole + (text[whole] == '.');
    size_t places = strspn(fraction, digits);
    if (fraction[places] != '\0' || whole + places == 0 || whole > 9 || places > 9)
        return false;
    *nanoseconds = strtoull(text, NULL, 10);
    for (size_t place = 0; place < 9; place++)
        *nanoseconds = 10 * *nanoseconds + (place < places ? fraction[place] - '0' : 0);
    return true;
}

static uint64_t read_timeout(void)
{
    const char *value = variable("INLAY_TIMEOUT");
    uint64_t nanoseconds = 0;
    if (value && !seconds_parse(value, &nanoseconds))
        log_line("ignoring INLAY_TIMEOUT=%.64s: use " SECONDS_ADVICE, value);
    return nanoseconds;
}

static bool join_path(char *path, size_t size, const char *start, const char *end)
{
    if ((size_t)snprintf(path, size, "%s%s", start, end) < size)
        return true;
    path[0] = '\0';
    return false;
}

/* Whoever writes INLAY_CACHE=0 or INLAY_TRACE=1 does not want a file of that name. */
static const char *path_variable(const char *name, const char *advice)
{
    static const char *const switches[] = {"0", "1", "off", "on", "no", "yes", "false", "true", "none"};
    const char *value = variable(name);
    for (size_t index = 0; value && index < COUNT_OF(switches); index++) {
        if (strcasecmp(value, switches[index]) == 0) {
            log_line("ignoring %s=%s: use %s, or ./%s for one of that name", name, value, advice, value);
            return NULL;
        }
    }
    return value;
}

static void read_cache_folder(char *folder, size_t size)
{
    const char *value = variable("INLAY_CACHE");
    if (value && strcmp(value, "off") == 0)
        return;
    value = path_variable("INLAY_CACHE", "off or a folder");
    if (value) {
        if (join_path(folder, size, value, ""))
            return;
        log_line("ignoring INLAY_CACHE=%.64s...: use off, or a path shorter than %zu bytes", value, size);
    }

    /* The XDG base directory specification has relative paths ignored. Service accounts name a home that does
     * not exist, and sudo may keep another user's: neither is ours to write in. */
    const char *caches = variable("XDG_CACHE_HOME"), *home = variable("HOME");
    struct stat status;
    if (caches && caches[0] == '/')
        join_path(folder, size, caches, "/inlay");
    else if (home && home[0] == '/' && stat(home, &status) == 0 && status.st_uid == geteuid())
        join_path(folder, size, home, "/.cache/inlay");
}

/* Made absolute, since the application may change its working directory. */
static void read_output_path(const char *name, char *path, size_t size)
{
    const char *value = path_variable(name, "a path");
    if (!value)
        return;
    char folder[PATH_MAX] = "";
    bool is_relative = value[0] != '/' && getcwd(folder, sizeof folder);
    if ((size_t)snprintf(path, size, "%s%s%s", folder, is_relative ? "/" : "", value) < size)
        return;
    path[0] = '\0';
    log_line("ignoring %s=%.64s...: use a path shorter than %zu bytes", name, value, size);
}

/* Leaves `*number` alone unless the text starts with a digit. */
static const char *read_number(const char *text, uint64_t *number)
{
    char *end = (char *)text;
    if (*text >= '0' && *text <= '9')
        *number = strtoull(text, &end, 10);
    return end;
}

/* N, N-M or N-, then perhaps /STEP. Gives what follows, or NULL if it is none of these. */
static const char *read_frame_range(const char *text, FrameRange *range)
{
    *range = (FrameRange){.last = UINT64_MAX, .step = 1};
    text = read_number(text, &range->first);
    if (*text != '-') {
        range->last = range->first;
        return range->first ? text : NULL;
    }
    text = read_number(text + 1, &range->last);
    if (*text == '/') {
        range->step = 0;
        text = read_number(text + 1, &range->step);
    }
    return range->first && range->first <= range->last && range->step ? text : NULL;
}

uint32_t frame_ranges_parse(const char *text, FrameRange ranges[MAX_FRAME_RANGES])
{
    for (uint32_t count = 0; count < MAX_FRAME_RANGES;) {
        text = read_frame_range(text, &ranges[count++]);
        if (text && *text == '\0')
            return count;
        if (!text || *text != ',')
            break;
        text++;
    }
    return 0;
}

static uint32_t read_frame_ranges(FrameRange ranges[MAX_FRAME_RANGES])
{
    const char *value = variable("INLAY_FRAMES_ONLY");
    uint32_t count = value ? frame_ranges_parse(value, ranges) : 0;
    if (value && !count)
        log_line("ignoring INLAY_FRAMES_ONLY=%.64s: use " FRAME_RANGES_ADVICE, value);
    return count;
}

void settings_read(Settings *settings)
{
    *settings = (Settings){0};
    settings->threads = read_threads();
    settings->isa = read_isa();
    settings->dump = read_dump();
    settings->perf_map = read_switch("INLAY_PERF_MAP", false);
    settings->check = read_switch("INLAY_CHECK", false);
    settings->optimise = read_switch("INLAY_OPTIMISE", true);
    settings->specialise = read_specialising();
    read_output_path("INLAY_CHECK_LOG", settings->check_log, sizeof settings->check_log);
    settings->timeout = read_timeout();
    read_cache_folder(settings->cache_folder, sizeof settings->cache_folder);
    read_output_path("INLAY_FRAMES", settings->frames_folder, sizeof settings->frames_folder);
    settings->frame_range_count = read_frame_ranges(settings->frame_ranges);
    read_output_path("INLAY_TRACE", settings->trace_file, sizeof settings->trace_file);
}
