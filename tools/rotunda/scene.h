/* What stands where: a golden knot and a ring of stones, in a colonnade on an inlaid floor. */
#pragma once

#include "mesh.h"

enum { MAX_OBJECTS = 64, MAX_OCCLUDERS = 32 };

/* These two are laid out as in shaders/rotunda/scene.glsl. */
typedef struct {
    Vector color;
    float roughness;
    Vector vein_color;
    float metalness;
} Material;

typedef struct {
    Vector centre;
    float radius;
} Ball;

typedef enum { ROLE_FLOOR = 1, ROLE_SURROUNDINGS = 2, ROLE_CENTREPIECE = 4 } Role;

typedef struct {
    Mesh mesh;
    Role role;
    Ball where;
    Material material;
    Set set; /* one inline uniform block: its place and material */
} Object;

typedef struct {
    Object objects[MAX_OBJECTS];
    uint32_t object_count;
    Ball occluders[MAX_OCCLUDERS]; /* stand in for the objects when shaders dim the ambient light */
    uint32_t occluder_count;
    Vector centre; /* of the knot */
} Scene;

void scene_build(Scene *scene);
