#include "validator.h"

#include "descriptor.h"
#include "helper.h"

#include <spirv-tools/libspirv.h>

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

void service_main(const void *request, size_t size, Reply *reply)
{
    spv_context context = spvContextCreate(SPV_ENV_VULKAN_1_4);
    spv_validator_options options = device_options();

    spv_diagnostic diagnostic = NULL;
    spv_const_binary_t module = {request, size / sizeof(uint32_t)};
    if (spvValidateWithOptions(context, options, &module, &diagnostic) != SPV_SUCCESS) {
        char *problem = strndup(diagnostic ? diagnostic->error : "no cause is given", MAX_PROBLEM_BYTES - 1);
        reply->parts[0] = (ReplyPart){problem, strlen(problem) + 1};
    }
    spvDiagnosticDestroy(diagnostic);
    spvValidatorOptionsDestroy(options);
    spvContextDestroy(context);
}
