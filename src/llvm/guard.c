/* The linker's --wrap option sends LLVM's calls of NAME to __wrap_NAME here, and ours of __real_NAME on. */
#include "guard.h"

#include <llvm-c/ErrorHandling.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

int wrapped_atexit(void (*destructor)(void *), void *object, void *library) __asm__("__wrap___cxa_atexit");
_Noreturn void wrapped_throw(void *exception, void *type, void *destructor) __asm__("__wrap___cxa_throw");
_Noreturn void wrapped_abort(void) __asm__("__wrap_abort");
_Noreturn void real_abort(void) __asm__("__real_abort");

typedef struct {
    jmp_buf way_out;
    MachineCode *code;
} Guard;

static _Thread_local Guard *current_guard;

/* A pass reports its errors while it holds only its own shader. An allocation may fail anywhere, even under
 * one of LLVM's global locks, which the next call would then wait for in vain. */
static atomic_bool is_broken;

bool code_fail(MachineCode *code, const char *format, ...)
{
    if (code->error[0] == '\0') {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(code->error, sizeof code->error, format, arguments);
        va_end(arguments);
    }
    return false;
}

static _Noreturn void give_up(const char *reason)
{
    if (!current_guard)
        real_abort();
    code_fail(current_guard->code, "LLVM gave up: %s", reason);
    longjmp(current_guard->way_out, 1);
}

void wrapped_abort(void)
{
    atomic_store(&is_broken, true);
    give_up("out of memory, or an internal error");
}

/* LLVM itself throws nothing, but operator new does, and the application might be the one to catch it. */
void wrapped_throw(void *exception, void *type, void *destructor)
{
    atomic_store(&is_broken, true);
    give_up("out of memory");
}

/* An application may call exit while a worker is compiling, so LLVM's globals are never destroyed. */
int wrapped_atexit(void (*destructor)(void *), void *object, void *library)
{
    return 0;
}

void guard_install(void)
{
    LLVMInstallFatalErrorHandler(give_up);
}

bool guard_call(bool (*function)(void *context), void *context, MachineCode *code)
{
    if (atomic_load(&is_broken))
        return code_fail(code, "LLVM ran out of memory or aborted earlier in this process");
    Guard guard = {.code = code};
    if (setjmp(guard.way_out)) {
        current_guard = NULL;
        return false;
    }
    current_guard = &guard;
    bool succeeded = function(context);
    current_guard = NULL;
    return succeeded;
}
