/* What passes between the driver and a helper, over stream sockets.
 *
 * On the control socket the helper first sends a byte, to show that it runs. Then, for each byte that it
 * gets, it forks a server and sends a Welcome with a connection to it.
 *
 * On a connection the driver sends a size and a request. The server sends what it prints, a zero byte, a
 * Reply whose pointers mean nothing, and the parts. After a failure it ends. */
#pragma once

#include "helper.h"

enum { CONTROL_DESCRIPTOR = 3 }; /* in the helper */

typedef struct {
    VkResult result;
    char reason[REASON_BYTES];
    uint8_t first_page[FIRST_PAGE_BYTES]; /* of the library */
} Welcome;

/* All these are false if the other end has gone. None raises SIGPIPE, and the first three suit a signal
 * handler. */
bool wire_send(int socket, const void *bytes, size_t size);
bool wire_receive(int socket, void *bytes, size_t size);
bool wire_send_reply(int socket, const Reply *reply);
bool wire_receive_reply(int socket, Reply *reply);

/* A negative descriptor is none. */
bool wire_send_welcome(int socket, const Welcome *welcome, int connection);
bool wire_receive_welcome(int socket, Welcome *welcome, int *connection);

/* Returns `result`. */
VkResult reply_fail(Reply *reply, VkResult result, const char *reason);
