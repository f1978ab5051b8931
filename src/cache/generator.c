#include "generator.h"

#include "guard.h"
#include "identity.h"

static GuardedLibrary library = GUARDED_LIBRARY(.span_name = "load LLVM", .accepts = identity_is_our_codegen);

__attribute__((destructor)) static void forget_library(void)
{
    guarded_library_forget(&library);
}

void generator_load(void)
{
    char reason[GUARD_REASON_BYTES];
    if (*identity_codegen_path())
        guarded_call(&library, identity_codegen_path(), NULL, reason);
}

VkResult generator_run(const CodegenOrder *order, MachineCode *code)
{
    CodegenJob job = {.isa = order->isa, .dump = order->dump};
    VkResult result = order_translate(order, 0, &job.shader);
    if (result != VK_SUCCESS)
        return result;
    char reason[GUARD_REASON_BYTES] = CODEGEN_FILE_NAME " is not beside the driver";
    const char *path = identity_codegen_path();
    result = *path ? guarded_call(&library, path, &job, reason) : VK_ERROR_UNKNOWN;
    if (result != VK_SUCCESS)
        log_line("cannot compile a shader: %s", reason);
    shader_free(job.shader);
    *code = job.code;
    return result;
}
