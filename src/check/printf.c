/* debugPrintfEXT. A conversion is %, flags, width and precision, then v and a count for a vector, and a
 * letter with perhaps an l on either side. The argument's own type, not the l, gives its size. */
#include "checker.h"

#include <inttypes.h>
#include <stdio.h>

enum { MAX_TEXT = 960, MAX_OPTIONS = 12, MAX_DIGITS = 3 };

typedef struct {
    char options[MAX_OPTIONS + 1], letter;
    uint32_t count;
    const char *end;
} Conversion;

typedef struct {
    char text[MAX_TEXT];
    size_t length;
} Message;

static void append(Message *message, const char *text, size_t length)
{
    length = MIN(length, sizeof message->text - 1 - message->length);
    memcpy(message->text + message->length, text, length);
    message->length += length;
}

static const char *skip_number(const char *text)
{
    return text + MIN(strspn(text, "0123456789"), (size_t)MAX_DIGITS);
}

/* `text` follows a %. The letter is 0 if no conversion is there. */
static Conversion read_conversion(const char *text)
{
    Conversion conversion = {.count = 1};
    const char *next = skip_number(text + strspn(text, "-+ #0"));
    if (*next == '.')
        next = skip_number(next + 1);
    if (next - text > MAX_OPTIONS)
        return conversion;
    memcpy(conversion.options, text, next - text);
    if (next[0] == 'v' && next[1] >= '2' && next[1] <= '4') {
        conversion.count = next[1] - '0';
        next += 2;
    }
    next += strspn(next, "l");
    if (*next && strchr("diouxXpaAeEfFgG", *next))
        conversion.letter = *next++;
    conversion.end = next + (conversion.letter == 'u' && *next == 'l');
    return conversion;
}

static Phrase convert(const Conversion *conversion, const CheckSite *argument, uint64_t bits)
{
    bool is_float = argument->flags & SITE_IS_FLOAT;
    double number = (double)bits;
    if (is_float)
        memcpy(&number, &bits, sizeof number);
    /* The options are only flags and digits, so the format that is made here is safe. */
    if (strchr("aAeEfFgG", conversion->letter))
        return phrase(phrase("%%%s%c", conversion->options, conversion->letter).text, number);
    if (is_float && argument->bytes < sizeof number)
        bits = float_bits((float)number);
    uint32_t spare = 64 - 8 * (is_float ? MAX(argument->bytes, (uint32_t)sizeof(float)) : argument->bytes);
    if (conversion->letter == 'p')
        return phrase("%#" PRIx64, bits);
    bool is_signed = conversion->letter == 'd' || conversion->letter == 'i';
    return phrase(phrase("%%%sll%c", conversion->options, conversion->letter).text,
                  is_signed ? (long long)(bits << spare) >> spare : (long long)bits);
}

static void format_message(const Visit *visit, uint32_t lane, Message *message)
{
    const Watcher *watcher = visit->watcher;
    uint32_t used = 0;
    for (const char *next = text_at(visit, visit->site->name_text); *next;) {
        Conversion conversion = *next == '%' ? read_conversion(next + 1) : (Conversion){0};
        if (!conversion.letter || used + conversion.count > watcher->argument_count) {
            append(message, next, 1);
            next += next[0] == '%' && next[1] == '%' ? 2 : 1;
            continue;
        }
        for (uint32_t component = 0; component < conversion.count; component++, used++) {
            Phrase value =
                convert(&conversion, watcher->arguments[used].site, watcher->arguments[used].bits.u[lane]);
            append(message, ", ", component ? 2 : 0);
            append(message, value.text, strlen(value.text));
        }
        next = conversion.end;
    }
}

uint32_t visit_argument(const Visit *visit)
{
    Watcher *watcher = visit->watcher;
    if (watcher->argument_count < MAX_PRINTED_VALUES)
        watcher->arguments[watcher->argument_count++] =
            (typeof(*watcher->arguments)){visit->operands->argument, visit->site};
    return visit->lanes;
}

uint32_t visit_print(const Visit *visit)
{
    const CheckerOptions *options = &visit->checker->options;
    for_each_bit (lane, real_lanes(visit, visit->lanes)) {
        Message message = {0};
        format_message(visit, lane, &message);
        const char *line = message.text;
        do {
            int length = (int)strcspn(line, "\n");
            log_line("printf: %.*s", length, line);
            line += length + (line[length] == '\n');
        } while (*line);
        options->listener(options->context, "Inlay-printf", message.text, false);
    }
    visit->watcher->argument_count = 0;
    return visit->lanes;
}
