/* The optimiser of Debian 12's SPIRV-Tools has no C interface. */
#include <spirv-tools/optimizer.hpp>

#include <cstdio>
#include <cstdlib>
#include <cstring>

extern "C" {
#include "spirv_tools.h"
}

bool optimise(const Words *module, const char *const *flags, uint32_t flag_count, Words *result)
{
    spvtools::Optimizer optimiser(SPV_ENV_VULKAN_1_3);
    optimiser.SetMessageConsumer(
        [](spv_message_level_t, const char *, const spv_position_t &, const char *) {});
    if (!optimiser.RegisterPassesFromFlags({flags, flags + flag_count}))
        give_up("the optimiser lacks a pass");
    spvtools::OptimizerOptions options;
    options.set_run_validator(false);
    std::vector<uint32_t> words;
    if (!optimiser.Run(module->words, module->count, &words, options))
        return false;
    append(result, words.data(), words.size());
    return true;
}
