#include "target.h"

#include "helper.h"

#include <llvm-c/Core.h>
#include <llvm-c/Support.h>

#define TRIPLE "x86_64-unknown-linux-gnu"

/* Levels of the psABI, not the host's own model: cached code then suits every processor of its level. */
static const char *const processor_names[ISA_COUNT] = {
    [ISA_BASELINE] = "x86-64",
    [ISA_AVX2] = "x86-64-v3",
    [ISA_AVX512] = "x86-64-v4",
};

/* Otherwise a masked gather becomes a branch for each lane. */
static const char avx2_tuning[] = "+fast-gather";

static const struct {
    const char *name, *value;
} function_attributes[] = {
    /* LLVM otherwise splits 512-bit vectors in two. Both mean nothing without AVX-512. */
    {"prefer-vector-width", "512"},
    {"min-legal-vector-width", "512"},
    /* A large frame must not step over the stack's guard page. */
    {"probe-stack", "inline-asm"},
};

/* These passes cost an eighth of the time, and find nothing in code that our own passes have been over;
 * merging stores takes minutes on a few hundred of them. This copy of LLVM is private, so its options are
 * ours to set. */
static const char *const options[] = {
    "inlay",
    "-enable-misched=false",
    "-disable-lsr",
    "-disable-cgp",
    "-disable-machine-sink",
    "-disable-machine-cse",
    "-disable-early-taildup",
    "-disable-tail-duplicate",
    "-disable-constant-hoisting",
    "-disable-peephole",
    "-combiner-store-merging=false",
};

static pthread_mutex_t idle_lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    LLVMTargetMachineRef machines[MAX_WORKERS];
    uint32_t count;
} idle[ISA_COUNT];

void target_install(void)
{
    LLVMInitializeX86TargetInfo();
    LLVMInitializeX86Target();
    LLVMInitializeX86TargetMC();
    LLVMInitializeX86AsmPrinter();
    LLVMParseCommandLineOptions(COUNT_OF(options), options, "");
}

LLVMTargetMachineRef target_borrow(Isa isa)
{
    pthread_mutex_lock(&idle_lock);
    LLVMTargetMachineRef machine = idle[isa].count > 0 ? idle[isa].machines[--idle[isa].count] : NULL;
    pthread_mutex_unlock(&idle_lock);
    if (machine)
        return machine;

    /* By default a machine fuses only llvm.fmuladd, which we never emit, and has no fast-math option on. */
    LLVMTargetRef target = LLVMGetTargetFromName("x86-64");
    if (!target)
        service_fail("this LLVM has no x86-64 target");
    return LLVMCreateTargetMachine(target, TRIPLE, processor_names[isa], isa == ISA_AVX2 ? avx2_tuning : "",
                                   LLVMCodeGenLevelDefault, LLVMRelocPIC, LLVMCodeModelSmall);
}

void target_return(Isa isa, LLVMTargetMachineRef machine)
{
    pthread_mutex_lock(&idle_lock);
    bool kept = idle[isa].count < COUNT_OF(idle[isa].machines);
    if (kept)
        idle[isa].machines[idle[isa].count++] = machine;
    pthread_mutex_unlock(&idle_lock);
    if (!kept)
        LLVMDisposeTargetMachine(machine);
}

LLVMModuleRef target_create_module(LLVMTargetMachineRef machine, LLVMContextRef context)
{
    LLVMModuleRef module = LLVMModuleCreateWithNameInContext("inlay", context);
    LLVMTargetDataRef layout = LLVMCreateTargetDataLayout(machine);
    LLVMSetTarget(module, TRIPLE);
    LLVMSetModuleDataLayout(module, layout);
    LLVMDisposeTargetData(layout);
    return module;
}

static void add_attribute(LLVMValueRef function, const char *name, uint64_t value)
{
    LLVMContextRef context = LLVMGetModuleContext(LLVMGetGlobalParent(function));
    unsigned kind = LLVMGetEnumAttributeKindForName(name, strlen(name));
    LLVMAddAttributeAtIndex(function, LLVMAttributeFunctionIndex,
                            LLVMCreateEnumAttribute(context, kind, value));
}

void target_mark_functions(LLVMModuleRef module)
{
    enum { AT_EVERY_INSTRUCTION = 2 };
    for (LLVMValueRef function = LLVMGetFirstFunction(module); function;
         function = LLVMGetNextFunction(function)) {
        if (LLVMIsDeclaration(function))
            continue;
        add_attribute(function, "nounwind", 0);
        add_attribute(function, "uwtable", AT_EVERY_INSTRUCTION); /* for debuggers */
        for (size_t index = 0; index < COUNT_OF(function_attributes); index++)
            LLVMAddTargetDependentFunctionAttr(function, function_attributes[index].name,
                                               function_attributes[index].value);
    }
}
