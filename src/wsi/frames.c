#include "frames.h"

#include "inspect.h"
#include "results.h"

#include <stdio.h>

uint64_t frame_count(const Settings *settings)
{
    static _Atomic uint64_t presented;
    if (!settings->frames_folder[0])
        return 0;
    uint64_t number = atomic_fetch_add(&presented, 1) + 1;
    return frame_is_chosen(settings, number) ? number : 0;
}

void frame_write(const Settings *settings, uint64_t number, const Surface *pixels)
{
    char stem[32];
    snprintf(stem, sizeof stem, FRAME_SERIES RESULT_NUMBER, number);
    picture_save_as_shown(settings, stem, pixels);
}
