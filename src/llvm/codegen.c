/* One shader's way through LLVM: emit, optimise, generate an object, flatten it. */
#include "codegen.h"

#include "emit.h"
#include "flatten.h"
#include "helper.h"
#include "ir.h"
#include "split.h"
#include "target.h"
#include "widen_masks.h"

#include <llvm-c/Analysis.h>
#include <llvm-c/ErrorHandling.h>
#include <llvm-c/Transforms/PassBuilder.h>
#include <stdio.h>
#include <stdlib.h>

/* Short, because the shader's own optimisations were done before it was vectorised. Adding instcombine saves
 * 2% of the instructions, for an eighth more time, and seconds on long chains of selections. */
static const char pass_pipeline[] = "sroa,early-cse,simplifycfg";
static const char unoptimised_pipeline[] = "sroa";

#ifdef NDEBUG
static const bool always_verify = false;
#else
static const bool always_verify = true;
#endif

typedef struct {
    const CodegenOrder *order;
    IrShader *shader;
    LLVMTargetMachineRef machine;
    LLVMModuleRef module;
    MachineCode code;
} Compilation;

static _Noreturn void fail(const char *reason)
{
    service_fail("LLVM gave up: %s", reason);
}

/* Without a handler, LLVM prints warnings and exits on errors. */
static void note_diagnostic(LLVMDiagnosticInfoRef diagnostic, void *unused)
{
    if (LLVMGetDiagInfoSeverity(diagnostic) == LLVMDSError)
        fail(LLVMGetDiagInfoDescription(diagnostic));
}

static void dump_module(const Compilation *c)
{
    if (!(c->order->dump & DUMP_LLVM))
        return;
    char *text = LLVMPrintModuleToString(c->module);
    fputs(text, stderr);
    LLVMDisposeMessage(text);
}

static void verify(const Compilation *c)
{
    if (!always_verify && !c->order->dump)
        return;
    char *message = NULL;
    if (LLVMVerifyModule(c->module, LLVMReturnStatusAction, &message)) {
        dump_module(c);
        service_fail("invalid LLVM IR: %s", message);
    }
    LLVMDisposeMessage(message);
}

static void run_passes(const Compilation *c, const char *pipeline)
{
    LLVMPassBuilderOptionsRef options = LLVMCreatePassBuilderOptions();
    LLVMErrorRef error = LLVMRunPasses(c->module, pipeline, c->machine, options);
    if (error)
        fail(LLVMGetErrorMessage(error));
    LLVMDisposePassBuilderOptions(options);
}

/* Changes `module`. */
static LLVMMemoryBufferRef generate_file(const Compilation *c, LLVMModuleRef module, LLVMCodeGenFileType type)
{
    char *message = NULL;
    LLVMMemoryBufferRef file = NULL;
    if (LLVMTargetMachineEmitToMemoryBuffer(c->machine, module, type, &message, &file))
        fail(message);
    return file;
}

static void dump_assembly(Compilation *c)
{
    if (!(c->order->dump & (DUMP_ASM | KEEP_ASSEMBLY)))
        return;
    LLVMModuleRef copy = LLVMCloneModule(c->module);
    LLVMMemoryBufferRef text = generate_file(c, copy, LLVMAssemblyFile);
    if (c->order->dump & DUMP_ASM)
        fwrite(LLVMGetBufferStart(text), 1, LLVMGetBufferSize(text), stderr);
    if (c->order->dump & KEEP_ASSEMBLY)
        c->code.assembly = strndup(LLVMGetBufferStart(text), LLVMGetBufferSize(text));
    LLVMDisposeMemoryBuffer(text);
    LLVMDisposeModule(copy);
}

static void compile_module(Compilation *c)
{
    emit_shader(c->shader, c->order->isa, c->module);
    if (!c->shader->is_kernel) /* their size is bounded */
        split_if_long(LLVMGetNamedFunction(c->module, EMITTED_FUNCTION_NAME));
    target_mark_functions(c->module);
    verify(c);
    run_passes(c, c->shader->optimise ? pass_pipeline : unoptimised_pipeline);
    if (c->order->isa == ISA_AVX2 && c->shader->optimise && !c->shader->is_kernel) {
        widen_masks(c->module);
        verify(c);
    }
    dump_module(c);
    dump_assembly(c);

    LLVMMemoryBufferRef object = generate_file(c, c->module, LLVMObjectFile);
    flatten_object(LLVMGetBufferStart(object), EMITTED_FUNCTION_NAME, &c->code);
    LLVMDisposeMemoryBuffer(object);
}

static void fill_reply(MachineCode code, Reply *reply)
{
    CodeLayout *layout = malloc(sizeof *layout);
    *layout = code.layout;
    reply->parts[PART_LAYOUT] = (ReplyPart){layout, sizeof *layout};
    reply->parts[PART_BYTES] = (ReplyPart){code.bytes, code.layout.size};
    reply->parts[PART_ASSEMBLY] = (ReplyPart){code.assembly, code.assembly ? strlen(code.assembly) + 1 : 0};
}

static void install(void)
{
    LLVMInstallFatalErrorHandler(fail);
    target_install();
}

void service_main(const void *request, size_t size, Reply *reply)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install);

    Compilation c = {.order = request};
    reply->result = order_translate(c.order, 0, &c.shader);
    if (reply->result != VK_SUCCESS) {
        (void)snprintf(reply->reason, sizeof reply->reason, "%s",
                       reply->result == VK_ERROR_UNKNOWN ? "it cannot be translated" : "out of memory");
        return;
    }
    c.machine = target_borrow(c.order->isa);
    /* A context never frees a constant or a type, so each shader gets its own. */
    LLVMContextRef context = LLVMContextCreate();
    LLVMContextSetDiagnosticHandler(context, note_diagnostic, NULL);
    LLVMContextSetDiscardValueNames(context, !c.order->dump);
    c.module = target_create_module(c.machine, context);

    compile_module(&c);

    LLVMDisposeModule(c.module);
    LLVMContextDispose(context);
    target_return(c.order->isa, c.machine);
    shader_free(c.shader);
    fill_reply(c.code, reply);
}
