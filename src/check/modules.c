/* Validating modules. */
#include "checker.h"
#include "guard.h"
#include "validator.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

static GuardedLibrary library = GUARDED_LIBRARY(.span_name = "load SPIRV-Tools");

__attribute__((destructor)) static void forget_library(void)
{
    guarded_library_forget(&library);
}

static bool find_validator(const char *folder, const char *way, char path[PATH_MAX])
{
    return *folder && snprintf(path, PATH_MAX, "%s/%s" VALIDATOR_FILE_NAME, folder, way) < PATH_MAX &&
           access(path, F_OK) == 0;
}

static VkResult validate(Checker *checker, ValidationJob *job)
{
    char path[PATH_MAX], reason[GUARD_REASON_BYTES] = VALIDATOR_FILE_NAME " is not beside the driver";
    const char *folder = checker->options.driver_folder;
    bool found = find_validator(folder, "", path) || find_validator(folder, "../src/check/", path);
    VkResult result = found ? guarded_call(&library, path, job, reason) : VK_ERROR_UNKNOWN;
    if (result == VK_ERROR_UNKNOWN && !atomic_exchange(&checker->validator_failed, true))
        publish(checker, FAULT_UNCHECKED, phrase("cannot validate a module: %s", reason).text);
    return result;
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

VkResult checker_validate(Checker *checker, const uint32_t *words, size_t size)
{
    uint64_t id = XXH3_64bits(words, size);
    if (has_seen(checker, id, FAULT_INVALID_MODULE))
        return VK_SUCCESS;
    ValidationJob job = {words, size / sizeof *words};
    VkResult result = validate(checker, &job);
    if (result == VK_ERROR_OUT_OF_HOST_MEMORY)
        return result;
    if (is_first_sight(checker, id, FAULT_INVALID_MODULE) && result == VK_SUCCESS && !job.is_valid) {
        join_lines(job.problem);
        publish(checker, FAULT_INVALID_MODULE, job.problem);
    }
    return VK_SUCCESS;
}
