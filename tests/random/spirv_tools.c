#include "spirv_tools.h"

#include <spirv-tools/libspirv.h>

/* Its tables take a while to make, so it is kept. */
static spv_context context(void)
{
    static spv_context kept;
    if (!kept)
        kept = spvContextCreate(SPV_ENV_VULKAN_1_3);
    return kept;
}

bool is_valid(const Words *module, char *reason, size_t size)
{
    spv_validator_options options = spvValidatorOptionsCreate();
    spvValidatorOptionsSetScalarBlockLayout(options, true);
    /* They only adorn messages, and take time to make. */
    spvValidatorOptionsSetFriendlyNames(options, false);
    spv_diagnostic diagnostic = NULL;
    spv_const_binary_t binary = {.code = module->words, .wordCount = module->count};
    spv_result_t result = spvValidateWithOptions(context(), options, &binary, &diagnostic);
    if (result != SPV_SUCCESS)
        snprintf(reason, size, "%s", diagnostic ? diagnostic->error : "");
    spvDiagnosticDestroy(diagnostic);
    spvValidatorOptionsDestroy(options);
    return result == SPV_SUCCESS;
}

static void ignore_message(spv_message_level_t level, const char *source, const spv_position_t *position,
                           const char *message)
{
}

bool optimise(const Words *module, const char *const *flags, uint32_t flag_count, Words *result)
{
    spv_optimizer_t *optimiser = spvOptimizerCreate(SPV_ENV_VULKAN_1_3);
    spvOptimizerSetMessageConsumer(optimiser, ignore_message);
    if (!spvOptimizerRegisterPassesFromFlags(optimiser, (const char **)flags, flag_count))
        give_up("the optimiser lacks a pass");
    spv_optimizer_options options = spvOptimizerOptionsCreate();
    spvOptimizerOptionsSetRunValidator(options, false);
    spv_binary binary = NULL;
    bool succeeded =
        spvOptimizerRun(optimiser, module->words, module->count, &binary, options) == SPV_SUCCESS;
    if (succeeded)
        append(result, binary->code, binary->wordCount);
    spvBinaryDestroy(binary);
    spvOptimizerOptionsDestroy(options);
    spvOptimizerDestroy(optimiser);
    return succeeded;
}

Words assemble_text(const char *text)
{
    spv_binary binary = NULL;
    if (spvTextToBinary(context(), text, strlen(text), &binary, NULL) != SPV_SUCCESS)
        give_up("cannot assemble a shader");
    Words module = {0};
    append(&module, binary->code, binary->wordCount);
    spvBinaryDestroy(binary);
    return module;
}

void disassemble(const Words *module, FILE *file)
{
    spv_text text = NULL;
    uint32_t options = SPV_BINARY_TO_TEXT_OPTION_FRIENDLY_NAMES | SPV_BINARY_TO_TEXT_OPTION_INDENT;
    if (spvBinaryToText(context(), module->words, module->count, options, &text, NULL) == SPV_SUCCESS)
        fputs(text->str, file);
    spvTextDestroy(text);
}
