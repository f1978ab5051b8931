/* One shader's way through LLVM: emit, optimise, generate an object, flatten it. */
#include "codegen.h"

#include "emit.h"
#include "flatten.h"
#include "guard.h"
#include "target.h"

#include <llvm-c/Analysis.h>
#include <llvm-c/Transforms/PassBuilder.h>
#include <stdio.h>

/* Short, because the shader's own optimisations were done before it was vectorised. */
static const char pass_pipeline[] = "sroa,early-cse,instcombine<no-verify-fixpoint>,simplifycfg";

#ifdef NDEBUG
static const bool always_verify = false;
#else
static const bool always_verify = true;
#endif

typedef struct {
    IrShader *shader;
    Isa isa;
    uint32_t dump;
    MachineCode *code;
    LLVMTargetMachineRef machine;
    LLVMModuleRef module;
} Job;

/* Without a handler, LLVM prints warnings and exits on errors. */
static void note_diagnostic(LLVMDiagnosticInfoRef diagnostic, void *code)
{
    if (LLVMGetDiagInfoSeverity(diagnostic) != LLVMDSError)
        return;
    char *description = LLVMGetDiagInfoDescription(diagnostic);
    code_fail(code, "%s", description);
    LLVMDisposeMessage(description);
}

static void dump_module(const Job *job)
{
    if (!(job->dump & DUMP_LLVM))
        return;
    char *text = LLVMPrintModuleToString(job->module);
    if (text)
        fputs(text, stderr);
    LLVMDisposeMessage(text);
}

static bool verify(const Job *job)
{
    if (!always_verify && !job->dump)
        return true;
    char *message = NULL;
    bool valid = !LLVMVerifyModule(job->module, LLVMReturnStatusAction, &message);
    if (!valid) {
        code_fail(job->code, "invalid LLVM IR: %s", message);
        dump_module(job);
    }
    LLVMDisposeMessage(message);
    return valid;
}

static bool optimise(const Job *job)
{
    LLVMPassBuilderOptionsRef options = LLVMCreatePassBuilderOptions();
    LLVMErrorRef error = LLVMRunPasses(job->module, pass_pipeline, job->machine, options);
    LLVMDisposePassBuilderOptions(options);
    if (!error)
        return true;
    char *message = LLVMGetErrorMessage(error);
    code_fail(job->code, "%s", message);
    LLVMDisposeErrorMessage(message);
    return false;
}

/* Changes `module`. NULL on failure. */
static LLVMMemoryBufferRef generate_file(const Job *job, LLVMModuleRef module, LLVMCodeGenFileType type)
{
    char *message = NULL;
    LLVMMemoryBufferRef file = NULL;
    if (LLVMTargetMachineEmitToMemoryBuffer(job->machine, module, type, &message, &file))
        code_fail(job->code, "%s", message);
    LLVMDisposeMessage(message);
    if (job->code->error[0] == '\0')
        return file;
    LLVMDisposeMemoryBuffer(file);
    return NULL;
}

static void dump_assembly(const Job *job)
{
    if (!(job->dump & (DUMP_ASM | KEEP_ASSEMBLY)))
        return;
    LLVMModuleRef copy = LLVMCloneModule(job->module);
    LLVMMemoryBufferRef text = generate_file(job, copy, LLVMAssemblyFile);
    if (text) {
        if (job->dump & DUMP_ASM)
            fwrite(LLVMGetBufferStart(text), 1, LLVMGetBufferSize(text), stderr);
        if (job->dump & KEEP_ASSEMBLY)
            job->code->assembly = strndup(LLVMGetBufferStart(text), LLVMGetBufferSize(text));
        LLVMDisposeMemoryBuffer(text);
    }
    LLVMDisposeModule(copy);
}

static bool compile_module(const Job *job)
{
    emit_shader(job->shader, job->isa, job->module);
    target_mark_functions(job->module);
    if (!verify(job) || !optimise(job))
        return false;
    dump_module(job);
    dump_assembly(job);

    LLVMMemoryBufferRef object = generate_file(job, job->module, LLVMObjectFile);
    if (!object)
        return false;
    bool flattened = flatten_object(LLVMGetBufferStart(object), EMITTED_FUNCTION_NAME, job->code);
    LLVMDisposeMemoryBuffer(object);
    return flattened;
}

static bool run_job(void *argument)
{
    Job *job = argument;
    job->machine = target_borrow(job->isa);
    if (!job->machine)
        return code_fail(job->code, "this LLVM has no x86-64 target");

    /* A context never frees a constant or a type, so each shader gets its own. */
    LLVMContextRef context = LLVMContextCreate();
    LLVMContextSetDiagnosticHandler(context, note_diagnostic, job->code);
    LLVMContextSetDiscardValueNames(context, !job->dump);
    job->module = target_create_module(job->machine, context);

    bool compiled = compile_module(job);

    LLVMDisposeModule(job->module);
    LLVMContextDispose(context);
    target_return(job->isa, job->machine);
    return compiled;
}

static bool install_target(void *unused)
{
    target_install();
    return true;
}

/* If this fails, the guard refuses every job. */
static void install(void)
{
    guard_install();
    guard_call(install_target, NULL, &(MachineCode){0});
}

bool inlay_generate_code(IrShader *shader, Isa isa, uint32_t dump, MachineCode *code)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install);

    *code = (MachineCode){0};
    Job job = {.shader = shader, .isa = isa, .dump = dump, .code = code};
    return guard_call(run_job, &job, code);
}
