/* An abandoned call never releases what it holds, so every wait inside the library must be able to give up.
 * Waits are rare: these libraries share little once they are set up. */
#include "inside.h"

#include <unistd.h>

enum { NAP_MICROSECONDS = 20 };

static void wait_a_moment(void)
{
    if (library_is_spent())
        abandon_call(CALL_INTERRUPTED);
    usleep(NAP_MICROSECONDS);
}

#define WRAP_LOCK(name, Lock, attempt)      \
    WRAP(int, name, __typeof__(Lock) *lock) \
    {                                       \
        while (attempt(lock) != 0)          \
            wait_a_moment();                \
        return 0;                           \
    }

WRAP_LOCK(pthread_mutex_lock, pthread_mutex_t, pthread_mutex_trylock)
WRAP_LOCK(pthread_rwlock_rdlock, pthread_rwlock_t, pthread_rwlock_tryrdlock)
WRAP_LOCK(pthread_rwlock_wrlock, pthread_rwlock_t, pthread_rwlock_trywrlock)

/* C++ code tests the first byte of a static variable's guard itself, and takes any but zero for done. */
enum { ONCE_NEW, ONCE_DONE, ONCE_RUNNING = 1 << 8 };

WRAP(int, __cxa_guard_acquire, atomic_int *once)
{
    for (int state; (state = atomic_load(once)) != ONCE_DONE; wait_a_moment())
        if (state == ONCE_NEW && atomic_compare_exchange_strong(once, &state, ONCE_RUNNING))
            return true;
    return false;
}

WRAP(void, __cxa_guard_release, atomic_int *once)
{
    atomic_store(once, ONCE_DONE);
}

WRAP(int, pthread_once, atomic_int *once, void (*function)(void))
{
    if (wrapped___cxa_guard_acquire(once)) {
        function();
        wrapped___cxa_guard_release(once);
    }
    return 0;
}
