/* Checks a sample of results by tracing their rays in plain C. Both report a mismatch if they are wrong. */
#pragma once

#include "landscape.h"

void check_hits(const Landscape *landscape, RayKind kind, const Ray *rays, const Hit *hits, uint32_t count);
/* For a rasterised picture of the distances from the camera. */
void check_distances(const Landscape *landscape, const float *distances, uint32_t width, uint32_t height);
