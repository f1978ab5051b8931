/* A thread's visit to a guarded library, and the ways out of it. */
#include "inside.h"

#include <dlfcn.h>
#include <elf.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

enum { THREAD_LOCAL_BYTES = 1024 };

typedef struct {
    GuardedCall *call;
    jmp_buf way_out;
    alignas(CACHE_LINE) uint8_t thread_locals[THREAD_LOCAL_BYTES];
} Visit;

REAL(void, abort, void) __attribute__((noreturn));
REAL(int, pthread_mutex_lock, pthread_mutex_t *mutex);
extern const Elf64_Ehdr own_header __asm__("__ehdr_start") __attribute__((visibility("hidden")));

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t all_stopped = PTHREAD_COND_INITIALIZER;
static uint32_t running; /* visits that have neither returned nor been abandoned */
static atomic_bool is_spent;

static void *pin; /* the library's reference to itself, from its first call until it is spent */
static pthread_key_t visit_key;

static Visit *current_visit(void)
{
    static Visit of_constructors;
    Visit *visit = pin ? pthread_getspecific(visit_key) : NULL;
    return visit ? visit : &of_constructors;
}

/* ---- Thread-local variables ---- */

static void initialise_thread_locals(Visit *visit)
{
    const uint8_t *base = (const uint8_t *)&own_header;
    const Elf64_Phdr *segments = (const Elf64_Phdr *)(base + own_header.e_phoff);
    for (const Elf64_Phdr *segment = segments; segment < segments + own_header.e_phnum; segment++) {
        if (segment->p_type != PT_TLS)
            continue;
        if (segment->p_memsz > sizeof visit->thread_locals)
            guard_fail("the library has too many thread-local variables");
        memcpy(visit->thread_locals, base + segment->p_vaddr, segment->p_filesz);
    }
}

/* The dynamic linker would allocate them at a thread's first use, and end the process if it could not. */
typedef struct {
    uint64_t module, offset;
} ThreadLocal;

WRAP(void *, __tls_get_addr, const ThreadLocal *variable)
{
    return current_visit()->thread_locals + variable->offset;
}

/* ---- Coming and going ---- */

static bool settle_in(void)
{
    heap_finish_loading();
    Dl_info self;
    if (!dladdr(&pin, &self) || pthread_key_create(&visit_key, NULL) != 0)
        return false;
    pin = dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    if (!pin)
        pthread_key_delete(visit_key);
    return pin;
}

/* The lock is held. Whoever stops last in a spent library clears it away; the caller's reference keeps the
 * code mapped. */
static void stop_running(void)
{
    if (--running != 0 || !is_spent)
        return;
    heap_free_all();
    pthread_key_delete(visit_key);
    dlclose(pin);
    pthread_cond_broadcast(&all_stopped);
}

static CallEnd begin_visit(void)
{
    real_pthread_mutex_lock(&lock);
    CallEnd end = CALL_RETURNED;
    if (is_spent)
        end = CALL_INTERRUPTED;
    else if (!pin && !settle_in())
        end = CALL_RAN_OUT_OF_MEMORY;
    else
        running++;
    pthread_mutex_unlock(&lock);
    return end;
}

/* Until the others have stopped, they may follow pointers from globals into this thread's stack. */
static void spend_library(void)
{
    real_pthread_mutex_lock(&lock);
    is_spent = true;
    stop_running();
    while (running != 0)
        pthread_cond_wait(&all_stopped, &lock);
    pthread_mutex_unlock(&lock);
}

void inlay_guarded_call(GuardedCall *call)
{
    Visit visit = {call};
    call->end = begin_visit();
    if (call->end != CALL_RETURNED)
        return;
    if (pthread_setspecific(visit_key, &visit) != 0) {
        call->end = CALL_RAN_OUT_OF_MEMORY;
        spend_library();
        return;
    }
    if (setjmp(visit.way_out))
        return;
    initialise_thread_locals(&visit);
    if (call->job)
        guarded_main(call->job);

    real_pthread_mutex_lock(&lock);
    stop_running();
    pthread_mutex_unlock(&lock);
}

bool library_is_spent(void)
{
    return is_spent;
}

/* A constructor has nowhere to return to. It fails only if the library was built wrong. */
static Visit *failing_visit(void)
{
    Visit *visit = current_visit();
    if (!visit->call)
        real_abort();
    return visit;
}

void abandon_call(CallEnd end)
{
    Visit *visit = failing_visit();
    visit->call->end = end;
    spend_library();
    longjmp(visit->way_out, 1);
}

void guard_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failing_visit()->call->reason, GUARD_REASON_BYTES, format, arguments);
    va_end(arguments);
    abandon_call(CALL_FAILED);
}

/* ---- What C++ does on its way out ---- */

WRAP(void, abort, void)
{
    guard_fail("the library aborted");
}

/* Otherwise the application might be the one to catch it. */
WRAP(void, __cxa_throw, void *exception, void *type, void *destructor)
{
    guard_fail("the library threw an exception");
}

/* Globals are never destroyed: a worker may be using them at exit, and in a spent library they are gone. */
WRAP(int, __cxa_atexit, void (*destructor)(void *), void *object, void *library)
{
    return 0;
}
