#include "validator.h"

#include <spirv-tools/libspirv.h>
#include <stdio.h>

bool inlay_validate_module(const uint32_t *words, size_t word_count, char *problem, size_t problem_size)
{
    spv_context context = spvContextCreate(SPV_ENV_VULKAN_1_3);
    /* As the device allows with all of its features. */
    spv_validator_options options = spvValidatorOptionsCreate();
    spvValidatorOptionsSetScalarBlockLayout(options, true);
    spvValidatorOptionsSetWorkgroupScalarBlockLayout(options, true);
    spvValidatorOptionsSetAllowLocalSizeId(options, true);

    spv_diagnostic diagnostic = NULL;
    spv_result_t result =
        spvValidateWithOptions(context, options, &(spv_const_binary_t){words, word_count}, &diagnostic);
    (void)snprintf(problem, problem_size, "%s", diagnostic ? diagnostic->error : "no cause is given");
    spvDiagnosticDestroy(diagnostic);
    spvValidatorOptionsDestroy(options);
    spvContextDestroy(context);
    return result == SPV_SUCCESS;
}
