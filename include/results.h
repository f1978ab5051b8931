/* The folder of INLAY_FRAMES, which holds the results of one run. A run lasts while any process that joined
 * it lives. The next run renames what it finds to NAME.stale, so that nothing old can pass for new. */
#pragma once

#include "base.h"

#include <inttypes.h>

/* The names of results. A series is "frame", or a prefix and a name. */
#define RESULT_NUMBER "-%06" PRIu64
#define FRAME_SERIES "frame"
#define IMAGE_PREFIX "image-"
#define PASS_PREFIX "pass-"
#define STEPS_PREFIX "inlay-steps"
#define STALE_SUFFIX ".stale"
#define STEPS_HEADING "# Inlay steps 1\n"
#define STEPS_UNKNOWN "unknown=?" /* among the outputs of a step, when memory ran out */
/* Pictures of images and passes say this near their start, which tells them from a user's own. */
#define RESULT_MARK "Inlay result"

enum { MAX_RESULT_NAME = 160 }; /* of an image or a pass */

/* Cuts a name to that length and replaces what does not belong in a file name, but for the `kept` letters. */
void result_name_clean(const char *name, const char *kept, char clean[MAX_RESULT_NAME + 1]);

/* Whether one of a list of patterns, as in INLAY_IMAGES, matches a clean name. */
bool patterns_match(const char *patterns, const char *name);
/* Takes the next pattern off such a list, cleaned. False at its end. */
bool patterns_take(const char **patterns, char pattern[MAX_RESULT_NAME + 1]);

/* Creates the folder, and begins a run there unless one is under way. The run lasts while the descriptor that
 * is returned stays open. -1 with errno set on failure. */
int results_open(const char *path, bool *began_run);

/* Whether some process of the run has written a result whose name fits a pattern of fnmatch. */
bool results_include(int folder, const char *pattern);

/* ---- In the driver. Thread-safe. The first failure in a process is reported. ---- */

void results_join(const Settings *settings);

/* Writes a file that appears only once it is complete. `write` returns false with errno set. The second
 * process of a run to write anything gets the subfolder process-2, and so on. */
typedef bool ResultWriter(int file, const void *context);
void result_write(const Settings *settings, const char *name, ResultWriter *write, const void *context);
/* Adds to a file of the same folder, which gets `heading` first. */
void result_append(const Settings *settings, const char *name, const char *heading, const char *text);
/* Reports a result that is missing for another cause. */
void result_fail(const char *name, int error);
