/* Which kinds are looked for, and which reports are not wanted. */
#include "checker.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    ALL_KINDS = (1 << FAULT_COUNT) - 1,
    DEFAULT_KINDS = ALL_KINDS & ~(1 << FAULT_NAN | 1 << FAULT_EVERY_WORKGROUP)
};

static const struct {
    const char *name;
    uint32_t hooks;
} KINDS[FAULT_COUNT] = {
#define X(fault, name, hooks) {name, hooks},
    FAULTS(X)
#undef X
};

const char *fault_name(Fault fault)
{
    return KINDS[fault].name;
}

static uint32_t kinds_like(const char *pattern)
{
    uint32_t kinds = !strcasecmp(pattern, "all")       ? ALL_KINDS
                     : !strcasecmp(pattern, "default") ? DEFAULT_KINDS
                                                       : 0;
    for (Fault fault = 0; fault < FAULT_COUNT; fault++)
        kinds |= (uint32_t)(fnmatch(pattern, KINDS[fault].name, FNM_CASEFOLD) == 0) << fault;
    return kinds;
}

/* A list that starts with a sign changes the default. One with a mistake is ignored whole, so that it cannot
 * leave a program unchecked. */
static uint32_t read_kinds(const char *list)
{
    static const char separators[] = ", \t";
    const char *word = list + strspn(list, separators);
    uint32_t kinds = strchr("+-", *word) ? DEFAULT_KINDS : 0;
    for (; *word; word += strspn(word, separators)) {
        int length = (int)strcspn(word, separators), sign = *word == '+' || *word == '-';
        Phrase pattern = phrase("%.*s", length - sign, word + sign);
        uint32_t named = kinds_like(pattern.text);
        if (!named) {
            log_line("ignoring INLAY_CHECK_KINDS=%.128s: no kind is called \"%.64s\"", list, pattern.text);
            return DEFAULT_KINDS;
        }
        kinds = *word == '-' ? kinds & ~named : kinds | named;
        word += length;
    }
    return kinds;
}

/* Each pattern may match anywhere in a report. */
static void copy_patterns(FILE *file, FILE *patterns)
{
    static const char blanks[] = " \t\r\n";
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, file) >= 0;) {
        const char *start = line + strspn(line, blanks);
        int length = (int)strlen(start);
        while (length && strchr(blanks, start[length - 1]))
            length--;
        if (length && *start != '#')
            (void)fprintf(patterns, "*%.*s*%c", length, start, '\0');
    }
    free(line);
}

static char *read_suppressions(const char *path)
{
    char *text = NULL;
    size_t size;
    FILE *file = fopen(path, "re"), *patterns = file ? open_memstream(&text, &size) : NULL;
    if (patterns)
        copy_patterns(file, patterns);
    bool is_whole = patterns && feof(file) && !ferror(patterns);
    int error = errno;
    if (patterns && fclose(patterns) != 0)
        is_whole = false;
    if (file)
        (void)fclose(file);
    if (is_whole)
        return text;
    log_line("ignoring INLAY_CHECK_SUPPRESS=%s: %s", path, strerror(error));
    free(text);
    return NULL;
}

void read_choices(Checker *checker)
{
    checker->kinds = read_kinds(checker->options.kinds) | 1U << FAULT_UNCHECKED;
    for_each_bit (fault, checker->kinds)
        checker->hooks |= KINDS[fault].hooks;
    if (*checker->options.suppressions)
        checker->suppressions = read_suppressions(checker->options.suppressions);
}

bool is_suppressed(const Checker *checker, const char *report)
{
    for (const char *pattern = checker->suppressions; pattern && *pattern; pattern += strlen(pattern) + 1)
        if (fnmatch(pattern, report, 0) == 0)
            return true;
    return false;
}
