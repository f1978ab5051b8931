/* A Vulkan device that runs one program after another. */
#pragma once

#include "program.h"

typedef struct Device Device;

/* Sets the environment variable `setting` while the instance is made, unless that is NULL or already set. */
Device *open_device(const char *setting, const char *value);
void close_device(Device *device);

bool is_inlay(const Device *device);
uint32_t subgroup_size(const Device *device);

/* Changes `buffer` as the program does, and fills in the addresses among the push constants. Returns NULL, or
 * what the driver refused or reported. */
const char *run_on_device(Device *device, const Program *program, const Words *module, uint8_t *buffer,
                          const uint8_t push_constants[PUSH_BYTES]);
