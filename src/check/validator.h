/* SPIRV-Tools lives in a shared object of its own, which only check mode opens. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define VALIDATOR_FILE_NAME "libinlay_validator.so"
#define VALIDATOR_ENTRY_NAME "inlay_validate_module"

/* The only exported symbol. Says why in `problem` if the module is not valid. Any number of threads. */
typedef bool ValidateFunction(const uint32_t *words, size_t word_count, char *problem, size_t problem_size);
__attribute__((visibility("default"))) ValidateFunction inlay_validate_module;
