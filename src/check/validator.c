#include "validator.h"

#include "descriptor.h"
#include "guard.h"

#include <spirv-tools/libspirv.h>
#include <stdio.h>

/* What the device allows with all of its features. */
static spv_validator_options device_options(void)
{
    spv_validator_options options = spvValidatorOptionsCreate();
    spvValidatorOptionsSetScalarBlockLayout(options, true);
    spvValidatorOptionsSetWorkgroupScalarBlockLayout(options, true);
    spvValidatorOptionsSetAllowLocalSizeId(options, true);          /* maintenance4 */
    spvValidatorOptionsSetAllowOffsetTextureOperand(options, true); /* maintenance8 */
    spvValidatorOptionsSetAllowVulkan32BitBitwise(options, true);   /* maintenance9: of any width */
#ifdef HAS_DESCRIPTOR_LAYOUTS
    spvValidatorOptionsSetBufferDescriptorLayout(options, sizeof(BufferDescriptor), BINDING_ALIGNMENT);
    spvValidatorOptionsSetImageDescriptorLayout(options, sizeof(Descriptor), BINDING_ALIGNMENT);
    spvValidatorOptionsSetSamplerDescriptorLayout(options, sizeof(Descriptor), BINDING_ALIGNMENT);
#endif
    return options;
}

void guarded_main(void *job)
{
    ValidationJob *module = job;
    spv_context context = spvContextCreate(SPV_ENV_VULKAN_1_4);
    spv_validator_options options = device_options();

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
