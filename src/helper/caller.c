/* The driver's side: a helper for each service that is open, and a connection to it for each call under way.
 */
#include "keeper.h"
#include "library.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

typedef struct Connection Connection;
struct Connection {
    Connection *next;
    int socket;
    const ServiceUser *user; /* NULL while it is idle */
    bool has_been_idle;      /* so its server may have been killed for reasons of someone else's */
};

typedef enum { HELPER_STOPPED, HELPER_STARTED, HELPER_RUNNING, HELPER_IMPOSSIBLE } HelperState;

struct Helper {
    Helper *next;
    Service *service;
    uint32_t users;
    HelperState state;
    Keeper keeper;
    Connection *connections;
    ServiceEntry *entry; /* in this process, once a helper is impossible */
    char program[PATH_MAX], library[PATH_MAX];
};

/* Over all helpers and users. It is held while a library loads, but not during a call. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t call_ended = PTHREAD_COND_INITIALIZER;
static Helper *helpers;

bool find_private_file(const char *folder, const char *module, const char *name, char path[PATH_MAX])
{
    if (*folder && snprintf(path, PATH_MAX, "%s/%s", folder, name) < PATH_MAX && access(path, F_OK) == 0)
        return true;
    if (*folder && snprintf(path, PATH_MAX, "%s/../src/%s/%s", folder, module, name) < PATH_MAX &&
        access(path, F_OK) == 0)
        return true;
    *path = '\0';
    return false;
}

/* ---- A helper's life ---- */

static void disconnect(Helper *helper, Connection *connection)
{
    Connection **link = &helper->connections;
    while (*link != connection)
        link = &(*link)->next;
    *link = connection->next;
    close(connection->socket);
    free(connection);
}

static Connection *find_connection(const Helper *helper, bool is_busy)
{
    Connection *connection = helper->connections;
    while (connection && (connection->user != NULL) != is_busy)
        connection = connection->next;
    return connection;
}

static bool start(Helper *helper)
{
    if (helper->state != HELPER_STOPPED)
        return true;
    if (!keeper_start(&helper->keeper))
        return false;
    helper->state = HELPER_STARTED;
    return true;
}

static void stop(Helper *helper)
{
    for (Connection *idle; (idle = find_connection(helper, false));)
        disconnect(helper, idle);
    keeper_stop(&helper->keeper);
    if (helper->state != HELPER_IMPOSSIBLE)
        helper->state = HELPER_STOPPED;
}

static void before_fork(void)
{
    pthread_mutex_lock(&lock);
}

static void after_fork_in_parent(void)
{
    pthread_mutex_unlock(&lock);
}

/* The helpers stay the parent's. The child starts its own when it needs them. */
static void after_fork_in_child(void)
{
    for (Helper *helper = helpers; helper; helper = helper->next) {
        while (helper->connections)
            disconnect(helper, helper->connections);
        stop(helper);
    }
    call_ended = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    pthread_mutex_unlock(&lock);
}

__attribute__((constructor)) static void watch_for_forks(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

/* For an application that exits without destroying its device. A helper that is still in use ends by itself,
 * a moment after the application. */
__attribute__((destructor)) static void stop_idle_helpers(void)
{
    if (pthread_mutex_trylock(&lock) != 0)
        return;
    for (Helper *helper = helpers; helper; helper = helper->next) {
        if (!find_connection(helper, true))
            stop(helper);
    }
    pthread_mutex_unlock(&lock);
}

static void add_helper(Service *service, const char *program, const char *library)
{
    Helper *helper = service->helper = calloc(1, sizeof *helper);
    if (!helper)
        return;
    helper->next = helpers;
    helpers = helper;
    helper->service = service;
    helper->state = program && *program && *library ? HELPER_STOPPED : HELPER_IMPOSSIBLE;
    (void)snprintf(helper->program, sizeof helper->program, "%s", program ? program : "");
    (void)snprintf(helper->library, sizeof helper->library, "%s", library);
    helper->keeper = (Keeper){.program = helper->program, .library = helper->library, .control = -1};
}

static void remove_if_unused(Helper *helper)
{
    if (!helper || helper->users > 0)
        return;
    stop(helper);
    Helper **link = &helpers;
    while (*link != helper)
        link = &(*link)->next;
    *link = helper->next;
    helper->service->helper = NULL;
    free(helper);
}

bool service_open(ServiceUser *user, Service *service, const char *program, const char *library)
{
    pthread_mutex_lock(&lock);
    if (!service->helper)
        add_helper(service, program, library);
    bool is_open = service->helper && start(service->helper);
    *user = (ServiceUser){is_open ? service : NULL};
    if (is_open)
        service->helper->users++;
    remove_if_unused(service->helper);
    pthread_mutex_unlock(&lock);
    return is_open;
}

void service_close(ServiceUser *user)
{
    if (!user->service)
        return;
    pthread_mutex_lock(&lock);
    user->service->helper->users--;
    remove_if_unused(user->service->helper);
    user->service = NULL;
    pthread_mutex_unlock(&lock);
}

/* ---- Finding a way to the service. The lock is held. ---- */

static VkResult judge(const Helper *helper, const Welcome *welcome, Reply *reply)
{
    if (welcome->result != VK_SUCCESS)
        return reply_fail(reply, welcome->result, welcome->reason);
    if (!helper->service->accepts || helper->service->accepts(welcome->first_page))
        return VK_SUCCESS;
    (void)snprintf(reply->reason, REASON_BYTES, "%.200s was replaced while the program ran", helper->library);
    return reply->result = VK_ERROR_UNKNOWN;
}

static VkResult load_here(Helper *helper, Reply *reply)
{
    if (!*helper->library)
        return reply_fail(reply, VK_ERROR_UNKNOWN, "its library is not beside the driver");
    Welcome welcome;
    ServiceEntry *entry = library_load(helper->library, &welcome);
    VkResult result = judge(helper, &welcome, reply);
    helper->entry = result == VK_SUCCESS ? entry : NULL;
    return result;
}

/* VK_INCOMPLETE if the helper has gone. */
static VkResult add_connection(Helper *helper, Reply *reply)
{
    Welcome welcome;
    int socket = -1, control = helper->keeper.control;
    bool answers = wire_send(control, "", 1) && wire_receive_welcome(control, &welcome, &socket);
    VkResult result = answers ? judge(helper, &welcome, reply) : VK_INCOMPLETE;
    Connection *connection = result == VK_SUCCESS && socket >= 0 ? malloc(sizeof *connection) : NULL;
    if (connection) {
        *connection = (Connection){.next = helper->connections, .socket = socket};
        helper->connections = connection;
        return VK_SUCCESS;
    }
    if (socket >= 0)
        close(socket);
    return result != VK_SUCCESS
               ? result
               : reply_fail(reply, VK_ERROR_OUT_OF_HOST_MEMORY, "out of memory, processes or descriptors");
}

/* Adds an idle connection, or else sets `entry`. */
static VkResult open_way(Helper *helper, Reply *reply)
{
    enum { ATTEMPTS = 2 }; /* someone may have killed the first helper */
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        if (!start(helper))
            return reply_fail(reply, VK_ERROR_OUT_OF_HOST_MEMORY, "no thread can be started");
        if (helper->state == HELPER_STARTED)
            helper->state =
                wire_receive(helper->keeper.control, &(char){0}, 1) ? HELPER_RUNNING : HELPER_IMPOSSIBLE;
        VkResult result =
            helper->state == HELPER_RUNNING ? add_connection(helper, reply) : load_here(helper, reply);
        if (result != VK_INCOMPLETE)
            return result;
        stop(helper);
    }
    (void)snprintf(reply->reason, REASON_BYTES, HELPER_FILE_NAME " ended while it loaded %.200s",
                   helper->library);
    return reply->result = VK_ERROR_UNKNOWN;
}

