/* Preloaded into a demo that never ends and prints no times. It times the presents, runs gettimeofday at 60
 * frames a second so that the animation repeats, and after the last frame keeps Xvfb's screen as screen.xwd
 * and exits. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

enum { WARM_UP = 20, FRAMES = 200 };

static int frame;
static int (*present)(void *queue, const void *info), (*wait_idle)(void *queue);

static double seconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

int gettimeofday(struct timeval *tv, void *tz)
{
    *tv = (struct timeval){1000 + frame / 60, frame % 60 * 1000000 / 60};
    return 0;
}

static int timed_present(void *queue, const void *info)
{
    static double start, start_cpu;
    int result = present(queue, info);
    frame++;
    if (frame != 1 && frame != WARM_UP && frame != WARM_UP + FRAMES)
        return result;

    wait_idle(queue);
    double now = seconds(CLOCK_REALTIME), cpu = seconds(CLOCK_PROCESS_CPUTIME_ID);
    const char *launch = getenv("CLIENT_START");
    if (frame == 1 && launch)
        printf("first_s=%.2f first_cpu_s=%.2f\n", now - atof(launch), cpu);
    if (frame == WARM_UP + FRAMES) {
        printf("frame_ms=%.2f frame_cpu_ms=%.2f\n", (now - start) * 1000 / FRAMES,
               (cpu - start_cpu) * 1000 / FRAMES);
        fflush(stdout);
        sleep(1);
        _exit(system("cp Xvfb_screen0 screen.xwd") != 0);
    }
    start = now;
    start_cpu = cpu;
    return result;
}

/* The demo looks its Vulkan functions up in the loader. */
void *dlsym(void *handle, const char *name)
{
    void *(*find)(void *, const char *) = dlvsym(RTLD_NEXT, "dlsym", "GLIBC_2.34");
    if (strcmp(name, "vkQueuePresentKHR") != 0)
        return find(handle, name);
    present = find(handle, name);
    wait_idle = find(handle, "vkQueueWaitIdle");
    return timed_present;
}
