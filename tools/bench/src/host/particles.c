#include "particles.h"

enum { ATTRACTORS, TURBULENCE, DRAG, SPRINGS, VORTEX, WALLS, FLOCKING, FORCE_KINDS };

typedef struct {
    const Particle *all;
    uint32_t index;
    Vec3 position, velocity;
} Probe;

static Vec3 attractors(const Probe *probe)
{
    Vec3 force = {0};
    for (uint32_t i = 0; i < ATTRACTOR_COUNT; i++) {
        Vec3 offset = subtract(xyz(probe->all[i].position), probe->position);
        force = add(force, times(offset, probe->all[i].position.w * powf(dot(offset, offset) + 0.3f, -1.5f)));
    }
    return force;
}

static Vec3 turbulence(const Probe *probe)
{
    Vec3 force = {0};
    for (int octave = 0; octave < 3; octave++) {
        float frequency = 1 << octave;
        Vec3 p = times(probe->position, frequency * 0.7f);
        Vec3 swirl = {sinf(p.y) + cosf(p.z), sinf(p.z) + cosf(p.x), sinf(p.x) + cosf(p.y)};
        force = add(force, times(swirl, 1 / frequency));
    }
    return force;
}

static Vec3 drag(const Probe *probe)
{
    return times(probe->velocity, -(0.4f + 0.9f * length(probe->velocity)));
}

static Vec3 springs(const Probe *probe)
{
    static const uint32_t links[LINK_COUNT] = {1, 16, PARTICLES - 16, PARTICLES - 1};
    Vec3 force = {0};
    for (int i = 0; i < LINK_COUNT; i++) {
        Vec3 offset =
            subtract(xyz(probe->all[(probe->index + links[i]) % PARTICLES].position), probe->position);
        force = add(force, times(offset, 1 - 0.5f / (length(offset) + 0.1f)));
    }
    return force;
}

static Vec3 vortex(const Probe *probe)
{
    Vec3 axis = {0.6f, 0.8f, 0};
    Vec3 radial = subtract(probe->position, times(axis, dot(probe->position, axis)));
    return times(cross(axis, radial), 4 * expf(-dot(radial, radial)));
}

static Vec3 walls(const Probe *probe)
{
    static const Vec3 normals[] = {
        {0, -1, 0}, {0.8f, 0.6f, 0}, {-0.8f, 0.6f, 0}, {0, 0.6f, 0.8f}, {0, 0.6f, -0.8f}};
    Vec3 force = {0};
    for (int i = 0; i < 5; i++) {
        float depth = dot(normals[i], probe->position) - 0.5f;
        if (depth > 0)
            force = subtract(force, times(normals[i], depth * (6 + dot(normals[i], probe->velocity))));
    }
    return force;
}

static Vec3 flocking(const Probe *probe)
{
    Vec3 force = {0};
    for (uint32_t i = 1; i <= FLOCK_SIZE; i++) {
        const Particle *other = &probe->all[(probe->index + 7 * i) % PARTICLES];
        float closeness = 1 - smoothstep(0.2f, 1.5f, length(subtract(xyz(other->position), probe->position)));
        force = add(force, times(subtract(xyz(other->velocity), probe->velocity), closeness));
    }
    return force;
}

/* Each variant leaves out a different pair of forces. */
static Vec3 acceleration(const Probe *probe, uint32_t variant)
{
    static Vec3 (*const forces[FORCE_KINDS])(const Probe *) = {
        [ATTRACTORS] = attractors, [TURBULENCE] = turbulence, [DRAG] = drag,        [SPRINGS] = springs,
        [VORTEX] = vortex,         [WALLS] = walls,           [FLOCKING] = flocking};
    Vec3 total = {0};
    for (uint32_t kind = 0; kind < FORCE_KINDS; kind++)
        if (kind != variant % FORCE_KINDS && kind != (variant + 2 + variant / FORCE_KINDS) % FORCE_KINDS)
            total = add(total, forces[kind](probe));
    return times(total, 1 / probe->all[probe->index].position.w);
}

/* One step of the midpoint method. */
Particle particle_step(const Particle *all, uint32_t index, uint32_t variant, uint32_t salt)
{
    float dt = 0.05f + 0.001f * salt;
    Probe start = {all, index, xyz(all[index].position), xyz(all[index].velocity)};
    Probe middle = {all, index, add(start.position, times(start.velocity, dt / 2)),
                    add(start.velocity, times(acceleration(&start, variant), dt / 2))};
    return (Particle){with_w(add(start.position, times(middle.velocity, dt)), all[index].position.w),
                      with_w(add(start.velocity, times(acceleration(&middle, variant), dt)), 0)};
}
