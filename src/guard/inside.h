/* What the parts of the guard inside a library share. */
#pragma once

#include "call.h"

/* The linker's --wrap option sends the library's calls of NAME to __wrap_NAME, and those of __real_NAME on to
 * the C library. meson.build lists the names. */
#define WRAP(Result, name, ...)                                  \
    Result wrapped_##name(__VA_ARGS__) __asm__("__wrap_" #name); \
    Result wrapped_##name(__VA_ARGS__)
#define REAL(Result, name, ...) Result real_##name(__VA_ARGS__) __asm__("__real_" #name)

/* ---- visit.c ---- */

bool library_is_spent(void);

/* Spends the library, and returns from this thread's call once no other thread is running in it. */
_Noreturn void abandon_call(CallEnd end);

/* ---- heap.c ---- */

void heap_finish_loading(void);
void heap_free_all(void); /* while no thread is running in the library */
