/* Display servers that a test starts for itself, and pictures of what they show. */
#pragma once

#include "harness.h"
#include "scratch.h"

#include <fcntl.h>
#include <png.h>
#include <signal.h>
#include <sys/prctl.h>

/* It writes to server.log, and ends with the test program at the latest. */
static inline pid_t server_start(const char *const *command)
{
    fflush(NULL);
    pid_t server = fork();
    assert_true(server >= 0);
    if (server == 0) {
        prctl(PR_SET_PDEATHSIG, SIGTERM);
        int log = open("server.log", O_WRONLY | O_CREAT | O_APPEND, 0600);
        dup2(log, STDOUT_FILENO);
        dup2(log, STDERR_FILENO);
        execvp(command[0], (char *const *)command);
        perror(command[0]);
        _exit(127);
    }
    return server;
}

static inline void server_stop(pid_t *server)
{
    if (*server > 0 && kill(*server, SIGTERM) == 0)
        waitpid(*server, NULL, 0);
    *server = 0;
}

/* Pixels as 0xAARRGGBB in scratch memory. The file must have the given size. */
static inline const uint32_t *read_png(const char *path, VkExtent2D extent)
{
    png_image image = {.version = PNG_IMAGE_VERSION};
    if (!png_image_begin_read_from_file(&image, path))
        fail_msg("%s: %s", path, image.message);
    assert_int_equal(image.width, extent.width);
    assert_int_equal(image.height, extent.height);
    image.format = PNG_FORMAT_BGRA;
    uint32_t *pixels = scratch(PNG_IMAGE_SIZE(image));
    assert_true(png_image_finish_read(&image, NULL, pixels, 0, NULL));
    return pixels;
}
