/* The HTML report: report.html, with the results in place of its marker. The page's script adds the controls,
 * and no text of the user's passes through it. */
#include "diff.h"

#define MARKER "<!-- results -->"

static const unsigned char PAGE[] = {
#include "report_html.h"
};

static void put_base64(FILE *out, Bytes bytes)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t at = 0; at < bytes.size; at += 3) {
        size_t count = MIN(bytes.size - at, 3);
        uint32_t bits = 0;
        for (size_t index = 0; index < 3; index++)
            bits = bits << 8 | (index < count ? bytes.data[at + index] : 0);
        for (size_t index = 0; index < 4; index++)
            fputc(index <= count ? digits[bits >> (18 - 6 * index) & 63] : '=', out);
    }
}

static void put_views(FILE *out, const Pair *pair)
{
    static const char *const names[VIEW_COUNT] = {"golden", "new", "difference"};
    fprintf(out, "<div class=\"stage\" data-width=\"%u\" data-height=\"%u\">\n", pair->width, pair->height);
    for (ViewKind kind = 0; kind < VIEW_COUNT; kind++) {
        if (!pair->views[kind].data)
            continue;
        fprintf(
            out,
            "<figure class=\"%s\"><figcaption>%s</figcaption><img alt=\"%s\" src=\"data:image/png;base64,",
            names[kind], names[kind], names[kind]);
        put_base64(out, pair->views[kind]);
        fputs("\"></figure>\n", out);
    }
    fputs("</div>\n", out);
}

static void put_section(FILE *out, const Pair *pair)
{
    const char *verdict = VERDICT_NAMES[pair->verdict];
    fprintf(out, "<section>\n<h2><span class=\"verdict is-%s\">%s</span> <bdi>", verdict, verdict);
    put_markup(out, pair->name);
    fputs("</bdi></h2>\n<p>", out);
    put_markup(out, pair->message);
    fputs("</p>\n", out);
    if (pair->width)
        put_views(out, pair);
    else if (pair->verdict != VERDICT_TROUBLE && !has_suffix(pair->name, ".txt"))
        fputs("<p>Its pictures are left out, as the report is full.</p>\n", out);
    fputs("</section>\n", out);
}

static void put_summary(FILE *out, const Options *options, Pairs pairs)
{
    fputs("<header>\n<h1><bdi>", out);
    put_markup(out, options->inputs[0]);
    fputs("</bdi> <small>against</small> <bdi>", out);
    put_markup(out, options->inputs[1]);
    fputs("</bdi></h1>\n<p>", out);
    for (Verdict verdict = 0; verdict < VERDICT_COUNT; verdict++)
        if (count_verdicts(pairs, verdict))
            fprintf(out, "<span class=\"verdict is-%s\">%zu %s</span> ", VERDICT_NAMES[verdict],
                    count_verdicts(pairs, verdict), VERDICT_NAMES[verdict]);
    fputs("</p>\n</header>\n", out);
}

static void put_matches(FILE *out, Pairs pairs)
{
    fputs("<details><summary>Matches</summary><ul>\n", out);
    for (const Pair *pair = pairs.items; pair < pairs.items + pairs.count; pair++) {
        if (pair->verdict != VERDICT_MATCH)
            continue;
        fputs("<li><bdi>", out);
        put_markup(out, pair->name);
        fputs("</bdi>", out);
        if (pair->measures.largest_error > 0)
            fprintf(out, ", within the limits: %zu pixels differ, largest error %.5g",
                    pair->measures.differing, pair->measures.largest_error);
        if (pair->measures.flip > 0)
            fprintf(out, ", mean FLIP %.6f", pair->measures.flip);
        fputs("</li>\n", out);
    }
    fputs("</ul></details>\n", out);
}

void report_html(FILE *out, const Options *options, Pairs pairs)
{
    const char *page = (const char *)PAGE, *marker = strstr(page, MARKER);
    fwrite(page, 1, marker - page, out);
    put_summary(out, options, pairs);
    for (size_t index = 0; index < pairs.count; index++)
        if (pairs.items[index].verdict != VERDICT_MATCH)
            put_section(out, &pairs.items[index]);
    if (count_verdicts(pairs, VERDICT_MATCH))
        put_matches(out, pairs);
    fputs(marker + strlen(MARKER), out);
}
