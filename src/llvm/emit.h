/* Inlay's IR to LLVM's. */
#pragma once

#include "shader.h"

#include <llvm-c/Core.h>

#define EMITTED_FUNCTION_NAME "shader"

/* Adds the shader to `module` as one ShaderFunction. It leaves variables in allocas, for mem2reg. It uses the
 * shader's scratch fields, so only one thread may emit a given shader. */
void emit_shader(IrShader *shader, Isa isa, LLVMModuleRef module);
