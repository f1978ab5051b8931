#include "generator.h"

#include "identity.h"

static Service service = {.span_name = "load LLVM", .accepts = identity_is_our_codegen};

bool generator_open(ServiceUser *generator, bool in_process)
{
    return service_open(generator, &service, in_process ? NULL : identity_helper_path(),
                        identity_codegen_path());
}

void generator_preload(ServiceUser *generator)
{
    service_call(generator, NULL, 0, &(Reply){0});
}

VkResult generator_check(ServiceUser *generator)
{
    Reply reply;
    if (service_call(generator, NULL, 0, &reply) != VK_SUCCESS)
        log_line("cannot start the code generator, " CODEGEN_FILE_NAME ": %s", reply.reason);
    return reply.result;
}

VkResult generator_run(ServiceUser *generator, const CodegenOrder *order, MachineCode *code)
{
    Reply reply;
    VkResult result = order_run(generator, order, code, &reply);
    if (result < VK_SUCCESS)
        log_line("cannot compile a shader: %s", reply.reason);
    return result;
}
