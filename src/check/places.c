/* Shadows of memory have room only for a number, and outlive the shaders whose accesses they record. */
#include "checker.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    uint64_t site;
    uint32_t number;
    char text[]; /* the place, and after its end the shader */
} Place;

static int compare_sites(const void *left, const void *right)
{
    uint64_t x = ((const Place *)left)->site, y = ((const Place *)right)->site;
    return (x > y) - (x < y);
}

static bool make_room(Checker *checker)
{
    uint32_t count = checker->place_count;
    if (count & (count - 1))
        return count + 1 < 1U << PLACE_BITS;
    char **places = (char **)reallocarray((void *)checker->places, MAX(2 * count, 1U), sizeof *places);
    if (places)
        checker->places = places;
    return places;
}

static uint32_t add(const Visit *visit)
{
    Checker *checker = visit->checker;
    Phrase where = describe_place(visit, visit->site);
    const char *shader = text_at(visit, visit->shader->name_text);
    size_t size = strlen(where.text) + strlen(shader) + 2;
    Place *place = make_room(checker) ? malloc(sizeof *place + size) : NULL;
    if (!place)
        return 0;
    *place = (Place){visit->site->id, checker->place_count + 1};
    (void)snprintf(place->text, size, "%s%c%s", where.text, '\0', shader);
    if (!tsearch(place, &checker->place_numbers, compare_sites)) {
        free(place);
        return 0;
    }
    checker->places[checker->place_count] = place->text;
    return ++checker->place_count;
}

uint32_t place_add(const Visit *visit)
{
    Checker *checker = visit->checker;
    pthread_mutex_lock(&checker->report_lock);
    Place **known = (Place **)tfind(&(Place){visit->site->id}, &checker->place_numbers, compare_sites);
    uint32_t number = known ? (*known)->number : add(visit);
    pthread_mutex_unlock(&checker->report_lock);
    return number;
}

Phrase describe_numbered_place(Checker *checker, uint32_t place, bool with_shader)
{
    if (!place)
        return phrase("an unknown place");
    pthread_mutex_lock(&checker->report_lock);
    const char *text = checker->places[place - 1];
    pthread_mutex_unlock(&checker->report_lock);
    return with_shader ? phrase("%s of %s", text, text + strlen(text) + 1) : phrase("%s", text);
}

void places_free(Checker *checker)
{
    tdestroy(checker->place_numbers, free);
    free((void *)checker->places);
}
