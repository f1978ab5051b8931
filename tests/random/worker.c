#include "worker.h"

#include <signal.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { RUN = 'r', QUIT = 'q' };

static void *shared_memory(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        give_up("out of memory");
    return memory;
}

Worker new_worker(void)
{
    return (Worker){
        .trial = shared_memory(sizeof(Trial)), .outcome = shared_memory(sizeof(Outcome)), .socket = -1};
}

static _Noreturn void serve(const Worker *worker, int socket)
{
    /* cmocka's handlers would carry on with the tests in this process. */
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGSYS};
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        signal(faults[i], SIG_DFL);
    char order;
    while (read(socket, &order, 1) == 1 && order == RUN) {
        run_trial(worker->trial, worker->outcome);
        send(socket, &order, 1, MSG_NOSIGNAL);
    }
    close_devices();
    exit(0);
}

static void send_order(Worker *worker, char order)
{
    if (!worker->process) {
        int ends[2];
        fflush(NULL);
        if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0)
            give_up("cannot make a socket");
        worker->process = fork();
        if (worker->process < 0)
            give_up("cannot start a process");
        close(ends[worker->process ? 1 : 0]);
        if (!worker->process)
            serve(worker, ends[1]);
        worker->socket = ends[0];
    }
    send(worker->socket, &order, 1, MSG_NOSIGNAL);
}

static int reap(Worker *worker)
{
    int status = 0;
    waitpid(worker->process, &status, 0);
    close(worker->socket);
    worker->process = 0;
    worker->socket = -1;
    return status;
}

bool free_worker(Worker *worker)
{
    bool ended_well = true;
    if (worker->process) {
        send_order(worker, QUIT);
        ended_well = reap(worker) == 0;
    }
    munmap(worker->trial, sizeof(Trial));
    munmap(worker->outcome, sizeof(Outcome));
    return ended_well;
}

void start_trial(Worker *worker)
{
    memset(worker->outcome, 0, offsetof(Outcome, choices));
    send_order(worker, RUN);
}

void finish_trial(Worker *worker)
{
    Outcome *outcome = worker->outcome;
    char reply;
    while (read(worker->socket, &reply, 1) != 1) {
        int status = reap(worker);
        if (outcome->stage == OPTIMISING) {
            outcome->fates[outcome->form] = OPTIMISER_CRASHED;
            send_order(worker, RUN);
            continue;
        }
        bool is_late = WIFSIGNALED(status) && (WTERMSIG(status) == SIGPROF || WTERMSIG(status) == SIGALRM);
        outcome->verdict = outcome->stage != DRIVING ? BAD_PROGRAM : is_late ? HANG : CRASH;
        if (is_late)
            snprintf(outcome->detail, sizeof outcome->detail, "out of time");
        else if (WIFSIGNALED(status))
            snprintf(outcome->detail, sizeof outcome->detail, "%s", strsignal(WTERMSIG(status)));
        else
            snprintf(outcome->detail, sizeof outcome->detail, "exit status %d", WEXITSTATUS(status));
        return;
    }
}
