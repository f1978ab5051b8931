#include "validator.h"

#include "guard.h"

#include <spirv-tools/libspirv.h>
#include <stdio.h>

void guarded_main(void *job)
{
    ValidationJob *module = job;
    spv_context context = spvContextCreate(SPV_ENV_VULKAN_1_3);
    /* As the device allows with all of its features. */
    spv_validator_options options = spvValidatorOptionsCreate();
    spvValidatorOptionsSetScalarBlockLayout(options, true);
    spvValidatorOptionsSetWorkgroupScalarBlockLayout(options, true);
    spvValidatorOptionsSetAllowLocalSizeId(options, true);

    spv_diagnostic diagnostic = NULL;
    spv_result_t result = spvValidateWithOptions(
        context, options, &(spv_const_binary_t){module->words, module->word_count}, &diagnostic);
    (void)snprintf(module->problem, sizeof module->problem, "%s",
                   diagnostic ? diagnostic->error : "no cause is given");
    spvDiagnosticDestroy(diagnostic);
    spvValidatorOptionsDestroy(options);
    spvContextDestroy(context);
    module->is_valid = result == SPV_SUCCESS;
}
