#include "wire.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#define UNINTERRUPTED(call)                             \
    ({                                                  \
        ssize_t count_;                                 \
        while ((count_ = (call)) < 0 && errno == EINTR) \
            continue;                                   \
        count_;                                         \
    })

bool wire_send(int socket, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = UNINTERRUPTED(send(socket, (const uint8_t *)bytes + done, size - done, MSG_NOSIGNAL));
        if (count <= 0)
            return false;
        done += count;
    }
    return true;
}

bool wire_receive(int socket, void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = UNINTERRUPTED(recv(socket, (uint8_t *)bytes + done, size - done, MSG_WAITALL));
        if (count <= 0)
            return false;
        done += count;
    }
    return true;
}

/* ---- Replies ---- */

VkResult reply_fail(Reply *reply, VkResult result, const char *reason)
{
    size_t length = strnlen(reason, REASON_BYTES - 1);
    memcpy(reply->reason, reason, length);
    reply->reason[length] = '\0';
    return reply->result = result;
}

void reply_free(Reply *reply)
{
    for (ReplyPart *part = reply->parts; part < reply->parts + REPLY_PARTS; part++) {
        free(part->bytes);
        *part = (ReplyPart){0};
    }
}

bool wire_send_reply(int socket, const Reply *reply)
{
    uint8_t start[1 + sizeof *reply] = {0};
    memcpy(start + 1, reply, sizeof *reply);
    bool is_sent = wire_send(socket, start, sizeof start);
    for (const ReplyPart *part = reply->parts; part < reply->parts + REPLY_PARTS; part++)
        is_sent = is_sent && wire_send(socket, part->bytes, part->size);
    return is_sent;
}

static bool pass_on_text(int socket)
{
    for (;;) {
        char text[4096];
        ssize_t count = UNINTERRUPTED(recv(socket, text, sizeof text, MSG_PEEK));
        if (count <= 0)
            return false;
        size_t length = strnlen(text, count);
        bool ends = length < (size_t)count;
        if (length > 0)
            (void)fwrite(text, 1, length, stderr);
        if (!wire_receive(socket, text, length + ends))
            return false;
        if (ends)
            return true;
    }
}

bool wire_receive_reply(int socket, Reply *reply)
{
    Reply sent;
    if (!pass_on_text(socket) || !wire_receive(socket, &sent, sizeof sent))
        return false;
    reply_fail(reply, sent.result, sent.reason);
    for (size_t index = 0; index < REPLY_PARTS; index++) {
        size_t size = sent.parts[index].size;
        void *bytes = size ? malloc(size) : NULL;
        if (size && !bytes) {
            reply_fail(reply, VK_ERROR_OUT_OF_HOST_MEMORY, "out of memory");
            break;
        }
        reply->parts[index] = (ReplyPart){bytes, size};
        if (!wire_receive(socket, bytes, size))
            return false;
    }
    return true;
}

/* ---- Welcomes. The descriptor comes first, with a byte of its own. ---- */

typedef struct {
    alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(int))];
    uint8_t byte;
    struct iovec data;
    struct msghdr header;
} Envelope;

static void prepare(Envelope *envelope, bool has_room)
{
    *envelope = (Envelope){
        .data = {&envelope->byte, 1},
        .header = {.msg_iov = &envelope->data,
                   .msg_iovlen = 1,
                   .msg_control = has_room ? envelope->control : NULL,
                   .msg_controllen = has_room ? sizeof envelope->control : 0},
    };
}

bool wire_send_welcome(int socket, const Welcome *welcome, int connection)
{
    Envelope envelope;
    prepare(&envelope, connection >= 0);
    struct cmsghdr *rights = CMSG_FIRSTHDR(&envelope.header);
    if (rights) {
        *rights = (struct cmsghdr){
            .cmsg_len = CMSG_LEN(sizeof connection), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
        memcpy(CMSG_DATA(rights), &connection, sizeof connection);
    }
    return UNINTERRUPTED(sendmsg(socket, &envelope.header, MSG_NOSIGNAL)) == 1 &&
           wire_send(socket, welcome, sizeof *welcome);
}

bool wire_receive_welcome(int socket, Welcome *welcome, int *connection)
{
    Envelope envelope;
    prepare(&envelope, true);
    *connection = -1;
    ssize_t count = UNINTERRUPTED(recvmsg(socket, &envelope.header, MSG_CMSG_CLOEXEC));
    if (count != 1)
        return false;
    const struct cmsghdr *rights = CMSG_FIRSTHDR(&envelope.header);
    if (rights && rights->cmsg_type == SCM_RIGHTS && rights->cmsg_len == CMSG_LEN(sizeof *connection))
        memcpy(connection, CMSG_DATA(rights), sizeof *connection);
    return wire_receive(socket, welcome, sizeof *welcome);
}
