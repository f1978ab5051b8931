/* The landscape's acceleration structures: one for each shape, and one of their instances. */
#pragma once

#include "harness/resource.h"
#include "landscape.h"

enum { TOP = SHAPES };

/* Points into itself, so it stays where it is made. */
typedef struct {
    Buffer vertices[SHAPES];
    VkAccelerationStructureGeometryKHR geometries[TOP + 1];
    VkAccelerationStructureBuildGeometryInfoKHR builds[TOP + 1];
    VkAccelerationStructureBuildRangeInfoKHR ranges[TOP + 1];
} Structures;

void structures_create(Structures *structures, const Landscape *landscape, bool updatable);
void structures_set_vertices(const Structures *structures, const Landscape *landscape);
/* Builds or updates them all. */
void structures_record(VkCommandBuffer commands, Structures *structures,
                       VkBuildAccelerationStructureModeKHR mode);