/* Leaves `connection` NULL if the service is in this process. */
static VkResult take_way(const ServiceUser *user, Connection **connection, Reply *reply)
{
    Helper *helper = user->service->helper;
    while (!user->has_given_up) {
        *connection = find_connection(helper, false);
        if (*connection)
            (*connection)->user = user;
        if (*connection || helper->entry)
            return VK_SUCCESS;

        uint64_t start = helper->connections ? 0 : span_begin();
        VkResult result = open_way(helper, reply);
        span_end(start, "compile", user->service->span_name);
        if (result != VK_SUCCESS && !helper->connections)
            return result;
        if (result != VK_SUCCESS) { /* the connections that there are will do */
            *reply = (Reply){0};
            pthread_cond_wait(&call_ended, &lock);
        }
    }
    return reply->result = VK_INCOMPLETE;
}

/* ---- Calls ---- */

static bool exchange(int socket, const void *request, size_t size, Reply *reply)
{
    if (!wire_send(socket, &size, sizeof size))
        return false;
    wire_send(socket, request, size); /* a server that has no room for it says so, and ends */
    return wire_receive_reply(socket, reply);
}

/* False if it is worth another try. */
static bool try_call(ServiceUser *user, const void *request, size_t size, Reply *reply)
{
    Helper *helper = user->service->helper;
    Connection *connection = NULL;
    pthread_mutex_lock(&lock);
    VkResult result = take_way(user, &connection, reply);
    ServiceEntry *entry = helper->entry;
    pthread_mutex_unlock(&lock);
    if (result == VK_SUCCESS && !connection && request)
        entry(request, size, reply);
    if (!connection)
        return true;

    bool is_answered = !request || exchange(connection->socket, request, size, reply);
    if (!is_answered) /* as the kernel does when memory runs out */
        reply_fail(reply, VK_ERROR_OUT_OF_HOST_MEMORY, HELPER_FILE_NAME " was killed");
    pthread_mutex_lock(&lock);
    bool is_final = is_answered || !(connection->has_been_idle || user->has_given_up);
    connection->user = NULL;
    connection->has_been_idle = true;
    if (reply->result != VK_SUCCESS || user->has_given_up)
        disconnect(helper, connection);
    pthread_cond_broadcast(&call_ended);
    pthread_mutex_unlock(&lock);
    return is_final;
}

VkResult service_call(ServiceUser *user, const void *request, size_t size, Reply *reply)
{
    for (*reply = (Reply){0}; !try_call(user, request, size, reply); *reply = (Reply){0})
        reply_free(reply);
    return reply->result;
}

void service_give_up(ServiceUser *user)
{
    if (!user->service)
        return;
    pthread_mutex_lock(&lock);
    user->has_given_up = true;
    for (const Connection *each = user->service->helper->connections; each; each = each->next) {
        if (each->user == user)
            shutdown(each->socket, SHUT_RDWR);
    }
    pthread_cond_broadcast(&call_ended);
    pthread_mutex_unlock(&lock);
}
