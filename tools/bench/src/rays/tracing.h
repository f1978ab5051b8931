/* The workloads of the ray and meshlet rows. Each needs a device with its extensions. */
#pragma once

#include "landscape.h"

void run_rays(RayKind kind, bool by_pipeline);
void run_build(Detail detail);
void run_refit(void);
void run_meshlets(void);
