/* SPIRV-Tools lives in a service of its own (see helper.h), which only check mode opens. It takes a module.
 * The first part of its reply is a string with the problem, or empty if the module is valid. */
#pragma once

#define VALIDATOR_FILE_NAME "libinlay_validator.so"

enum { MAX_PROBLEM_BYTES = 768 };
