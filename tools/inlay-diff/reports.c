/* JSON and JUnit. File names may be any bytes, so every text is escaped, and what is no character becomes
 * U+FFFD. */
#include "diff.h"

#include <inttypes.h>
#include <math.h>

#define REPLACEMENT "\xef\xbf\xbd"

size_t count_verdicts(Pairs pairs, Verdict verdict)
{
    size_t count = 0;
    for (size_t index = 0; index < pairs.count; index++)
        count += pairs.items[index].verdict == verdict;
    return count;
}

/* ---- JSON ---- */

static void put_json_text(FILE *out, const char *key, const char *text)
{
    fprintf(out, "\"%s\": \"", key);
    for (size_t length; *text; text += MAX(length, 1)) {
        length = utf8_length(text);
        if (!length)
            fputs(REPLACEMENT, out);
        else if ((uint8_t)*text < ' ' || *text == '"' || *text == '\\')
            fprintf(out, "\\u%04x", *text);
        else
            fwrite(text, 1, length, out);
    }
    fputc('"', out);
}

static void put_json_member(FILE *out, const char *key, const char *text)
{
    if (!text)
        return;
    fputs(", ", out);
    put_json_text(out, key, text);
}

static void put_json_measures(FILE *out, const Measures *measures)
{
    fprintf(out, ", \"compared_pixels\": %zu, \"differing_pixels\": %zu", measures->compared,
            measures->differing);
    if (isfinite(measures->largest_error))
        fprintf(out, ", \"largest_error\": %.10g", measures->largest_error);
    else
        fputs(", \"largest_error\": null", out);
    if (measures->largest_error > 0)
        fprintf(out, ", \"largest_error_at\": [%u, %u]", measures->worst_x, measures->worst_y);
    if (measures->flip >= 0)
        fprintf(out, ", \"mean_flip\": %.6g", measures->flip);
}

void report_json(FILE *out, const Options *options, Pairs pairs)
{
    Outcome outcome = SAME;
    fputs("{\n  \"results\": [", out);
    for (size_t index = 0; index < pairs.count; index++) {
        const Pair *pair = &pairs.items[index];
        outcome = MAX(outcome, pair_outcome(pair));
        fputs(index ? ",\n    {" : "\n    {", out);
        put_json_text(out, "name", pair->name);
        put_json_member(out, "verdict", VERDICT_NAMES[pair->verdict]);
        put_json_member(out, "golden", pair->paths[0]);
        put_json_member(out, "new", pair->paths[1]);
        put_json_member(out, "difference", pair->was_drawn ? pair->output : NULL);
        put_json_member(out, "message", pair->message);
        if (pair->measures.compared)
            put_json_measures(out, &pair->measures);
        if (pair->first_step)
            fprintf(out, ", \"first_step\": %" PRIu64, pair->first_step);
        fputc('}', out);
    }
    fputs("\n  ],\n  \"counts\": {", out);
    for (Verdict verdict = 0; verdict < VERDICT_COUNT; verdict++)
        fprintf(out, "%s\"%s\": %zu", verdict ? ", " : "", VERDICT_NAMES[verdict],
                count_verdicts(pairs, verdict));
    fprintf(out, "},\n  \"passed\": %s\n}\n", outcome == SAME ? "true" : "false");
}

/* ---- JUnit ---- */

/* XML 1.0 has no way to write most control characters, U+FFFE or U+FFFF. */
void put_markup(FILE *out, const char *text)
{
    for (size_t length; *text; text += MAX(length, 1)) {
        length = utf8_length(text);
        if (strchr("<>&\"'\t\n\r", *text))
            fprintf(out, "&#%d;", *text);
        else if (!length || (uint8_t)*text < ' ' || text_starts_with(text, "\xef\xbf\xbe") ||
                 text_starts_with(text, "\xef\xbf\xbf"))
            fputs(REPLACEMENT, out);
        else
            fwrite(text, 1, length, out);
    }
}

static void put_test_case(FILE *out, const Options *options, const Pair *pair)
{
    fputs("    <testcase classname=\"", out);
    put_markup(out, options->inputs[0]);
    fputs("\" name=\"", out);
    put_markup(out, pair->name);
    if (pair_outcome(pair) == SAME) {
        fputs("\"/>\n", out);
        return;
    }
    const char *element = pair_outcome(pair) == TROUBLE ? "error" : "failure";
    fprintf(out, "\">\n      <%s type=\"%s\" message=\"", element, VERDICT_NAMES[pair->verdict]);
    put_markup(out, pair->message);
    fputs("\">", out);
    put_markup(out, pair->message); /* some viewers show only this, and some only the attribute */
    fprintf(out, "</%s>\n    </testcase>\n", element);
}

void report_junit(FILE *out, const Options *options, Pairs pairs)
{
    size_t counts[TROUBLE + 1] = {0};
    for (size_t index = 0; index < pairs.count; index++)
        counts[pair_outcome(&pairs.items[index])]++;
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n", out);
    fprintf(out, "  <testsuite name=\"inlay-diff\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\">\n",
            pairs.count, counts[DIFFERENT], counts[TROUBLE]);
    for (size_t index = 0; index < pairs.count; index++)
        put_test_case(out, options, &pairs.items[index]);
    fputs("  </testsuite>\n</testsuites>\n", out);
}
