/* The code generator: a service (see helper.h), with LLVM hidden inside, that is loaded when the driver
 * first has to compile. What it returns runs without it. */
#pragma once

#include "helper.h"
#include "shader_kernels.h"

#define CODEGEN_FILE_NAME "libinlay_codegen.so"

/* The routines that LLVM calls where the processor lacks an instruction, each as its symbol and the driver's
 * function. All have exact results, so any C library gives the same bits. Code runs in the default rounding
 * mode. */
/* clang-format off */
#define CODE_IMPORTS(X)                                                                             \
    X("memset", memset) X("memcpy", memcpy) X("memmove", memmove)                                   \
    X("fma", fma) X("fmaf", fmaf) X("fmod", fmod) X("fmodf", fmodf)                                 \
    X("floor", floor) X("floorf", floorf) X("ceil", ceil) X("ceilf", ceilf)                         \
    X("trunc", trunc) X("truncf", truncf) X("rint", rint) X("rintf", rintf)                         \
    X("nearbyint", nearbyint) X("nearbyintf", nearbyintf)                                           \
    X("roundeven", rint) X("roundevenf", rintf)                                                     \
    X("fminf", min_number) X("fmaxf", max_number)                                                   \
    X("__extendhfsf2", half_register_to_float) X("__gnu_h2f_ieee", half_bits_to_float)              \
    X("__truncsfhf2", float_to_half_register) X("__gnu_f2h_ieee", float_to_half_bits)               \
    X("__truncdfhf2", double_to_half_register)
/* clang-format on */

enum { KEEP_ASSEMBLY = 1 << 16 }; /* may join the DUMP_* bits */

enum { CODE_ALIGNMENT = 4096, MAX_CODE_BYTES = 1 << 30 };

/* Machine code and its constants, which run at any address aligned to CODE_ALIGNMENT. The last bytes are the
 * import table: 64-bit positions in CODE_IMPORTS, which the loader replaces with addresses. */
typedef struct {
    uint32_t size;
    uint32_t entry; /* the offset of the ShaderFunction */
    uint32_t import_count;
    uint32_t unwind, unwind_size; /* an .eh_frame section, which follows all instructions but the imports' */
} CodeLayout;

typedef struct {
    CodeLayout layout;
    uint8_t *bytes;
    char *assembly; /* with KEEP_ASSEMBLY */
} MachineCode;

/* All that decides some code, in one block that may be copied anywhere. It is far smaller than the IR, which
 * is quick to make again. */
typedef struct {
    size_t size; /* with the source's arrays, which follow */
    Isa isa;
    uint32_t dump; /* DUMP_* bits */
    bool is_kernel;
    KernelSource kernel;
    ShaderSource shader;
    VkSpecializationInfo specialization;
    size_t entry_point_bytes, name_bytes;
} CodegenOrder;

/* To free(). NULL when memory runs out. */
CodegenOrder *order_for_shader(const ShaderSource *source, Isa isa, uint32_t dump);
CodegenOrder *order_for_kernel(const KernelSource *source, uint32_t dump);
/* As shader_translate. */
VkResult order_translate(const CodegenOrder *order, uint32_t dump, IrShader **shader);

/* The service takes an order, and replies with these. */
enum { PART_LAYOUT, PART_BYTES, PART_ASSEMBLY };

/* The caller frees the pointers of `code`, which are NULL after a failure. `reply` is left with the reason.
 */
VkResult order_run(ServiceUser *generator, const CodegenOrder *order, MachineCode *code, Reply *reply);
