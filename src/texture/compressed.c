#include "compressed.h"

#include <stdlib.h>

typedef struct {
    Block block;
    uint32_t key; /* the format, and which tile; 0 when empty */
    Tile tile;
} CachedTile;

typedef struct {
    CachedTile entries[1 << TILE_CACHE_BITS];
} TileCache;

/* Not a thread-local variable: the dynamic linker ends the process if it cannot allocate one. */
static pthread_key_t cache_key;
static bool has_cache_key;

__attribute__((constructor)) static void create_cache_key(void)
{
    has_cache_key = pthread_key_create(&cache_key, free) == 0;
}

__attribute__((destructor)) static void delete_cache_key(void)
{
    if (has_cache_key)
        pthread_key_delete(cache_key);
}

/* Of this thread; NULL when memory runs out. */
static TileCache *tile_cache(void)
{
    TileCache *cache = has_cache_key ? pthread_getspecific(cache_key) : NULL;
    if (LIKELY(cache) || !has_cache_key)
        return cache;
    cache = calloc(1, sizeof *cache);
    if (cache && pthread_setspecific(cache_key, cache) == 0)
        return cache;
    free(cache);
    return NULL;
}

static void decode_tile(const Format *format, Block block, uint32_t x, uint32_t y, Tile *tile)
{
    switch (format->packing) {
    case PACKING_BC6H: decode_bc6h(format, block, tile); break;
    case PACKING_BC7: decode_bc7(block, tile); break;
    case PACKING_ASTC: decode_astc(format, block, x, y, tile); break;
    default: decode_etc(format, block, tile);
    }
}

/* The tile whose first texel is at `corner`, as a BlockReader counts places. Without a cache it is in
 * `spare`. */
static const Tile *find_tile(TileCache *cache, const Format *format, const uint8_t *address, uint32_t corner,
                             CachedTile *spare)
{
    uint64_t low, high = 0;
    memcpy(&low, address, sizeof low);
    if (format->bytes == 16)
        memcpy(&high, address + sizeof low, sizeof high);
    Block block = (Block)high << 64 | low;
    uint32_t key = format->id << 8 | corner;
    uint64_t hash = (low + 3 * high + key) * UINT64_C(0x9e3779b97f4a7c15);
    CachedTile *entry = cache ? &cache->entries[hash >> (64 - TILE_CACHE_BITS)] : spare;
    if (UNLIKELY(!cache || entry->key != key || entry->block != block)) {
        entry->key = key;
        entry->block = block;
        decode_tile(format, block, corner & 15, corner >> 4, &entry->tile);
    }
    return &entry->tile;
}

void read_compressed_texels(const Texture *texture, uint32_t count, uint32_t lanes, uint32_t may_cache,
                            Lanes *data)
{
    enum { CORNER_BITS = 0xcc };
    TileCache *cache = may_cache ? tile_cache() : NULL;
    CachedTile spare;
    const Tile *tile = NULL;
    uint64_t latest = 0;
    for_each_bit (lane, lanes) {
        for (Lanes *pair = data; pair < data + 2 * count; pair += 2) {
            uint32_t offset = pair[0].u[lane], place = pair[1].u[lane];
            uint64_t wanted = (uint64_t)offset << 8 | (place & CORNER_BITS);
            if (!tile || wanted != latest)
                tile =
                    find_tile(cache, texture->format, texture->memory + offset, place & CORNER_BITS, &spare);
            latest = wanted;
            uint64_t texel = tile->texels[(place >> 4) % TILE_SIDE * TILE_SIDE + place % TILE_SIDE];
            pair[0].u[lane] = (uint32_t)texel;
            pair[1].u[lane] = texel >> 32;
        }
    }
}
