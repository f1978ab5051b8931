// The floor: a spiral rosette, a band of lozenges and a paved rim, parted by strips of brass (in alpha).
#version 460
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"

layout(binding = 0) uniform sampler2D stone;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 result;

const vec3 IVORY = vec3(0.74, 0.68, 0.58), SLATE = vec3(0.016, 0.02, 0.028), OCHRE = vec3(0.5, 0.27, 0.09);
const vec3 TEAL = vec3(0.012, 0.12, 0.14), PORPHYRY = vec3(0.22, 0.022, 0.02), BRASS = vec3(0.95, 0.66, 0.26);
const float RINGS[] = {1.15, 1.3, 3.9, 4.05, 4.75, 4.9};

struct Tile {
    vec3 color;
    ivec2 id;
    float to_edge;
};

float to_whole(vec2 place)
{
    vec2 distances = abs(fract(place + 0.5) - 0.5);
    return min(distances.x, distances.y);
}

// Two families of logarithmic spirals cross at right angles; circles halve the squares between them.
Tile rosette(float turns, float radius)
{
    const float arms = 20.0;
    float outwards = log(radius / RINGS[1]) / log(RINGS[2] / RINGS[1]) * 4.0;
    vec2 grid = turns * arms + vec2(outwards, -outwards);
    ivec2 cell = ivec2(floor(grid));
    bool inner = fract(grid.x) < fract(grid.y);
    vec3 dark = (cell.x - cell.y & 1) == 0 ? SLATE : TEAL;
    return Tile(inner ? dark : IVORY, cell * 2 + int(inner), to_whole(grid) * radius * TURN / arms * 0.7);
}

Tile lozenges(float turns, float radius)
{
    vec2 grid = vec2(turns * 30.0, (radius - RINGS[3]) / (RINGS[4] - RINGS[3])), within = abs(fract(grid) - 0.5);
    float inside = 0.5 - within.x - within.y;
    vec3 color = inside > 0.27 ? OCHRE : inside > 0.0 ? PORPHYRY : IVORY;
    return Tile(color, ivec2(floor(grid.x), inside > 0.0), min(abs(inside), abs(inside - 0.27)) * 0.55);
}

Tile paving(float turns, float radius)
{
    vec2 grid = vec2(turns * 36.0, (radius - RINGS[5]) / 0.72);
    ivec2 cell = ivec2(floor(grid));
    return Tile((cell.x + cell.y & 1) == 0 ? IVORY : IVORY * 0.45, cell, to_whole(grid) * 0.8 + 0.006);
}

void main()
{
    vec2 place = (uv * 2.0 - 1.0) * FLOOR_RADIUS;
    float radius = length(place), turns = atan(place.x, -place.y) / TURN + 0.5, to_ring = 1.0;
    int zone = 0;
    for (int i = 0; i < RINGS.length(); i++) {
        zone += int(radius > RINGS[i]);
        to_ring = min(to_ring, abs(radius - RINGS[i]));
    }
    Tile tile = zone == 2   ? rosette(turns, radius)
                : zone == 4 ? lozenges(turns, radius)
                : zone == 6 ? paving(turns, radius)
                            : Tile(zone == 0 ? PORPHYRY : SLATE, ivec2(zone), 1.0);

    // Each tile is cut from another part of the stone.
    vec4 grain = textureLod(stone, place * 0.3 + vec2(random(tile.id), random(tile.id + 99)), 1.0);
    vec3 color = tile.color * (0.55 + 0.7 * grain.g + 0.2 * random(tile.id + 7));
    color = mix(color, vec3(0.3, 0.28, 0.25), grain.r * 0.7);
    float brass = 1.0 - smoothstep(0.005, 0.013, min(tile.to_edge, to_ring));
    result = vec4(mix(color, BRASS, brass), brass);
}
