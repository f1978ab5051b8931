/* The state that a thread carries: its float mode, signal mask and stack. */
#include "base.h"

#include <fenv.h>
#include <signal.h>
#include <xmmintrin.h>

enum {
    DEFAULT_MXCSR = 0x1f80, /* round to nearest, keep denormals, mask every exception */
    STACK_BYTES = 16 << 20, /* LLVM recurses; only the pages that it touches cost memory */
};

uint32_t float_mode_enter(void)
{
    uint32_t saved = _mm_getcsr();
    _mm_setcsr(DEFAULT_MXCSR);
    return saved;
}

void float_mode_leave(uint32_t saved)
{
    _mm_setcsr(saved);
}

static void block_signals(sigset_t *saved)
{
    /* These come from the thread's own instructions. Blocked, they would kill the process without running the
     * handler of a sanitizer, or of a tracing tool that watches mapped memory. */
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS};
    sigset_t blocked;
    sigfillset(&blocked);
    for (size_t index = 0; index < COUNT_OF(faults); index++)
        sigdelset(&blocked, faults[index]);
    pthread_sigmask(SIG_SETMASK, &blocked, saved);
}

bool thread_start(pthread_t *thread, const char *name, void *(*function)(void *), void *argument)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);

    /* A thread inherits both from its creator, so it has the right ones from its first instruction. */
    sigset_t signals;
    fenv_t float_environment;
    block_signals(&signals);
    fegetenv(&float_environment);
    fesetenv(FE_DFL_ENV);
    bool started = pthread_create(thread, &attributes, function, argument) == 0;
    fesetenv(&float_environment);
    pthread_sigmask(SIG_SETMASK, &signals, NULL);

    pthread_attr_destroy(&attributes);
    if (started)
        pthread_setname_np(*thread, name);
    return started;
}
