/* Messages to the user. */
#include "base.h"

#include <stdarg.h>
#include <stdio.h>

void make_printable(char *text)
{
    for (char *letter = text; *letter; letter++) {
        if ((unsigned char)*letter < ' ' || *letter == '\x7f')
            *letter = ' ';
    }
}

void log_line(const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (length < 0)
        return;

    make_printable(text);
    fprintf(stderr, "inlay: %s\n", text);
}
