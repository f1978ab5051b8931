/* The state that a thread carries: its float mode, signal mask, processors and stack. */
#include "cpu.h"

#include <fenv.h>
#include <signal.h>
#include <unistd.h>
#include <xmmintrin.h>

enum {
    DEFAULT_MXCSR = 0x1f80,     /* round to nearest, keep denormals, mask every exception */
    STACK_BYTES = 16 << 20,     /* LLVM recurses; only the pages that it touches cost memory */
    DEEP_STACK_BYTES = 6 << 20, /* enough for IR_MAX_NESTING */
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

/* A sandbox may punish the call, so it is only made if it would change something. */
void thread_unpin(pthread_t thread)
{
    Processors allowed = cpu_allowed(), inherited = {0};
    if (CPU_COUNT_S(sizeof allowed, allowed.masks) > 0 &&
        sched_getaffinity(0, sizeof inherited, inherited.masks) == 0 &&
        !CPU_EQUAL_S(sizeof allowed, allowed.masks, inherited.masks))
        pthread_setaffinity_np(thread, sizeof allowed, allowed.masks);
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
    if (started) {
        pthread_setname_np(*thread, name);
        thread_unpin(*thread);
    }
    return started;
}

typedef struct {
    uintptr_t lowest, size; /* zero if unknown */
} Stack;

static Stack own_stack(void)
{
    pthread_attr_t attributes;
    void *lowest = NULL;
    size_t size = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &lowest, &size);
        pthread_attr_destroy(&attributes);
    }
    return (Stack){(uintptr_t)lowest, size};
}

static Stack first_thread_stack;

static void find_first_thread_stack(void)
{
    first_thread_stack = own_stack();
}

/* On a coroutine's stack, the answer is no. */
static bool has_deep_stack(void)
{
    /* The C library finds the first thread's stack by reading the list of all mappings. */
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    bool is_first_thread = gettid() == getpid();
    if (is_first_thread)
        pthread_once(&once, find_first_thread_stack);
    Stack stack = is_first_thread ? first_thread_stack : own_stack();
    uintptr_t left = (uintptr_t)__builtin_frame_address(0) - stack.lowest;
    return left >= DEEP_STACK_BYTES && left <= stack.size;
}

/* A thread for every call would cost a cold start a third more time: the scheduler is slow to spread them. */
bool call_on_deep_stack(void *(*function)(void *), void *argument)
{
    if (has_deep_stack()) {
        uint32_t float_mode = float_mode_enter();
        function(argument);
        float_mode_leave(float_mode);
        return true;
    }
    pthread_t thread;
    return thread_start(&thread, "inlay-compiler", function, argument) && pthread_join(thread, NULL) == 0;
}
