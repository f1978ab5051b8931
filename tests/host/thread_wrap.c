/* Part of the wrapped driver. libgcc has a __wrap_pthread_create of its own, which the linker would take. */
#include <pthread.h>

typedef int CreateThread(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                         void *argument);
CreateThread forward __asm__("__wrap_pthread_create"), wrapped __asm__("__wrap_create_thread");

int forward(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument)
{
    return wrapped(thread, attributes, run, argument);
}
