/* The sweep: small workloads of one feature each, whose rows are generated from tables. */
#pragma once

#include <stdbool.h>

/* Prints the name and the check of each row. */
void sweep_list(void);
/* Opens the device and runs the row, if there is one of that name. */
bool sweep_run(const char *name);

/* How near to another driver's a row's output must be. LOOSE allows for the freedom in choosing mip levels
 * and anisotropic taps, and COARSE for the rounding of channels narrower than 8 bits. An IN_C or BY_RAYS
 * row checks itself instead, and opens the device itself. */
typedef enum { SAME_BITS, CLOSE, LOOSE, COARSE, IN_C, BY_RAYS } Check;

/* A family announces each of its rows, and runs the one for which this returns true. */
bool row_wanted(Check check, const char *name_format, ...) __attribute__((format(printf, 2, 3)));
Check row_check(void);

void sampling_rows(void);
void attachment_rows(void);
void subpass_rows(void);
void storage_rows(void);
void primitive_rows(void);
void transfer_rows(void);
void compute_rows(void);
void ray_rows(void);
