/* The INLAY_* variables; docs/settings.md describes them. A bad value is reported and ignored. */
#include "cpu.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Longer than any value that is valid, so that one which is cut stays invalid. */
enum { VALUE_BYTES = 1100 };

/* NULL if unset or empty. A set-user-id program takes no settings from whoever starts it. Files of variables,
 * as Docker's and those of CI services, leave blanks and quotes around a value. */
static const char *read_variable(const char *name, char copy[VALUE_BYTES])
{
    const char *typed = secure_getenv(name);
    snprintf(copy, VALUE_BYTES, "%s", typed ? typed : "");
    char *value = text_trim(copy);
    size_t length = strlen(value);
    if (length >= 2 && (value[0] == '"' || value[0] == '\'') && value[length - 1] == value[0]) {
        value[length - 1] = '\0';
        value = text_trim(value + 1);
    }
    return *value ? value : NULL;
}

/* The value lasts to the end of the caller's block. */
#define variable(name) read_variable(name, (char[VALUE_BYTES]){0})

/* Not tolower, which follows the application's locale. */
static char lower_case(char letter)
{
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

/* The position of the first `length` characters of `text` among `words`, whatever their case, or -1. */
static int find_word(const char *text, size_t length, const char *const *words, int word_count)
{
    for (int index = 0; index < word_count; index++) {
        size_t same = 0;
        while (same < length && lower_case(text[same]) == words[index][same])
            same++;
        if (same == length && !words[index][same])
            return index;
    }
    return -1;
}

static bool means_on(const char *value)
{
    static const char *const words[] = {"1", "on", "yes", "y", "true", "enable", "enabled"};
    return find_word(value, strlen(value), words, COUNT_OF(words)) >= 0;
}

static bool means_off(const char *value)
{
    static const char *const words[] = {"0",       "off",      "no",   "n",     "false",
                                        "disable", "disabled", "none", "never", "null"};
    return find_word(value, strlen(value), words, COUNT_OF(words)) >= 0;
}

static bool means_default(const char *value)
{
    static const char *const words[] = {"auto", "default"};
    return find_word(value, strlen(value), words, COUNT_OF(words)) >= 0;
}

static uint32_t read_threads(void)
{
    const char *value = variable("INLAY_THREADS");
    if (value && !means_default(value)) {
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
    if (!value || means_default(value))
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
    if (!value || means_default(value))
        return SPECIALISE_AUTO;
    int chosen =
        means_off(value) ? SPECIALISE_NEVER : find_word(value, strlen(value), names, COUNT_OF(names));
    if (chosen >= 0)
        return chosen;
    log_line("ignoring INLAY_SPECIALISE=%.64s: use never, auto or always", value);
    return SPECIALISE_AUTO;
}

static uint32_t read_dump(void)
{
    static const char *const names[] = {"spirv", "ir", "llvm", "asm"}; /* in the order of the DUMP_* bits */
    const char *value = variable("INLAY_DUMP");
    if (!value || means_off(value))
        return 0;
    uint32_t dump = 0;
    for (const char *word = value; *word; word += strspn(word, ", ")) {
        size_t length = strcspn(word, ", ");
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
    if (!value || means_default(value))
        return otherwise;
    if (means_on(value) || means_off(value))
        return means_on(value);
    log_line("ignoring %s=%.64s: use 0 or 1", name, value);
    return otherwise;
}

/* A run that was meant to be checked must not pass for one that was. */
static bool read_check(void)
{
    const char *value = variable("INLAY_CHECK");
    bool check = value && !means_off(value) && !means_default(value);
    if (check && !means_on(value))
        log_line("taking INLAY_CHECK=%.64s for 1: use 0 or 1", value);
    return check;
}

/* Not with strtod, whose decimal point is that of the application's locale. */
bool seconds_parse(const char *text, uint64_t *nanoseconds)
{
    static const char digits[] = "0123456789";
    static const char *const units[] = {"", "s", "sec", "seconds", "ms", "m", "min", "h"};
    static const uint64_t unit_milliseconds[COUNT_OF(units)] = {1000, 1000,  1000,  1000,
                                                                1,    60000, 60000, 3600000};
    if (means_off(text)) {
        *nanoseconds = 0;
        return true;
    }
    size_t whole = strspn(text, digits);
    const char *fraction = text + whole + (text[whole] == '.');
    size_t places = strspn(fraction, digits);
    const char *suffix = fraction + places + strspn(fraction + places, " ");
    int unit = find_word(suffix, strlen(suffix), units, COUNT_OF(units));
    if (unit < 0 || whole + places == 0 || whole > 9 || places > 9)
        return false;
    unsigned __int128 billionths = strtoull(text, NULL, 10);
    for (size_t place = 0; place < 9; place++)
        billionths = 10 * billionths + (place < places ? fraction[place] - '0' : 0);
    unsigned __int128 time = billionths * unit_milliseconds[unit] / 1000;
    if (time > INT64_MAX)
        return false;
    *nanoseconds = (uint64_t)time;
    return true;
}

static uint64_t read_timeout(void)
{
    const char *value = variable("INLAY_TIMEOUT");
    uint64_t nanoseconds = 0;
    if (value && !means_default(value) && !seconds_parse(value, &nanoseconds))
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

/* Makes a path absolute, since the application may change its working directory. Where no shell has expanded
 * it, a path may still start with ~ or $, and nobody wants a folder of such a name. */
static bool resolve_path(const char *name, const char *value, char *path, size_t size)
{
    const char *home = secure_getenv("HOME");
    char folder[VALUE_BYTES] = "";
    bool fits;
    if (value[0] == '~' && (!value[1] || value[1] == '/') && home && home[0] == '/') {
        fits = join_path(path, size, home, value + 1);
    } else if (value[0] == '~' || value[0] == '$') {
        log_line("ignoring %s=%.64s: spell the path out, or put ./ in front for one of that name", name,
                 value);
        return false;
    } else {
        if (value[0] != '/' && getcwd(folder, sizeof folder - 1))
            folder[strlen(folder)] = '/';
        fits = join_path(path, size, folder, value);
    }
    if (!fits)
        log_line("ignoring %s=%.64s...: use a path shorter than %zu bytes", name, value, size);
    return fits;
}

static void read_cache_folder(char *folder, size_t size)
{
    const char *value = variable("INLAY_CACHE");
    bool is_path = value && !means_on(value) && !means_default(value);
    if (is_path && (means_off(value) || resolve_path("INLAY_CACHE", value, folder, size)))
        return;

    /* The XDG base directory specification has relative paths ignored. Service accounts name a home that does
     * not exist, and sudo may keep another user's: neither is ours to write in. */
    const char *caches = variable("XDG_CACHE_HOME"), *home = variable("HOME");
    struct stat status;
    if (caches && caches[0] == '/')
        join_path(folder, size, caches, "/inlay");
    else if (home && home[0] == '/' && stat(home, &status) == 0 && status.st_uid == geteuid())
        join_path(folder, size, home, "/.cache/inlay");
}

/* Whoever writes INLAY_TRACE=1 does not want a file of that name. */
static void read_output_path(const char *name, char *path, size_t size)
{
    const char *value = variable(name);
    if (!value || means_off(value) || means_default(value))
        return;
    if (means_on(value))
        log_line("ignoring %s=%s: use a path, or ./%s for one of that name", name, value, value);
    else
        resolve_path(name, value, path, size);
}

static void read_patterns(const char *name, char *patterns, size_t size)
{
    const char *value = variable(name);
    if (value && !means_off(value) && !join_path(patterns, size, means_on(value) ? "*" : value, ""))
        log_line("ignoring %s=%.64s...: use a list shorter than %zu bytes", name, value, size);
}

static void read_inspection(Settings *settings)
{
    read_patterns("INLAY_IMAGES", settings->images, sizeof settings->images);
    read_patterns("INLAY_PASSES", settings->passes, sizeof settings->passes);
    settings->steps = read_switch("INLAY_STEPS", false);
    if (settings->frames_folder[0] || !(settings->images[0] || settings->passes[0] || settings->steps))
        return;
    log_line("ignoring INLAY_IMAGES, INLAY_PASSES and INLAY_STEPS: name a folder for them in INLAY_FRAMES");
    settings->images[0] = settings->passes[0] = '\0';
    settings->steps = false;
}

/* Leaves `*number` alone unless the text starts with a digit. */
static const char *read_number(const char *text, uint64_t *number)
{
    char *end = (char *)text + strspn(text, " ");
    if (*end >= '0' && *end <= '9')
        *number = strtoull(end, &end, 10);
    return end + strspn(end, " ");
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

bool frame_is_chosen(const Settings *settings, uint64_t number)
{
    for (uint32_t index = 0; index < settings->frame_range_count; index++) {
        const FrameRange *range = &settings->frame_ranges[index];
        if (number >= range->first && number <= range->last && (number - range->first) % range->step == 0)
            return true;
    }
    return settings->frame_range_count == 0;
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
    cpu_note_allowed();
    settings->threads = read_threads();
    settings->isa = read_isa();
    settings->dump = read_dump();
    settings->perf_map = read_switch("INLAY_PERF_MAP", false);
    settings->without_helper = !read_switch("INLAY_HELPER", true);
    settings->check = read_check();
    settings->optimise = read_switch("INLAY_OPTIMISE", true);
    settings->specialise = read_specialising();
    read_output_path("INLAY_CHECK_LOG", settings->check_log, sizeof settings->check_log);
    read_output_path("INLAY_CHECK_SUPPRESS", settings->check_suppressions,
                     sizeof settings->check_suppressions);
    if (variable("INLAY_CHECK_KINDS"))
        join_path(settings->check_kinds, sizeof settings->check_kinds, variable("INLAY_CHECK_KINDS"), "");
    settings->timeout = read_timeout();
    read_cache_folder(settings->cache_folder, sizeof settings->cache_folder);
    read_output_path("INLAY_FRAMES", settings->frames_folder, sizeof settings->frames_folder);
    settings->frame_range_count = read_frame_ranges(settings->frame_ranges);
    read_inspection(settings);
    read_output_path("INLAY_TRACE", settings->trace_file, sizeof settings->trace_file);
}
