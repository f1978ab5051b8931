/* Validating modules. */
#include "checker.h"
#include "validator.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

bool validator_open(Checker *checker)
{
    static Service service = {.span_name = "load SPIRV-Tools"};
    char program[PATH_MAX], library[PATH_MAX];
    find_private_file(checker->options.driver_folder, "helper", HELPER_FILE_NAME, program);
    find_private_file(checker->options.driver_folder, "check", VALIDATOR_FILE_NAME, library);
    return service_open(&checker->validator, &service, checker->options.without_helper ? NULL : program,
                        library);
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
    if (!looks_for(checker, FAULT_INVALID_MODULE) || has_seen(checker, id, FAULT_INVALID_MODULE))
        return VK_SUCCESS;
    Reply reply;
    VkResult result = service_call(&checker->validator, words, size, &reply);
    if (result == VK_ERROR_UNKNOWN && !atomic_exchange(&checker->validator_failed, true))
        publish(checker, FAULT_UNCHECKED,
                phrase("cannot validate a module: " VALIDATOR_FILE_NAME ": %s", reply.reason).text);
    char *problem = result == VK_SUCCESS ? reply.parts[0].bytes : NULL;
    if (result != VK_ERROR_OUT_OF_HOST_MEMORY && is_first_sight(checker, id, FAULT_INVALID_MODULE) &&
        problem) {
        join_lines(problem);
        publish(checker, FAULT_INVALID_MODULE, problem);
    }
    reply_free(&reply);
    return result == VK_ERROR_OUT_OF_HOST_MEMORY ? result : VK_SUCCESS;
}
