/* Messages to the user. */
#include "base.h"

#include <stdarg.h>
#include <stdio.h>

void log_line(const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (length < 0)
        return;

    /* Messages quote shaders and the environment, which must not break the line or drive the terminal. */
    for (char *letter = text; *letter; letter++) {
        if ((unsigned char)*letter < ' ' || *letter == '\x7f')
            *letter = ' ';
    }
    fprintf(stderr, "inlay: %s\n", text);
}
