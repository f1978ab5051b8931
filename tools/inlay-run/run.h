/* What the parts of inlay-run share. */
#pragma once

#include "base.h"

/* The last three are those of env(1). */
enum { STATUS_NOT_A_PASS = 1, STATUS_OWN_FAILURE = 125, STATUS_CANNOT_RUN = 126, STATUS_NOT_FOUND = 127 };

/* Of the command line. The texts may be NULL. */
typedef struct {
    bool check, steps, strict;
    const char *frames, *only, *images, *passes, *trace;
    char **command;
} Request;

/* ---- process.c ---- */

void say(const char *format, ...) PRINTF_LIKE(1, 2);
#define quit(status, ...) (say(__VA_ARGS__), exit(status))
_Noreturn void quit_over(const char *path); /* with errno */

const char *variable_or(const char *name, const char *fallback); /* an empty variable counts as unset */
void set(const char *name, const char *value);
void set_path(const char *name, const char *path); /* made absolute, as the program may move */

_Noreturn void become(char **command);
int supervise(char **command); /* returns the wait status, passing signals on meanwhile */
_Noreturn void die_by(int number);

/* ---- verdict.c: whether a program that succeeded also gave what was asked of it. These say why not. ---- */

bool results_are_complete(const Request *request, int folder);

typedef struct CheckLog CheckLog;
CheckLog *check_log_open(void);
/* Frees it. Says nothing of a program that has failed anyway. */
bool check_log_close(CheckLog *log, const Request *request, bool has_succeeded);
