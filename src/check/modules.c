/* Validating modules. */
#include "checker.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

/* It stays for the life of the process, as the C++ runtime that it brings cannot be unloaded. */
static ValidateFunction *open_validator(const char *folder, const char *way)
{
    char path[PATH_MAX];
    if (!*folder || snprintf(path, sizeof path, "%s/%s" VALIDATOR_FILE_NAME, folder, way) >= (int)sizeof path)
        return NULL;
    void *library = dlopen(path, RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
    if (!library)
        return NULL;
    void *entry = dlsym(library, VALIDATOR_ENTRY_NAME);
    dlclose(library);
    return (ValidateFunction *)entry;
}

static ValidateFunction *get_validator(Checker *checker)
{
    pthread_mutex_lock(&checker->report_lock);
    if (!checker->validator_tried) {
        checker->validator_tried = true;
        checker->validate = open_validator(checker->options.driver_folder, "");
        if (!checker->validate)
            checker->validate = open_validator(checker->options.driver_folder, "../src/check/");
        if (!checker->validate)
            log_line("not validating modules: cannot load " VALIDATOR_FILE_NAME " from beside the driver");
    }
    pthread_mutex_unlock(&checker->report_lock);
    return checker->validate;
}

/* The validator quotes instructions on lines of their own. */
static void join_lines(char *text)
{
    char *end = text;
    for (const char *word = text; *word; word += strspn(word, " \n")) {
        size_t length = strcspn(word, " \n");
        if (end != text)
            *end++ = ' ';
        end = (char *)memmove(end, word, length) + length;
        word += length;
    }
    *end = '\0';
}

void checker_validate(Checker *checker, const uint32_t *words, size_t size)
{
    if (!is_first_sight(checker, XXH3_64bits(words, size), FAULT_INVALID_MODULE))
        return;
    ValidateFunction *validate = get_validator(checker);
    char problem[768];
    if (!validate || validate(words, size / sizeof *words, problem, sizeof problem))
        return;
    join_lines(problem);
    publish(checker, FAULT_INVALID_MODULE, problem);
}
